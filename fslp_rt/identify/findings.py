"""Runs the fits on a log, and decides what it does and does not determine."""

import math
from dataclasses import dataclass, field

import numpy as np

from fslp_rt.identify.drive import TIMING_ERROR, DriveFit, fit_drive
from fslp_rt.identify.log import Log, LogError, Signal
from fslp_rt.identify.noise import noise_of, without_spikes
from fslp_rt.identify.statistics import Estimate
from fslp_rt.identify.swing import SwingFit, fit_swing
from fslp_rt.identify.unit import calibrate
from fslp_rt.identify.windows import cut, swing_period
from fslp_rt.identify.wrapping import joined, turn_of
from fslp_rt.machine.planar import AXES, COORDINATES, STATE_NAMES

SENSOR = ("angle_scale", "angle_offset", "angle_delay", "angle_noise")
PENDULUM = ("pendulum_length", "rope_offset", "damping")
DRIVE = ("gain", "dead_band", "lag", "dead_time", "response")
NAMES = (
    *SENSOR,
    *PENDULUM,
    *(f"{name}_noise" for name in STATE_NAMES if name != "angle"),
    *(f"{axis}_{name}" for axis in AXES for name in DRIVE),
)
"""Of all that a log can determine. docs/identify.md explains each."""

# A fit that leaves more of the motion unexplained, or whose gain is less sure, shows nothing.
_MOST_UNEXPLAINED, _POOR, _POOR_DRIVE, _MOST_DOUBT = 0.6, 0.25, 0.1, 0.1
# In swings. The short ones are tried when the long ones leave more than the last unexplained.
_LONG_WINDOW, _SHORT_WINDOW, _CLEAN = 7, 1, 0.02
# Smoothing and a sling's second swing shift the length by this share, however long the log is.
_LENGTH_ERROR = 5e-4
_LONGEST_ROPE, _FEWEST_SAMPLES_PER_SWING, _FEWEST_SAMPLES = 300.0, 5, 20


@dataclass
class Findings:
    log: Log
    values: dict[str, Estimate] = field(default_factory=dict)
    """By the names in `NAMES`, in SI units."""
    undetermined: dict[str, str] = field(default_factory=dict)
    """Why, for the others."""
    angle_unit: str = ""
    rope: float = 0.0
    """What the rope usually reads."""
    swing: SwingFit | None = None
    drives: dict[str, DriveFit] = field(default_factory=dict)
    is_misfit: bool = False
    """The angle moves, but not as a pendulum under this cart would."""

    def leave_open(self, names: tuple[str, ...], reason: str) -> None:
        self.undetermined |= dict.fromkeys(names, reason)


def identify(log: Log) -> Findings:
    found = Findings(log, rope=float(np.median(log.signals["rope"].value)))
    _check(log, found.rope)
    with np.errstate(all="ignore"):
        _unwrap(log)
        noises = {name: noise_of(log.signals[name]) for name in STATE_NAMES if name in log.signals}
        sigmas = {name: noise.value if noise else 0.0 for name, noise in noises.items()}
        for name in COORDINATES:
            before = len(log.signals[name].t)
            log.signals[name] = without_spikes(log.signals[name], sigmas[name])
            if strays := before - len(log.signals[name].t):
                log.notes.append(f"stray samples of the {name} ({strays:,}) are left out")
        _find_swing(found, sigmas)
        for axis in AXES:
            _find_drive(found, axis)
    _add_noises(found, noises)
    return found


def _check(log: Log, rope: float) -> None:
    angle = log.signals["angle"]
    if len(angle.t) < _FEWEST_SAMPLES:
        raise LogError(f"it has only {len(angle.t)} samples of the angle; log a few swings")
    if not 0.01 <= rope <= _LONGEST_ROPE:
        advice = "it must be the length below the pivot, in metres"
        advice = "for millimetres, pass --length-unit mm" if rope > 1 else advice
        raise LogError(f"the rope reads about {rope:.4g} m; {advice}")
    if angle.interval > (swing := swing_period(rope)) / _FEWEST_SAMPLES_PER_SWING:
        raise LogError(
            f"the angle's samples are {angle.interval:.3g} s apart, too far for a swing of "
            f"{swing:.3g} s; if the time is not in seconds, pass --time-unit"
        )
    if angle.t[-1] - angle.t[0] < swing:
        raise LogError(
            f"it lasts {angle.t[-1] - angle.t[0]:.3g} s, less than one swing on a rope of "
            f"{rope:.4g} m; log for longer, or check --time-unit and --length-unit"
        )


def _unwrap(log: Log) -> None:
    t, values = log.signals["angle"]
    if turn := turn_of(values):
        log.signals["angle"] = Signal(t, joined(values, turn))
        log.notes.append(f"the angle wraps around, so {turn:.10g} is taken off its upper readings")


def _find_swing(found: Findings, noises: dict[str, float]) -> None:
    signals, everything = found.log.signals, (*SENSOR, *PENDULUM)
    if (windows := cut(signals, noises, _LONG_WINDOW)) is None:
        raise LogError("its gaps leave no whole swing in which cart, rope and angle are all logged")
    if not np.nanstd(windows.reading(0.0)) > 1.5 * noises["angle"] + 1e-12:
        return found.leave_open(everything, "the load does not swing; move the cart briskly")

    cart_moves = np.ptp(signals["cart"].value) > 20 * noises["cart"]
    fit = fit_swing(windows, is_driven=True) if cart_moves else None
    if fit and fit.unexplained > _CLEAN and (short := cut(signals, noises, _SHORT_WINDOW)):
        fit = _less_disturbed(fit, fit_swing(short, is_driven=True))
    is_driven = fit is not None and _shows_gain(fit)
    if fit is None or not is_driven:
        fit = fit_swing(windows, is_driven=False)
    found.swing = fit
    if not _is_a_pendulum(fit, found.rope):
        found.is_misfit = True
        return found.leave_open(
            everything,
            "the angle does not move like a pendulum under this cart; check the columns, "
            "--length-unit and --time-unit",
        )
    if is_driven:
        found.angle_unit, scale, delay, fit = calibrate(fit)
        found.swing, offset = fit, fit.zero.times(scale.value)
        delay = Estimate(
            delay.value, math.hypot(delay.sigma, TIMING_ERROR * signals["angle"].interval)
        )
        found.values |= {"angle_scale": scale, "angle_offset": offset, "angle_delay": delay}
        if (lag := fit.lag.value) > 0:
            shown = 1 / math.hypot(1, math.tau * lag / swing_period(found.rope + fit.offset.value))
            found.log.notes.append(
                f"the angle reads {1 - shown:.0%} too small in a swing, as behind a filter of "
                f"{1e3 * lag:.0f} ms; turn the sensor's filter down if you can"
            )
    else:
        found.leave_open(SENSOR, "only a cart that speeds up or brakes shows the angle's unit")
    sigma = math.hypot(fit.offset.sigma, _LENGTH_ERROR * found.rope)
    found.values |= {
        "pendulum_length": Estimate(found.rope + fit.offset.value, sigma),
        "rope_offset": Estimate(fit.offset.value, sigma),
        "damping": fit.damping,
    }
    if fit.unexplained > _POOR:
        found.log.notes.append(
            f"the model leaves {fit.unexplained:.0%} of the angle unexplained, so trust these "
            "values little; look at --plot for gusts, a second swing or a wrong unit"
        )


def _shows_gain(fit: SwingFit) -> bool:
    return fit.gain.sigma < _MOST_DOUBT * abs(fit.gain.value)


def _less_disturbed(long: SwingFit, short: SwingFit) -> SwingFit:
    """Long windows tell most, unless gusts are so frequent that they spoil them all."""
    is_cleaner = short.unexplained < min(long.unexplained / 2, _POOR / 2)
    is_surer = short.delay.sigma < long.delay.sigma or not _shows_gain(long)
    return short if is_cleaner and is_surer and _shows_gain(short) else long


def _is_a_pendulum(fit: SwingFit, rope: float) -> bool:
    """A very long or heavily damped one fits any signal that drifts."""
    length = rope + fit.offset.value
    is_plausible = rope / 1.5 < length < 1.5 * rope
    return (
        fit.unexplained < (_MOST_UNEXPLAINED if is_plausible else _POOR / 2)
        and rope / 5 < length < 5 * rope
        and fit.offset.sigma < _MOST_DOUBT * length
        and abs(fit.damping.value) < math.tau / swing_period(length)
    )


def _find_drive(found: Findings, axis: str) -> None:
    signals, names = found.log.signals, tuple(f"{axis}_{name}" for name in DRIVE)
    if (setpoint := signals.get(f"{axis}_setpoint")) is None:
        return found.leave_open(names, f"no setpoint is logged; name one with --{axis}-setpoint")
    position = signals[axis]
    signals[f"{axis}_setpoint"] = setpoint = _held(setpoint, position)
    if (fit := fit_drive(position, setpoint, swing_period(found.rope))) is None:
        return found.leave_open(names, f"the {axis}'s drive is never asked to move")
    if not (fit.unexplained < _POOR_DRIVE and fit.gain.sigma < _MOST_DOUBT * abs(fit.gain.value)):
        return found.leave_open(names, f"the {axis} does not follow that setpoint as a speed")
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
    scale = found.values.get("angle_scale")
    for name in STATE_NAMES:
        noise, key = noises.get(name), f"{name}_noise"
        if name not in noises:
            continue
        if noise is None or not noise.value:
            found.undetermined[key] = "it has too few samples that differ; log for longer"
        elif not name.startswith("angle"):
            found.values[key] = noise
        elif scale is not None:
            found.values[key] = noise.times(abs(scale.value))
        else:
            reason = f"it is {noise.value:.2g} in the angle's own unit, which is not known"
            found.undetermined[key] = reason
