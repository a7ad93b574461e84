"""Fits the swing in one vertical plane: a travel axis, and the angle that it causes.

A gantry crane has two such planes. They are coupled only by terms of third order in the angles, so
each is fitted as a planar crane is.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from fslp_rt.identify.drive import TIMING_ERROR
from fslp_rt.identify.log import Log, LogError, Plane
from fslp_rt.identify.statistics import MOST_DOUBT, Estimate
from fslp_rt.identify.swing import SwingFit, fit_swing
from fslp_rt.identify.unit import calibrate
from fslp_rt.identify.windows import Windows, cut, swing_period

# A fit that leaves more of the motion unexplained shows nothing; or, past the second, little.
_MOST_UNEXPLAINED, _POOR = 0.6, 0.25
# In swings. The short ones are tried when the long ones leave more than the last unexplained.
_LONG_WINDOW, _SHORT_WINDOW, _CLEAN = 7, 1, 0.02


@dataclass(frozen=True)
class PlaneFit:
    swing: SwingFit | None = None
    sensor: dict[str, Estimate] = field(default_factory=dict)
    """The angle's `scale`, `offset` and `delay`, if the log determines them."""
    unit: str = ""
    why_not: str = ""
    """Why it does not."""
    is_misfit: bool = False
    """The angle moves, but not as a pendulum under this axis would."""

    @property
    def pendulum(self) -> SwingFit | None:
        return None if self.is_misfit else self.swing


def fit_plane(log: Log, plane: Plane, noises: dict[str, float], rope: float) -> PlaneFit:
    """`rope` is what that usually reads. It adds its remarks to the log's."""
    axis, angle = plane
    if (windows := cut(log.signals, plane, noises, _LONG_WINDOW)) is None:
        raise LogError(
            f"its gaps leave no whole swing in which {axis}, rope and {angle} are all logged"
        )
    if not np.nanstd(windows.reading(0.0)) > 1.5 * noises[angle] + 1e-12:
        way = f" along the {axis}'s travel" if len(log.planes) > 1 else ""
        return PlaneFit(why_not=f"the load does not swing{way}; move the {axis} briskly")

    driven = _driven_fit(log, plane, noises, windows)
    fit = driven or fit_swing(windows, is_driven=False)
    if other := _true_cause(log, plane, noises, fit):
        return PlaneFit(
            fit,
            why_not=f"the {angle} answers the {other}, not the {axis}; the two angles, or the "
            "two axes, are swapped",
            is_misfit=True,
        )
    if not _is_a_pendulum(fit, rope):
        return PlaneFit(
            fit,
            why_not=f"the {angle} does not move like a pendulum under this {axis}; check the "
            "columns, --length-unit and --time-unit",
            is_misfit=True,
        )
    undriven = f"only a {axis} that speeds up or brakes shows the {angle}'s unit"
    found = _calibrated(log, angle, fit, rope) if driven else PlaneFit(fit, why_not=undriven)
    if found.swing and (unexplained := found.swing.unexplained) > _POOR:
        log.notes.append(
            f"the model leaves {unexplained:.0%} of the {angle} unexplained, so trust these "
            "values little; look at --plot for gusts, a second swing or a wrong unit"
        )
    return found


def _driven_fit(
    log: Log, plane: Plane, noises: dict[str, float], windows: Windows
) -> SwingFit | None:
    """None unless the axis can be seen to cause the swing."""
    if not np.ptp(log.signals[plane.axis].value) > 20 * noises[plane.axis]:
        return None
    fit = fit_swing(windows, is_driven=True)
    if fit.unexplained > _CLEAN and (short := cut(log.signals, plane, noises, _SHORT_WINDOW)):
        fit = _less_disturbed(fit, fit_swing(short, is_driven=True))
    return fit if _shows_gain(fit) else None


def _true_cause(log: Log, plane: Plane, noises: dict[str, float], own: SwingFit) -> str:
    """Another axis that explains the angle far better, as when two columns are swapped."""
    others = [each.axis for each in log.planes if each != plane]
    for axis in others if own.unexplained > _POOR / 2 else ():
        crossed = plane._replace(axis=axis)
        windows = cut(log.signals, crossed, noises, _LONG_WINDOW)
        fit = _driven_fit(log, crossed, noises, windows) if windows else None
        if fit and fit.unexplained < min(own.unexplained, _POOR) / 2:
            return axis
    return ""


def _calibrated(log: Log, angle: str, plain: SwingFit, rope: float) -> PlaneFit:
    unit, scale, delay, fit = calibrate(plain)
    timing_error = TIMING_ERROR * log.signals[angle].interval
    delay = Estimate(delay.value, math.hypot(delay.sigma, timing_error))
    if (lag := fit.lag.value) > 0:
        shown = 1 / math.hypot(1, math.tau * lag / swing_period(rope + fit.offset.value))
        log.notes.append(
            f"the {angle} reads {1 - shown:.0%} too small in a swing, as behind a filter of "
            f"{1e3 * lag:.0f} ms; turn the sensor's filter down if you can"
        )
    sensor = {"scale": scale, "offset": fit.zero.times(scale.value), "delay": delay}
    return PlaneFit(fit, sensor, unit)


def _shows_gain(fit: SwingFit) -> bool:
    return fit.gain.sigma < MOST_DOUBT * abs(fit.gain.value)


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
        and fit.offset.sigma < MOST_DOUBT * length
        and abs(fit.damping.value) < math.tau / swing_period(length)
    )
