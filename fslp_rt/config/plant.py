"""The `[plant]` section: how the simulated crane departs from the ideal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from fslp_rt.config.axis_keys import AxisKeys
from fslp_rt.config.kinds import GANTRY
from fslp_rt.config.limits import LimitsChange, limit_fields
from fslp_rt.config.move import MoveOptions
from fslp_rt.config.schema import Point, key

SENSOR_FAILURES = ("frozen", "spiking", "reversed", "scaled", "jumped", "missing")
DRIVE_FAILURES = ("jammed", "slipping", "emergency_stop")
PLC_FAILURES = ("stale", "bad_quality", "read_only")


@dataclass(frozen=True)
class GustConfig:
    """A sudden push on the load."""

    time: float = key(0.0, at_least=0.0, at_most=1e6)
    """Seconds after the first state that the controller answers."""
    angle_vel: float = key(0.0, at_least=-10.0, at_most=10.0, unit="rad")
    """The change in the swing's angular speed."""
    side_angle_vel: float = key(0.0, at_least=-10.0, at_most=10.0, unit="rad")
    """The same for `side_angle`."""


@dataclass(frozen=True)
class TargetConfig(MoveOptions):
    """A scripted `move` command."""

    time: float = key(0.0, at_least=0.0, at_most=1e6)
    """Seconds after the first state that the controller answers."""
    target: Point = key((0.0, -0.9), at_least=-1e4, at_most=1e4, unit="m")
    """Where the payload is to rest."""


@dataclass(frozen=True)
class SceneConfig:
    """A scripted `scene` command. What is left out stays as it is."""

    time: float = key(0.0, at_least=0.0, at_most=1e6)
    """Seconds after the first state that the controller answers."""
    obstacles: tuple[tuple[Point, ...], ...] | None = key(
        None, at_least=-1e4, at_most=1e4, unit="m"
    )
    load_radius: float | None = key(None, above=0.0, at_most=100.0, unit="m")
    load_size: Point | None = key(None, at_least=0.0, at_most=1e3, unit="m")
    load_drop: float | None = key(None, at_least=0.0, at_most=1e3, unit="m")
    rope_offset: float | None = key(None, at_least=-100.0, at_most=100.0, unit="m")
    """As under `[estimator]`."""
    sling: float | None = key(None, at_least=0.0, at_most=100.0, unit="m")
    """The true one from then on, of which the controller is not told."""

    def __post_init__(self) -> None:
        _check_sling(self.sling or 0.0)


@dataclass(frozen=True)
class CommandConfig(LimitsChange):
    """Any other scripted command. Only `limits` has further keys."""

    time: float = key(0.0, at_least=0.0, at_most=1e6)
    """Seconds after the first state that the controller answers."""
    op: str = key("limits", choices=("limits", "pause", "resume", "park", "stop"))

    def __post_init__(self) -> None:
        if self.op != "limits" and (given := limit_fields(self)):
            raise ValueError(f'{next(iter(given))} needs op = "limits"')


def _check_sling(sling: float) -> None:
    if 0 < sling < 1e-3:
        raise ValueError("a sling must be 0, or at least 0.001 m long")


@dataclass(frozen=True)
class FailureConfig:
    """A scripted failure of a sensor or a drive."""

    kind: str = key("frozen", choices=(*SENSOR_FAILURES, *DRIVE_FAILURES, *PLC_FAILURES))
    part: str = key("cart")
    """An axis or an angle. An emergency stop holds every drive, whatever this says."""
    time: float = key(0.0, at_least=0.0, at_most=1e6)
    """Seconds after the first state that the controller answers."""
    duration: float | None = key(None, above=0.0, at_most=1e6)
    size: float | None = key(None, at_least=-1e6, at_most=1e6)
    """The height of a spike or a jump, a mis-scaled sensor's factor, or the speed of a slip."""
    share: float = key(0.3, above=0.0, at_most=1.0, unit="share")
    """Of the samples that a spiking sensor spoils."""
    reported: bool = key(False)
    """During an emergency stop the plant sends `enabled: false`, and zeroes its setpoints."""
    reading: str = key("both", choices=("both", "position", "speed"))
    """Which of a sensor's two readings is frozen, reversed or scaled."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "part", self.part.strip().casefold())
        is_angle = self.part in GANTRY.sway
        if self.kind == "jammed" and is_angle:
            raise ValueError("only an axis can be jammed; a stuck angle sensor is frozen")
        if self.kind == "missing" and not is_angle:
            raise ValueError("only an angle can go missing; a state needs every axis")
        if self.kind == "slipping" and (is_angle or self.size is None):
            raise ValueError("slipping needs an axis as its part, and a size")
        if self.reading != "both" and self.kind not in ("frozen", "reversed", "scaled"):
            raise ValueError("only a frozen, reversed or scaled sensor can fail in one reading")
        if self.kind == "read_only" and is_angle:
            raise ValueError("only an axis has a setpoint that can turn read-only")
        if self.kind in ("spiking", "scaled", "jumped") and self.size is None:
            raise ValueError(f"a {self.kind} sensor needs a size")
        if self.reported and self.kind != "emergency_stop":
            raise ValueError("only an emergency_stop can be reported")


class DriveFlaws(NamedTuple):
    gain: float
    dead_band: float
    lag_ms: float
    dead_time_ms: float


def drive_keys(axis: str) -> tuple[str, ...]:
    """In the order of `DriveFlaws`."""
    if axis == "cart":
        return "drive_gain", "dead_band", "drive_lag_ms", "dead_time_ms"
    name = "hoist" if axis == "rope" else axis
    return tuple(f"{name}_{flaw}" for flaw in DriveFlaws._fields)


@dataclass(frozen=True)
class PlantConfig(AxisKeys):
    """The defaults are an ideal plant on an ideal link. Noise is Gaussian and white."""

    seed: int = key(0, at_least=0, at_most=2**32 - 1)
    """Seeds the sensors' noise and the link's faults."""
    position_noise: float = key(0.0, at_least=0.0, at_most=1.0, unit="m")
    """Standard deviation of the measured cart position and rope length."""
    angle_noise: float = key(0.0, at_least=0.0, at_most=1.0, unit="rad")
    """Standard deviation of the measured angle."""
    velocity_noise: float = key(0.0, at_least=0.0, at_most=10.0)
    """Standard deviation of the measured cart and rope speeds."""
    angle_vel_noise: float = key(0.0, at_least=0.0, at_most=10.0, unit="rad")
    """Standard deviation of the measured angular speed."""
    position_resolution: float = key(0.0, at_least=0.0, at_most=1.0, unit="m")
    """One count of the cart and rope encoders; 0 for no quantisation."""
    angle_resolution: float = key(0.0, at_least=0.0, at_most=1.0, unit="rad")
    """One count of the angle encoder; 0 for no quantisation."""
    positions_only: bool = key(False)
    """Measure no speeds: the second half of `x` is nil."""
    drive_lag_ms: float = key(0.0, at_least=0.0, at_most=2000.0, unit="ms")
    """Time constant of the first-order lag from commanded to real acceleration."""
    damping: float = key(0.0, at_least=0.0, at_most=10.0)
    """Friction on the swing, in 1/s: `damping * angle_vel` is taken off its acceleration."""
    rope_offset: float = key(0.0, at_least=-10.0, at_most=10.0, unit="m")
    """How much longer the pendulum is than the rope encoder says."""
    message_loss: float = key(0.0, at_least=0.0, at_most=1.0, unit="share")
    """The share of states, and of trajectories, that the link loses."""
    delay_ms: float = key(0.0, at_least=0.0, at_most=10_000.0, unit="ms")
    """The link's least delay, in each direction."""
    jitter_ms: float = key(0.0, at_least=0.0, at_most=10_000.0, unit="ms")
    """A further delay for each message, uniform from 0 to this; it can reorder messages."""
    report_trajectory_seq: bool = key(True)
    """Say in each state which trajectory was the newest received."""
    gusts: tuple[GustConfig, ...] = key(())
    """Scripted pushes on the load."""
    targets: tuple[TargetConfig, ...] = key(())
    """Scripted `move` commands."""
    repeat_every: float | None = key(None, at_least=0.1, at_most=1e6)
    """Start the script of gusts, targets, scenes and commands again after this many seconds."""
    adapter: str = key("acceleration", choices=("acceleration", "speed"))
    """Make the drives' setpoints by integrating `u`, or by playing `speed`."""
    drive_gain: float = key(1.0, at_least=0.1, at_most=10.0)
    """The drives' speed over their setpoint."""
    dead_band: float = key(0.0, at_least=0.0, at_most=0.5, unit="share")
    """The share of top speed below which a setpoint moves nothing."""
    dead_time_ms: float = key(0.0, at_least=0.0, at_most=2000.0, unit="ms")
    """How late the drives take up a setpoint."""
    angle_offset: float = key(0.0, at_least=-1.0, at_most=1.0, unit="rad")
    """What the angle sensor reads when the load hangs straight."""
    failures: tuple[FailureConfig, ...] = key(())
    """Each happens once, whatever `repeat_every` says."""
    hoist_gain: float | None = key(None, at_least=0.1, at_most=10.0)
    """This and the next three are for a hoist that differs from the cart's drive."""
    hoist_dead_band: float | None = key(None, at_least=0.0, at_most=0.5, unit="share")
    hoist_lag_ms: float | None = key(None, at_least=0.0, at_most=2000.0, unit="ms")
    hoist_dead_time_ms: float | None = key(None, at_least=0.0, at_most=2000.0, unit="ms")
    angle_delay_ms: float = key(0.0, at_least=0.0, at_most=2000.0, unit="ms")
    """How late the angle and its speed are read."""
    wind_lean: float = key(0.0, at_least=-0.5, at_most=0.5, unit="rad")
    """The angle at which a steady wind holds the load."""
    swing_offset: float = key(0.0, at_least=-100.0, at_most=100.0, unit="m")
    """How much longer the pendulum swings than the load is deep."""
    sling: float = key(0.0, at_least=0.0, at_most=100.0, unit="m")
    """The part of the rope that hangs below the hook, and swings by itself."""
    hook_share: float = key(0.1, at_least=0.01, at_most=0.9, unit="share")
    """The hook's part of the mass."""
    scenes: tuple[SceneConfig, ...] = key(())
    """Scripted `scene` commands."""
    scan_ms: float = key(5.0, at_least=1.0, at_most=1000.0, unit="ms")
    """How often the simulated PLC reads the sensors and takes up the setpoints."""
    watchdog_ms: float = key(200.0, at_least=5.0, at_most=10_000.0, unit="ms")
    """It stops the drives when the heartbeat has not changed for this long."""
    gantry_gain: float | None = key(None, at_least=0.1, at_most=10.0)
    """This and the next three are for a gantry drive that differs from the cart's."""
    gantry_dead_band: float | None = key(None, at_least=0.0, at_most=0.5, unit="share")
    gantry_lag_ms: float | None = key(None, at_least=0.0, at_most=2000.0, unit="ms")
    gantry_dead_time_ms: float | None = key(None, at_least=0.0, at_most=2000.0, unit="ms")
    side_angle_offset: float = key(0.0, at_least=-1.0, at_most=1.0, unit="rad")
    """Like `angle_offset`, for `side_angle`."""
    side_wind_lean: float = key(0.0, at_least=-0.5, at_most=0.5, unit="rad")
    """The `side_angle` at which a steady wind holds the load."""
    commands: tuple[CommandConfig, ...] = key(())
    """Scripted `limits`, `pause`, `resume`, `park` and `stop` commands."""
    slack_angle: float = key(0.0, at_least=-1.0, at_most=1.0, unit="rad")
    """What the angle sensors read more while the rope is slack, and sags."""
    gantry_noise: float | None = key(None, at_least=0.0, at_most=1.0, unit="m")
    """This and the next are for an encoder that differs from the cart's."""
    gantry_resolution: float | None = key(None, at_least=0.0, at_most=1.0, unit="m")
    wrapping_encoder: bool = key(False)
    """An axis that wraps reads from -π to π."""

    def __post_init__(self) -> None:
        if self.sling and self.swing_offset:
            raise ValueError("give a sling or a swing_offset, not both")
        _check_sling(self.sling)
        if self.positions_only and any(each.reading == "speed" for each in self.failures):
            raise ValueError("with positions_only there is no speed reading that could fail")

    def drive(self, axis: str) -> DriveFlaws:
        """What is not given for this axis is as for the cart."""
        own, carts = (list(map(self.get, drive_keys(at))) for at in (axis, "cart"))
        return DriveFlaws(*(b if a is None else a for a, b in zip(own, carts, strict=True)))

    @property
    def leans(self) -> tuple[float, float]:
        return self.wind_lean, self.side_wind_lean

    def side_settings(self) -> Iterator[str]:
        """Those that need a second angle."""
        yield from (name for name in ("side_angle_offset", "side_wind_lean") if getattr(self, name))
        for index, gust in enumerate(self.gusts):
            if gust.side_angle_vel:
                yield f"gusts[{index}].side_angle_vel"

    @property
    def last_event(self) -> float:
        """When the script, played once, has nothing more to begin or end."""
        scripts = self.gusts, self.targets, self.scenes, self.commands
        times = [event.time for events in scripts for event in events]
        times += [failure.time + (failure.duration or 0.0) for failure in self.failures]
        return max(times, default=0.0)
