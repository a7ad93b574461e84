"""The sections that describe the scene and the controller. SI units unless a key says otherwise."""

import functools
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from fslp_rt.config.axis_keys import NO_KEY, AxisKeys
from fslp_rt.config.kinds import GANTRY, KINDS, Kind
from fslp_rt.config.move import MoveOptions
from fslp_rt.config.schema import Pair, Point, key
from fslp_rt.kinematics.interface import Axis
from fslp_rt.kinematics.mechanism import Mechanism


@dataclass(frozen=True)
class MoveConfig(MoveOptions):
    """`start` and `target` are payload positions, at rest."""

    start: Point = key((0.0, -0.9), at_least=-1e4, at_most=1e4, unit="m")
    target: Point | None = key(None, at_least=-1e4, at_most=1e4, unit="m")
    _: KW_ONLY
    creep: float = key(0.2, at_least=0.01, at_most=1.0, unit="share")
    """Also for a command that gives none, and for leaving a margin or a closed stretch."""


class AxisLimits(NamedTuple):
    range: Pair
    max_vel: float
    max_acc: float
    max_jerk: float | None
    unit: str


def limit_keys(axis: str) -> tuple[str, ...]:
    return f"{axis}_range", f"max_{axis}_vel", f"max_{axis}_acc", f"max_{axis}_jerk"


@dataclass(frozen=True)
class CraneConfig(AxisKeys):
    """The crane's limits; the defaults are the paper's crane."""

    cart_range: Pair = key((-0.1, 0.6), at_least=-1e4, at_most=1e4, rising=True, unit="m")
    rope_range: Pair = key(
        (0.01, 2.0), at_least=1e-3, at_most=1e4, rising=True, may_be_equal=True, unit="m"
    )
    """Equal ends describe a crane with no hoist."""
    max_angle: float = key(0.75, at_least=0.01, at_most=1.5, unit="rad")
    max_cart_vel: float = key(0.4, at_least=1e-3, at_most=100.0)
    max_rope_vel: float = key(0.25, at_least=1e-3, at_most=100.0)
    max_cart_acc: float = key(5.0, at_least=1e-3, at_most=100.0)
    max_rope_acc: float = key(5.0, at_least=1e-3, at_most=100.0)
    load_radius: float = key(0.08, above=0.0, at_most=100.0, live=True, unit="m")
    max_cart_jerk: float | None = key(None, at_least=1e-2, at_most=1e6)
    """Over any time d, the acceleration changes by at most this times (d + period)."""
    max_rope_jerk: float | None = key(None, at_least=1e-2, at_most=1e6)
    kind: str = key("planar", choices=tuple(KINDS), or_a_class=True)
    gantry_range: Pair | None = key(None, at_least=-1e4, at_most=1e4, rising=True, unit="m")
    max_gantry_vel: float | None = key(None, at_least=1e-3, at_most=100.0)
    max_gantry_acc: float | None = key(None, at_least=1e-3, at_most=100.0)
    max_gantry_jerk: float | None = key(None, at_least=1e-2, at_most=1e6)
    load_size: Point | None = key(None, at_least=0.0, at_most=1e3, live=True, unit="m")
    """The sides of a level box. `load_radius` is then the gap that is kept round it."""
    load_drop: float = key(0.0, at_least=0.0, at_most=1e3, live=True, unit="m")
    """How far the load's centre hangs below its point."""
    crane_kind: Kind | None = field(default=None, kw_only=True, repr=False, metadata=NO_KEY)
    """Here it counts in a comparison: an edited class is another crane."""

    def __post_init__(self) -> None:
        kind = self.geometry
        for axis in set(GANTRY.axes) - set(kind.axes):
            for name in limit_keys(axis):
                if self.get(name) != getattr(CraneConfig, name):
                    owner = next(each.name for each in KINDS.values() if axis in each.axes)
                    raise ValueError(f'{name} needs kind = "{owner}"')
        needed = (name for a in kind.axes for name in limit_keys(a)[a in kind.wrapping : -1])
        if missing := [name for name in needed if self.get(name) is None]:
            raise ValueError(f"a {self.kind} crane needs {', '.join(missing)}")

    @property
    def geometry(self) -> Kind:
        return self.crane_kind or KINDS[self.kind]

    @property
    def load_sides(self) -> Point:
        """All zero for a load that is no box."""
        return self.load_size or (0.0,) * self.geometry.dimensions

    @property
    def axes(self) -> dict[str, AxisLimits]:
        """By name, in the state's order."""
        found, kind = {}, self.geometry
        for axis in kind.axes:
            ends, max_vel, max_acc, max_jerk = map(self.get, limit_keys(axis))
            found[axis] = AxisLimits(
                ends or Axis.ENDLESS, max_vel, max_acc, max_jerk, kind.unit(axis)
            )
        return found

    @property
    def machine(self) -> Mechanism:
        return _mechanism(self.geometry, tuple(self.axes.values()))


@functools.lru_cache(maxsize=16)
def _mechanism(kind: Kind, limits: tuple[AxisLimits, ...]) -> Mechanism:
    axes = [
        Axis(name, unit, ends, max_vel, max_acc, jerk or math.inf, wraps=name in kind.wrapping)
        for name, (ends, max_vel, max_acc, jerk, unit) in zip(kind.axes, limits, strict=True)
    ]
    return Mechanism(kind.kinematics, axes)


@dataclass(frozen=True)
class ObstacleConfig:
    """The convex hull of its vertices. The loader leaves them distinct, and in the plane
    counter-clockwise."""

    vertices: tuple[Point, ...] = key((), at_least=-1e4, at_most=1e4, unit="m")
    box: tuple[Point, Point] | None = key(None, at_least=-1e4, at_most=1e4, unit="m")
    """[lowest corner, highest corner]. The loader turns it into `vertices`."""


@dataclass(frozen=True)
class ControllerConfig:
    period_ms: float = key(20.0, at_least=1.0, at_most=1000.0, unit="ms")
    deadline_ms: float = key(10.0, above=0.0, at_most=1000.0, live=True, unit="ms")
    """From a measurement's arrival to its trajectory being sent."""
    intervals: int = key(20, at_least=6, at_most=400)
    prepare: bool = key(True, live=True)
    """Go on improving the plan between an answer and the next measurement."""
    limit_reserve: float = key(0.002, at_least=0.0, at_most=0.5, unit="share")
    """The share of each limit that plans leave to feedback."""
    clearance_reserve: float = key(0.001, at_least=0.0, at_most=100.0, unit="m")
    """The distance that plans keep beyond `load_radius`."""
    noise_reserve: float = key(1.0, at_least=0.0, at_most=10.0)
    """Scales what is added to both reserves for the noise that the estimator sees."""
    commit_ms: float = key(0.0, at_least=0.0, at_most=2000.0, unit="ms")
    """For this long a new trajectory repeats the last one's controls, so it may arrive late."""
    max_gust: float = key(0.0, at_least=0.0, at_most=10.0, unit="rad")
    """The largest sudden change in the swing's speed that plans leave room for."""


@dataclass(frozen=True)
class SolverConfig:
    max_iterations: int = key(100, at_least=0, at_most=10_000, live=True)
    """Outer iterations in one solve."""
    min_gain_ms: float = key(1.0, at_least=0.0, at_most=10_000.0, live=True, unit="ms")
    """The solve stops when a step promises to shorten the move by less."""
    compile: bool = key(True)
    """Run generated C rather than CasADi's virtual machine."""


@dataclass(frozen=True)
class EstimatorConfig(AxisKeys):
    """What the controller assumes: standard deviations of the sensors, and the crane's flaws."""

    position_noise: float = key(0.0005, at_least=1e-6, at_most=1.0, unit="m")
    angle_noise: float = key(0.001, at_least=1e-6, at_most=1.0, unit="rad")
    velocity_noise: float = key(0.003, at_least=1e-6, at_most=10.0)
    angle_vel_noise: float = key(0.006, at_least=1e-6, at_most=10.0, unit="rad")
    drive_lag_ms: float = key(0.0, at_least=0.0, at_most=2000.0, unit="ms")
    """A first value; the estimator refines it while the crane moves."""
    drive_delay_ms: float = key(0.0, at_least=0.0, at_most=1000.0, unit="ms")
    """The drives' dead time; likewise a first value."""
    angle_delay_ms: float = key(0.0, at_least=0.0, at_most=1000.0, unit="ms")
    """How much older the angle is than the rest of its state."""
    steady_angle: str = key("offset", choices=("offset", "wind"))
    """What an angle that does not swing back is put down to."""
    rope_offset: float = key(0.0, at_least=-100.0, at_most=100.0, live=True, unit="m")
    """How much longer the pendulum swings than the rope reads. The load's depth is as read."""
    noise_factor: float = key(10.0, at_least=1.0, at_most=1000.0)
    """The noise that is learnt stays within this many times the declared."""
    angle_sensor: bool = key(True)
    """Without one, the sway is predicted from the axes' motion."""
    length_tolerance: float = key(0.1, at_least=0.0, at_most=0.3, unit="share")
    """Without a sensor: by how much the pendulum's true length may differ from the stated one."""
    damping_ratio: float = key(0.002, at_least=0.0, at_most=0.1)
    """Without a sensor: the least by which a sway that is left dies away."""
    gantry_noise: float | None = key(None, at_least=1e-8, at_most=1.0, unit="m")
    """This and the next are for an encoder that differs from the cart's."""
    gantry_vel_noise: float | None = key(None, at_least=1e-8, at_most=10.0)

    def encoder_noise(self, machine: Mechanism) -> tuple[list[float], list[float]]:
        """Of each axis's position, and of its speed, in the axis's unit."""
        each = list(zip(machine.axes, machine.arms.tolist(), strict=True))
        return (
            [self.get(f"{axis.name}_noise") or self.position_noise / arm for axis, arm in each],
            [self.get(f"{axis.name}_vel_noise") or self.velocity_noise / arm for axis, arm in each],
        )


@dataclass(frozen=True)
class SupervisorConfig:
    """When the crane trips. A key that is None is derived from the crane's scale and noise."""

    enabled: bool = key(True)
    samples: int = key(3, at_least=2, at_most=1000)
    """A disagreement must last this many samples to trip."""
    outlier_sigmas: float = key(5.5, at_least=3.0, at_most=1e6)
    """A lone sample this many standard deviations from the prediction is ignored."""
    following_error: float | None = key(None, above=0.0, at_most=100.0, unit="m")
    """How far an axis may get ahead of or behind what a healthy drive could have done."""
    speed_tolerance: float = key(0.15, at_least=0.01, at_most=0.9, unit="share")
    """The share by which a healthy drive's speed may differ from its setpoint."""
    drive_response_ms: float | None = key(None, above=0.0, at_most=10_000.0, unit="ms")
    """The longest dead time plus lag of a healthy drive."""
    angle_error: float = key(0.02, above=0.0, at_most=3.0, unit="rad")
    """How far the angle may jump, stick or disagree with its speed, beyond its noise."""
    max_lean: float = key(0.08, above=0.0, at_most=3.0, unit="rad")
    """The largest angle at which the load may seem to hang for two swings."""
    false_alarms_per_hour: float = key(1e-4, at_least=1e-12, at_most=1.0)
    """How often noise alone may trip a healthy crane. The checks' thresholds follow from it."""
    dead_band: float = key(0.05, at_least=0.0, at_most=0.5, unit="share")
    """The share of top speed by which a healthy drive may be off at any setpoint."""
    angle_gain_tolerance: float = key(0.4, at_least=0.05, at_most=0.95)
    """A healthy angle answers the axes with up to 1 plus this times a pendulum's swing, or as many
    times less."""
    reading_age_ms: float = key(20.0, at_least=0.0, at_most=10_000.0, unit="ms")
    """By how much the age of a reading may change from one state to the next."""
