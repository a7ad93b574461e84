"""Names the angle's unit, from the reading that a fit found for one radian."""

import math
from typing import NamedTuple

from fslp_rt.identify.statistics import Estimate
from fslp_rt.identify.swing import SwingFit, with_filter, with_gain

_DEGREE = math.radians(1)
_UNITS = {"radians": 1.0, "milliradians": 1e-3, "degrees": _DEGREE}
_UNITS |= {"tenths of a degree": _DEGREE / 10, "hundredths of a degree": _DEGREE / 100}
_UNITS |= {"thousandths of a degree": _DEGREE / 1000}
# A sensor this near a unit reads in it. A fit that is unsure may be further off, up to the second.
_NEAR, _FURTHEST = 0.02, 0.15
_SIGMAS = 3


class Calibration(NamedTuple):
    unit: str
    """Empty if the fit is near none."""
    scale: Estimate
    """The reading times this is our radians."""
    delay: Estimate
    """At the swing's frequency, with what a filter adds."""
    fit: SwingFit


def calibrate(plain: SwingFit, stated: float | None, turn: float | None) -> Calibration:
    """A `stated` unit, in radians, stands in for the usual ones. A whole `turn` shows one more."""
    units = _UNITS | ({f"counts, {turn:.10g} to a turn": math.tau / turn} if turn else {})
    fit, units = plain, {f"units of {stated:.6g} rad": stated} if stated else units
    if not _unit_of(plain, units) and plain.delay.value > _SIGMAS * plain.delay.sigma:
        filtered = with_filter(plain)
        if filtered.lag.value > (0 if _unit_of(filtered, units) else _SIGMAS * filtered.lag.sigma):
            fit = filtered
    scale = Estimate(1 / fit.gain.value, fit.gain.sigma / fit.gain.value**2)
    if unit := _unit_of(fit, units):
        exact = math.copysign(units[unit], scale.value)
        scale, fit = (
            scale.times(exact / scale.value)._replace(value=exact),
            with_gain(fit, 1 / exact),
        )
    return Calibration(unit, scale, plain.delay if fit.lag.value else fit.delay, fit)


def _unit_of(fit: SwingFit, units: dict[str, float]) -> str:
    gain, sigma = abs(fit.gain.value), fit.gain.sigma
    allowed = min(max(_NEAR, _SIGMAS * sigma / gain), _FURTHEST)
    return next((unit for unit, size in units.items() if abs(gain * size - 1) <= allowed), "")
