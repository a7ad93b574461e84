"""Recognises a plant that sends its positions or its time in the wrong unit."""

from collections.abc import Sequence

from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.values import Measurement

_TIME_UNITS = {1e3: "milliseconds", 1e6: "microseconds"}
# A position this many spans beyond its range is none that the crane can have.
_BEYOND = 2.0


class UnitsWatch:
    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        self._last: Measurement | None = None
        self._in_seconds = self._in_range = False
        self._doubts = 0
        self.doubt: Finding | None = None
        """What is wrong with the latest measurement."""

    @property
    def finding(self) -> Finding | None:
        return self.doubt if self._doubts >= self._thresholds.settings.samples else None

    @property
    def early_doubt(self) -> Finding | None:
        """The doubt, unless earlier measurements have shown that the units are right."""
        return (
            self.doubt
            if self.doubt and (self.doubt.part == "clock" or not self._in_range)
            else None
        )

    def take(self, measurement: Measurement, reading: Sequence[float], after_gap: bool) -> None:
        # After a long gap there is no estimate left that could stand in for a doubtful reading.
        self._in_range &= not after_gap
        self.doubt = self._check_clock(measurement) or self._check_positions(measurement.t, reading)
        self._in_range |= self.doubt is None
        self._doubts = self._doubts + 1 if self.doubt else 0

    def _check_clock(self, measurement: Measurement) -> Finding | None:
        last, self._last = self._last, measurement
        if self._in_seconds or last is None or measurement.seq <= last.seq:
            return None
        step, period = (
            (measurement.t - last.t) / (measurement.seq - last.seq),
            self._thresholds.period,
        )
        for factor, unit in _TIME_UNITS.items():
            if 0.5 < step / period / factor < 2:
                symptom = (
                    f"t rises by {step:.3g} in a period of {period:g} s; most likely it is in "
                    f"{unit}, and it must be in seconds"
                )
                return Finding("clock", Cause.UNITS, symptom, measurement.t)
        self._in_seconds = True
        return None

    def _check_positions(self, time: float, reading: Sequence[float]) -> Finding | None:
        for name, own, position in zip(
            self._thresholds.layout.axes, self._thresholds.axes, reading, strict=False
        ):
            beyond = _BEYOND * max(own.high - own.low, abs(own.high), abs(own.low))
            if position < own.low - beyond or position > own.high + beyond:
                symptom = f"it reads {position:.4g}, and its range is {own.low:g} to {own.high:g} m"
                since = (
                    time - 2 * self._thresholds.response - self._doubts * self._thresholds.period
                )
                return Finding(name, Cause.UNITS, symptom, since)
        return None
