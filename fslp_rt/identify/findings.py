"""Runs the fits on a log, and decides what it does and does not determine."""

import math
from dataclasses import dataclass, field

import numpy as np

from fslp_rt.config.kinds import Kind
from fslp_rt.identify.drive import DriveFit, fit_drive
from fslp_rt.identify.log import Log, LogError, Signal, main_signal
from fslp_rt.identify.noise import noise_of, without_spikes
from fslp_rt.identify.planes import PlaneFit, fit_plane
from fslp_rt.identify.projection import projected
from fslp_rt.identify.statistics import MOST_DOUBT, Estimate, differ, pooled
from fslp_rt.identify.windows import swing_period
from fslp_rt.identify.wrapping import joined, turn_of
from fslp_rt.machine.kinds import layout_of

SENSOR = ("scale", "offset", "delay", "noise")
PENDULUM = ("pendulum_length", "rope_offset", "damping")
DRIVE = ("gain", "dead_band", "lag", "dead_time", "response")

# A drive's fit that leaves more of the motion unexplained shows nothing.
_POOR_DRIVE = 0.1
# Smoothing and a sling's second swing shift the length by this share, however long the log is.
_LENGTH_ERROR = 5e-4
# The share of the length to which the benchmark holds the fit. A smaller difference is no news.
_SAME_LENGTH = 0.01
_MOST_REFITS = 2
# With no rope to go by, a drive's fit still needs a time scale: a swing on a rope of this length.
_SOME_ROPE = 3.0
_LONGEST_ROPE, _FEWEST_SAMPLES_PER_SWING, _FEWEST_SAMPLES = 300.0, 5, 20


def names_of(kind: Kind) -> tuple[str, ...]:
    """Of all that a log can determine. docs/reference/identify-output.md explains each."""
    return (
        *(f"{angle}_{name}" for angle in kind.sway for name in SENSOR),
        *PENDULUM,
        *(f"{name}_noise" for name in layout_of(kind).names if name not in kind.sway),
        *(f"{axis}_{name}" for axis in kind.axes for name in DRIVE),
    )


@dataclass
class Findings:
    log: Log
    values: dict[str, Estimate] = field(default_factory=dict)
    """By `names_of` the log's kind, in SI units."""
    undetermined: dict[str, str] = field(default_factory=dict)
    """Why, for the others."""
    rope: float = 0.0
    """What the rope usually reads; 0 if that is not known."""
    planes: dict[str, PlaneFit] = field(default_factory=dict)
    """By the angle's name."""
    drives: dict[str, DriveFit] = field(default_factory=dict)

    @property
    def misfits(self) -> list[str]:
        """What is wrong with each angle that moves, but whose fit is not to be believed."""
        return [fit.why_not for fit in self.planes.values() if fit.is_misfit]

    @property
    def swing(self) -> float:
        return swing_period(self.rope or _SOME_ROPE)

    def leave_open(self, names: tuple[str, ...], reason: str) -> None:
        self.undetermined |= dict.fromkeys(names, reason)


def identify(log: Log) -> Findings:
    rope, layout = log.signals.get("rope"), layout_of(log.kind)
    found = Findings(log, rope=float(np.median(rope.value)) if rope else 0.0)
    with np.errstate(all="ignore"):
        _check(found, main_signal(log.signals, log.kind))
        for axis in filter(log.signals.__contains__, log.kind.wrapping):
            log.signals[axis] = Signal(log.signals[axis].t, np.unwrap(log.signals[axis].value))
        for _, angle in log.planes:
            _check(found, angle)
            _unwrap(log, angle)
        noises = {name: noise_of(log.signals[name]) for name in layout.names if name in log.signals}
        sigmas = {name: noise.value if noise else 0.0 for name, noise in noises.items()}
        for name in filter(sigmas.__contains__, layout.coordinates):
            before = len(log.signals[name].t)
            log.signals[name] = without_spikes(log.signals[name], sigmas[name])
            if strays := before - len(log.signals[name].t):
                log.notes.append(f"stray samples of the {name} ({strays:,}) are left out")
        for angle, fit in _fit_planes(log, sigmas, found.rope).items():
            _add_sensor(found, angle, fit)
        _add_pendulum(found)
        for axis in layout.axes:
            _find_drive(found, axis, sigmas.get(axis, 0.0))
    _add_noises(found, noises)
    return found


def _check(found: Findings, name: str) -> None:
    signal, rope = found.log.signals[name], found.rope
    if len(signal.t) < _FEWEST_SAMPLES:
        raise LogError(f"it has only {len(signal.t)} samples of the {name}; log a few swings")
    if "rope" in found.log.signals and not 0.01 <= rope <= _LONGEST_ROPE:
        advice = "it must be the length below the pivot, in metres"
        advice = "for millimetres, pass --length-unit mm" if rope > 1 else advice
        raise LogError(f"the rope reads about {rope:.4g} m; {advice}")
    if signal.interval > (swing := found.swing) / _FEWEST_SAMPLES_PER_SWING:
        raise LogError(
            f"the {name}'s samples are {signal.interval:.3g} s apart, too far for a swing of "
            f"{swing:.3g} s; if the time is not in seconds, pass --time-unit"
        )
    if signal.t[-1] - signal.t[0] < swing:
        raise LogError(
            f"it lasts {signal.t[-1] - signal.t[0]:.3g} s, less than one swing on a rope of "
            f"{rope or _SOME_ROPE:.4g} m; log for longer, or check --time-unit and --length-unit"
        )


def _unwrap(log: Log, name: str) -> None:
    t, values = log.signals[name]
    if turn := turn_of(values):
        log.signals[name], log.turns[name] = Signal(t, joined(values, turn)), turn
        log.notes.append(f"the {name} wraps around, so {turn:.10g} is taken off its upper readings")


def _fit_planes(log: Log, noises: dict[str, float], rope: float) -> dict[str, PlaneFit]:
    """Each by itself; then, if the load swings both ways, each given what the other does."""
    fits = {plane.angle: fit_plane(log, plane, noises, rope) for plane in log.planes}
    for refit in range(_MOST_REFITS):
        swings = [fit.swing for fit in fits.values() if fit.swing and fit.sensor]
        if len(swings) < 2:
            break
        # A swing of amplitude a puts the other plane's length off by up to about a²/4 of it, and
        # each refit leaves about a² of the error before it.
        if max(fit.widest for fit in swings) ** (2 * refit + 2) / 4 < _LENGTH_ERROR:
            break
        shadows = projected(log, fits, pooled([fit.offset for fit in swings]).value)
        fits = {plane.angle: fit_plane(shadows, plane, noises, rope) for plane in log.planes}
    return fits


def _add_sensor(found: Findings, angle: str, fit: PlaneFit) -> None:
    found.planes[angle] = fit
    found.log.notes += fit.notes
    found.values |= {f"{angle}_{name}": each for name, each in fit.sensor.items()}
    if not fit.sensor:
        found.leave_open(tuple(f"{angle}_{name}" for name in SENSOR), fit.why_not)


def _add_pendulum(found: Findings) -> None:
    """There is one, so each plane in which it swings gives an estimate of the same numbers."""
    if not found.planes:
        sensors = (f"{angle}_{name}" for angle in found.log.kind.sway for name in SENSOR)
        is_straight = found.log.kind.is_straight
        cause = "no angle is logged" if is_straight else "the fit needs axes along x and y"
        reason = f"{cause}; `fslp-rt stopwatch` finds rope_offset all the same"
        return found.leave_open((*sensors, *PENDULUM), reason)
    swings = {angle: fit.pendulum for angle, fit in found.planes.items() if fit.pendulum}
    if not swings:
        first = next(iter(found.planes.values()))
        return found.leave_open(PENDULUM, [*found.misfits, first.why_not][0])
    # Where its unit is unknown a swing is taken to be small, which makes a wide one too long.
    swings = {angle: fit for angle, fit in swings.items() if found.planes[angle].sensor} or swings
    offsets = [
        Estimate(fit.offset.value, math.hypot(fit.offset.sigma, _LENGTH_ERROR * found.rope))
        for fit in swings.values()
    ]
    offset = pooled(offsets)
    found.values |= {
        "pendulum_length": Estimate(found.rope + offset.value, offset.sigma),
        "rope_offset": offset,
        "damping": pooled([fit.damping for fit in swings.values()]),
    }
    if differ(offsets, _SAME_LENGTH * found.rope):
        each = (f"{found.rope + fit.offset.value:.4g} m in the {a}" for a, fit in swings.items())
        found.log.notes.append(
            f"the pendulum swings as {' and as '.join(each)}, as rigging that is spread one way "
            "can cause; the controller has one length for both"
        )


def _find_drive(found: Findings, axis: str, noise: float) -> None:
    signals, names = found.log.signals, tuple(f"{axis}_{name}" for name in DRIVE)
    if (setpoint := signals.get(f"{axis}_setpoint")) is None:
        return found.leave_open(names, f"no setpoint is logged; name one with --{axis}-setpoint")
    position = signals[axis]
    signals[f"{axis}_setpoint"] = setpoint = _held(setpoint, position)
    if (fit := fit_drive(position, setpoint, found.swing)) is None:
        return found.leave_open(names, f"the {axis}'s drive is never asked to move")
    if not (fit.unexplained < _POOR_DRIVE and fit.gain.sigma < MOST_DOUBT * abs(fit.gain.value)):
        # A move along one of two travel axes asks the other for no more than to answer noise.
        is_idle = len(found.log.kind.sway) > 1 and not found.log.moves(axis, noise)
        cause = (
            "stands; start and stop it" if is_idle else "does not follow that setpoint as a speed"
        )
        return found.leave_open(names, f"the {axis} {cause}")
    found.drives[axis] = fit
    estimates = fit.gain, fit.band, fit.lag, fit.dead_time, fit.response
    found.values |= dict(zip(names, estimates, strict=True))
    unsure = {}
    if not fit.shows_band:
        unsure[names[1:2]] = "the setpoint is never small for long; creep at a few low speeds"
    if fit.response.sigma > max(0.5 * abs(fit.response.value), 2 * position.interval):
        unsure[names[2:]] = f"the {axis}'s speed changes too little; start and stop it"
    elif fit.response.value < -3 * fit.response.sigma - position.interval / 2:
        unsure[names[2:]] = f"the {axis} moves before its setpoint does, so that is logged late"
    for group, reason in unsure.items():
        found.leave_open(group, reason)
        found.values = {name: each for name, each in found.values.items() if name not in group}


def _held(setpoint: Signal, position: Signal) -> Signal:
    """A setpoint that is logged only when it changes keeps its value until then."""
    t, values, interval = *setpoint, position.interval
    if position.t[-1] > t[-1] + interval:
        t, values = np.append(t, position.t[-1]), np.append(values, values[-1])
    gaps = np.flatnonzero(np.diff(t) > 5.5 * interval)
    if not len(gaps) or not interval:
        return Signal(t, values)
    just_before = t[gaps + 1] - interval / 100
    return Signal(np.insert(t, gaps + 1, just_before), np.insert(values, gaps + 1, values[gaps]))


def _add_noises(found: Findings, noises: dict[str, Estimate | None]) -> None:
    if "rope" not in noises or found.log.has_fixed_rope:
        found.undetermined["rope_noise"] = "the rope is not logged"
        noises.pop("rope", None)
    for name, noise in noises.items():
        key, sensor = f"{name}_noise", name.removesuffix("_vel")
        if noise is None or not noise.value:
            found.undetermined[key] = "it has too few samples that differ; log for longer"
        elif sensor not in found.planes:
            found.values[key] = noise
        elif scale := found.values.get(f"{sensor}_scale"):
            found.values[key] = noise.times(abs(scale.value))
        else:
            reason = f"it is {noise.value:.2g} in the {sensor}'s own unit, which is not known"
            found.undetermined[key] = reason
