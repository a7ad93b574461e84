"""Fits the swing in one vertical plane: a travel axis, and the angle that it causes.

A gantry crane has two such planes. They are coupled only by terms of third order in the angles, so
each is fitted as a planar crane is; projection.py then takes those terms in.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fslp_rt.identify.drive import TIMING_ERROR
from fslp_rt.identify.log import Log, LogError, Plane
from fslp_rt.identify.statistics import MOST_DOUBT, Estimate
from fslp_rt.identify.swing import SwingFit, fit_swing, gust_times
from fslp_rt.identify.unit import Calibration, calibrate
from fslp_rt.identify.windows import cut, swing_period

# A fit that leaves more of the motion unexplained shows nothing; or, past the second, little.
_MOST_UNEXPLAINED, _POOR = 0.6, 0.25
# In swings. The short ones are tried when the long ones leave more than the last unexplained.
_LONG_WINDOW, _SHORT_WINDOW, _CLEAN = 7, 1, 0.02
# Gusts can feign a swing that grows by up to this damping ratio.
_MOST_GROWTH = 0.02
_SIGMAS = 3


@dataclass(frozen=True)
class PlaneFit:
    swing: SwingFit | None = None
    sensor: dict[str, Estimate] = field(default_factory=dict)
    """The angle's `scale`, `offset` and `delay`, if the log determines them."""
    unit: str = ""
    why_not: str = ""
    """Why it does not."""
    is_misfit: bool = False
    """The angle moves, but not as a pendulum under this axis would read in any known unit."""
    notes: list[str] = field(default_factory=list)

    @property
    def pendulum(self) -> SwingFit | None:
        return None if self.is_misfit else self.swing


def fit_plane(log: Log, plane: Plane, noises: dict[str, float], rope: float) -> PlaneFit:
    """`rope` is what that usually reads."""
    axis, angle = plane
    if (windows := cut(log.signals, plane, noises, _LONG_WINDOW)) is None:
        raise LogError(
            f"its gaps leave no whole swing in which {axis}, rope and {angle} are all logged"
        )
    if not np.nanstd(windows.reading(0.0)) > 1.5 * noises[angle] + 1e-12:
        way = f" along the {axis}'s travel" if len(log.planes) > 1 else ""
        return PlaneFit(why_not=f"the load does not swing{way}; move the {axis} briskly")

    long = driven = _driven_fit(log, plane, noises, _LONG_WINDOW)
    if long and long.unexplained > _CLEAN:
        short = _driven_fit(log, plane, noises, _SHORT_WINDOW)
        driven = _less_disturbed(long, short) if short else long
        if short and driven is short:
            # Those may have a trace of a gust at an end, but they are good enough to find it.
            calm = _driven_fit(log, plane, noises, _LONG_WINDOW, gust_times(short, long.windows))
            driven = _less_disturbed(calm, short) if calm else short
    driven = driven if driven and _shows_gain(driven) else None
    fit = driven or fit_swing(windows, is_driven=False)
    if other := _true_cause(log, plane, noises, long or fit):
        return PlaneFit(
            long or fit,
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
    found = _calibrated(log, plane, fit, rope) if driven else PlaneFit(fit, why_not=undriven)
    if found.pendulum and (unexplained := found.pendulum.unexplained) > _POOR:
        found.notes.append(
            f"the model leaves {unexplained:.0%} of the {angle} unexplained, so trust these "
            "values little; look at --plot for gusts, a second swing or a wrong unit"
        )
    return found


def _driven_fit(
    log: Log, plane: Plane, noises: dict[str, float], swings: int, gusts: Sequence[float] = ()
) -> SwingFit | None:
    """On windows of so many `swings`. None if there are none, or the axis stands."""
    axis_moves = log.moves(plane.axis, noises[plane.axis])
    windows = cut(log.signals, plane, noises, swings, gusts) if axis_moves else None
    return fit_swing(windows, is_driven=True) if windows else None


def _true_cause(log: Log, plane: Plane, noises: dict[str, float], own: SwingFit) -> str:
    """Another axis that explains the angle far better, as when two columns are swapped.

    It is judged on long windows, because short ones can start afresh often enough to fit either.
    """
    others = [each.axis for each in log.planes if each != plane]
    for axis in others if own.unexplained > 2 * _CLEAN else ():
        fit = _driven_fit(log, plane._replace(axis=axis), noises, _LONG_WINDOW)
        if fit and _shows_gain(fit) and fit.unexplained < min(own.unexplained, _POOR) / 2:
            return axis
    return ""


def _calibrated(log: Log, plane: Plane, plain: SwingFit, rope: float) -> PlaneFit:
    angle = plane.angle
    calibration = calibrate(plain, log.angle_unit, log.turns.get(angle))
    unit, scale, delay, fit = calibration
    if doubt := _doubt(log, plane, calibration, swing_period(rope + fit.offset.value)):
        return PlaneFit(fit, why_not=doubt, is_misfit=True)
    timing_error = TIMING_ERROR * log.signals[angle].interval
    delay = Estimate(delay.value, math.hypot(delay.sigma, timing_error))
    sensor = {"scale": scale, "offset": fit.zero.times(scale.value), "delay": delay}
    found = PlaneFit(fit, sensor, unit)
    if (lag := fit.lag.value) > 0:
        shown = 1 / math.hypot(1, math.tau * lag / swing_period(rope + fit.offset.value))
        found.notes.append(
            f"the {angle} reads {1 - shown:.0%} too small in a swing, as behind a filter of "
            f"{1e3 * lag:.0f} ms; turn the sensor's filter down if you can"
        )
    return found


def _doubt(log: Log, plane: Plane, found: Calibration, swing: float) -> str:
    """Why a fit that explains the log cannot be true."""
    (axis, angle), delay, damping = plane, found.delay, found.fit.damping
    # Two columns of one row may be read a sample apart.
    slack = _SIGMAS * delay.sigma + max(log.signals[name].interval for name in plane)
    # To be half a swing late is to have the other sign, and only the right unit tells them apart.
    is_turned = delay.value > swing / 4 and (not found.unit or found.fit.lag.value > 0)
    if is_turned or -delay.value > slack:
        return (
            f"the {angle} seems to be ahead of the {axis}, but an effect cannot lead its "
            f"cause; log it without a high-pass filter, and check that the {axis} is not late"
        )
    if damping.value + _SIGMAS * damping.sigma < -2 * _MOST_GROWTH * math.tau / swing:
        return f"the {angle}'s swing grows by itself, which no pendulum's does; check the time"
    if not found.unit:
        units = "the unit that --angle-unit states" if log.angle_unit else "any usual unit"
        return (
            f"the {angle} does not read in {units}; check --length-unit, --time-unit and the "
            "sensor's filters, or state an encoder's radians per count with --angle-unit"
        )
    return ""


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
