"""The plain values that cross between the controller, the wire and the plant."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class RefusedError(ValueError):
    """A move that the crane cannot make; the message gives the reason."""


@dataclass(frozen=True, slots=True)
class Measurement:
    run: str
    seq: int
    t: float
    x: tuple[float | None, ...]
    """[cart, rope, angle, cart_vel, rope_vel, angle_vel]; a speed that is not measured is None."""
    trajectory_seq: int | None = None
    """The newest trajectory that the plant had received by `t`, if it reports that."""


@dataclass(frozen=True, slots=True)
class Trajectory:
    """Control `u[k]` holds over `[t[k], t[k+1])`. Shapes: t (n+1,), x (n+1, 6), u (n, 2)."""

    t: Array
    x: Array
    u: Array
    feasible: bool = False
    reaches_target: bool = False
    violation: float = 0.0
    """The largest breach of the promise, in the unit of what is breached; 0 when feasible."""
    violated: str = ""
    """What is breached: a `[crane]` key, "rope" (it touches an obstacle) or "rest"."""


@dataclass(frozen=True, slots=True)
class Answer:
    """What the controller makes of one measurement."""

    seq: int
    trajectory: Trajectory
    mode: str
    """move, finish (the last part of a move), stop, hold or recover."""
    target: tuple[float, float] | None
    estimate: Array
    """The estimated state at the measurement's time."""
    arrived: bool
    """The load rests at the target."""
    iterations: int
    stop_reason: str
    """converged, deadline, iteration_limit, failed, or idle when no solve was needed."""
    refusal: str = ""
    """Why the controller gave up a target that it had taken before it knew where the crane is."""
