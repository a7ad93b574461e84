"""Recognises a time or a reading that no crane can have, as when its unit is wrong or it is nil.

Noise plays no part in that, so this check only counts samples.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fslp_rt.control.supervision.causes import Cause
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Measurement

_TIME_UNITS = {1e3: "milliseconds", 1e6: "microseconds"}
# A position this many spans beyond its range is none that the crane can have.
_BEYOND = 2.0


class Impossible(NamedTuple):
    part: str
    symptom: str
    cause: Cause = Cause.UNITS


class Units:
    def __init__(self, tolerances: Tolerances) -> None:
        self._tolerances, self._ranges = tolerances, []
        for axis in tolerances.scene.machine.axes:
            low, high = axis.range
            beyond = _BEYOND * max(high - low, abs(high), abs(low))
            self._ranges.append((axis.name, low - beyond, high + beyond))
        # The rope would go slack.
        self._ranges += [(angle, -math.pi / 2, math.pi / 2) for angle in tolerances.layout.sway]
        self._last: Measurement | None = None
        self._in_a_row = self._possible = 0
        self.doubt: Impossible | None = None
        """What is wrong with the latest measurement."""

    @property
    def alarm(self) -> Impossible | None:
        return self.doubt if self._in_a_row >= self._tolerances.settings.samples else None

    @property
    def early_doubt(self) -> Impossible | None:
        """The doubt, unless an estimate from sound readings can stand in for this one."""
        doubt = self.doubt
        return doubt if doubt and (doubt.part == "clock" or not self._possible) else None

    def take(self, measurement: Measurement, reading: Sequence[float], after_gap: bool) -> None:
        self.doubt = (
            self._check_clock(measurement)
            or self._check_positions(reading)
            or self._check_angles(measurement)
        )
        self._possible = (0 if after_gap else self._possible) + (self.doubt is None)
        self._in_a_row = self._in_a_row + 1 if self.doubt else 0

    def _check_clock(self, measurement: Measurement) -> Impossible | None:
        last, self._last, period = self._last, measurement, self._tolerances.period
        # Once two readings have come in seconds, a long step is a pause and not another unit.
        if self._possible > 1 or last is None or measurement.seq <= last.seq:
            return None
        step = (measurement.t - last.t) / (measurement.seq - last.seq)
        for factor, unit in _TIME_UNITS.items():
            if 0.5 < step / period / factor < 2:
                symptom = (
                    f"t rises by {step:.3g} in a period of {period:g} s; most likely it is in "
                    f"{unit}, and it must be in seconds"
                )
                return Impossible("clock", symptom)
        return None

    def _check_angles(self, measurement: Measurement) -> Impossible | None:
        scene = self._tolerances.scene
        for part, angle in zip(scene.layout.sway, measurement.x[scene.layout.angles], strict=True):
            if angle is None and not (scene.pendulum.is_ensemble or measurement.stale):
                return Impossible(part, "the plant sends no reading", Cause.MISSING)
        return None

    def _check_positions(self, reading: Sequence[float]) -> Impossible | None:
        for (part, least, most), position in zip(self._ranges, reading, strict=False):
            if position < least or position > most:
                return Impossible(part, f"it reads {position:.4g}, which is far out of its range")
        return None
