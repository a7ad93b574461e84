"""The plain values that cross between the controller, the wire and the plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

GRAVITY = 9.81

MAX_MAGNITUDE = 1e6
"""A message with a larger state, control or breach is refused."""

SWAY_UNKNOWN = (
    "the sway is not known; once the load hangs still, say so with `fslp-rt reset --still`"
)


def trip_checks(axes: Sequence[str], sway: Sequence[str]) -> tuple[str, ...]:
    """The names of the supervisor's checks; docs/explanation/failures.md explains each."""
    return (
        *(f"{axis}_{check}" for check in ("following", "stalled") for axis in axes),
        *(f"{part}_{check}" for check in ("spikes", "jump", "speed") for part in (*axes, *sway)),
        *(f"{angle}_{check}" for angle in sway for check in ("frozen", "response", "late", "lean")),
    )


def learnt_names(axes: Sequence[str], sway: Sequence[str]) -> tuple[str, ...]:
    """The names of what the estimator learns of the crane, in SI units."""
    return (
        *(f"{angle}_offset" for angle in sway),
        *(*("lean", "side_lean")[: len(sway)], "rope_offset"),
        *(f"{axis}_{kind}" for kind in ("gain", "lag", "dead_time", "dead_band") for axis in axes),
    )


class RefusedError(ValueError):
    """A command that cannot be obeyed; the message gives the reason."""


@dataclass(frozen=True, slots=True)
class Measurement:
    run: str
    seq: int
    t: float
    x: tuple[float | None, ...]
    """The axes, the angles, and their speeds. What is not measured is None."""
    trajectory_seq: int | None = None
    """The newest trajectory that the plant had received by `t`, if it reports that."""
    enabled: bool | None = None
    """Whether the drives follow. None from a plant that does not say, whose drives count as on."""
    off_reason: str = ""
    """Why they do not, in the plant's words."""
    stale: bool = False
    """The sensors could not be read: `x` is the last that could, and `enabled` is False."""


@dataclass(frozen=True, slots=True)
class Trajectory:
    """Control `u[k]` holds over `[t[k], t[k+1])`. Shapes: t (n+1,), x (n+1, state), u (n, axis)."""

    t: Array
    x: Array
    u: Array
    feasible: bool = False
    reaches_target: bool = False
    violation: float = 0.0
    """The largest breach of the promise, in the unit of what is breached; 0 when feasible."""
    violated: str = ""
    """What is breached: a `[crane]` key, "rope" (it touches an obstacle) or "rest"."""
    speed: Array | None = None
    """Speed setpoints (n+1, axis), linear in between. None from a controller that predates them."""
    lean: float = 0.0
    """The angle at which a steady wind holds the load in this trajectory's model."""
    gain: tuple[float, ...] = (1.0, 1.0)
    """Each drive's speed over its setpoint in this trajectory's model."""
    side_lean: float = 0.0
    """Like `lean`, for `side_angle`."""

    @property
    def duration(self) -> float:
        return self.t.item(-1) - self.t.item(0)


class Symptom(NamedTuple):
    """One failure behind a trip, and what the part read when it was found."""

    part: str
    cause: str
    reading: float | None


@dataclass(frozen=True, slots=True)
class Trip:
    """Why the controller has stopped trusting the crane."""

    part: str
    """An axis, an angle, drives (more than one) or clock."""
    cause: str
    """One word; docs/how-to/trips.md lists them."""
    text: str
    symptoms: tuple[Symptom, ...] = ()
    """What a reset must see gone."""

    @classmethod
    def read(cls, fields: Mapping[str, Any]) -> "Trip":
        symptoms = (Symptom(s["part"], s["cause"], s.get("reading")) for s in fields["symptoms"])
        return cls(fields["part"], fields["cause"], fields["text"], tuple(symptoms))

    def fields(self) -> dict[str, Any]:
        """As the journal and the state file have it. A recording's schemas allow no nil."""
        named = (each._asdict().items() for each in self.symptoms)
        symptoms = [{key: value for key, value in each if value is not None} for each in named]
        return {"part": self.part, "cause": self.cause, "text": self.text, "symptoms": symptoms}


class Orders(NamedTuple):
    """What commands have set besides the target, and how that stands. `status` has these keys."""

    via: Sequence[Mapping[str, Any]]
    """The waypoints that are still to be passed, as the command has them."""
    paused: bool
    waiting: str
    """What blocks a target that is waited for."""
    resting: bool
    limits: Mapping[str, Any]
    outside_limits: tuple[str, ...]


class Response(NamedTuple):
    """The part of an `Answer` that the plant waits for."""

    seq: int
    trajectory: Trajectory
    mode: str
    trip: Trip | None
    source: str
    scene_seq: int


@dataclass(frozen=True, slots=True)
class Answer:
    """What the controller makes of one measurement."""

    seq: int
    trajectory: Trajectory
    mode: str
    """move, finish (the last part of a move), stop, hold or recover."""
    target: tuple[float, ...] | None
    estimate: Array
    """The estimated state at the measurement's time."""
    arrived: bool
    """The load rests at the target."""
    iterations: int
    stop_reason: str
    """converged, deadline, iteration_limit, failed, or idle when no solve was needed."""
    refusal: str = ""
    """Why the controller gave up a target that it had taken."""
    trip: Trip | None = None
    parked: bool = False
    """The drives are asked to stand, and not even to damp sway, until the next `move`."""
    trip_ratios: dict[str, float] = field(default_factory=dict)
    """How near each of the supervisor's checks is to tripping, which it does past 1."""
    outliers: int = 0
    """Single bad samples that this measurement has shown to be such."""
    at_rest: bool = False
    """Nothing is under way, and the load hangs still, wherever that is."""
    learnt: dict[str, float] = field(default_factory=dict)
    """A number for each of `learnt_names`."""
    source: str = ""
    """What made the trajectory; docs/reference/protocol.md lists the names."""
    scene_seq: int = 0
    """How often the scene had changed before the trajectory was checked."""
    jog: tuple[float, ...] | None = None
    """The velocity of a `jog` that holds."""
    sway_known: bool = True
    sway_bound: float | None = None
    """In metres: how far the load may swing to either side, if that is predicted and known."""
