"""Has a reading jumped? This is also the gate that keeps single bad samples from the filter.

A push, a jam or a lost trajectory changes a speed, so that the innovation then grows from zero in a
straight line. A sample with a large innovation is held back until the next. If that is as expected,
the first was an outlier. Otherwise the residual is what no such line explains of the first.
"""

import math
from typing import NamedTuple

from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.cusum import shifted
from fslp_rt.control.supervision.tolerances import Tolerances

# The residual is a second difference of three readings.
_NOISE_GAIN = math.sqrt(6)


class _Innovation(NamedTuple):
    time: float
    size: float
    is_gross: bool
    """It is beyond the most that the noise can be, and is no repeat of a slow sensor's reading."""


class Jump(Check):
    kind = "jump"

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        self._held: list[_Innovation] = []
        self._believed: _Innovation | None = None
        self.outliers = self.spikes = 0
        """How many samples the latest has shown to be outliers, and how many of them gross."""

    @property
    def has_reference(self) -> bool:
        """Two readings have agreed. Until then, the first is as likely to be wrong as the next."""
        return self._believed is not None

    def drop_reference(self) -> None:
        self._believed = None

    def accepts(self, sample: Sample) -> bool:
        time, reading, expected, normalised, noise, _, counts = sample
        tolerances, index, speed, held = self._tolerances, self.index, self._speed_index, self._held
        error, sigmas = reading[index] - expected[index], tolerances.settings.outlier_sigmas
        self.outliers = self.spikes = 0
        if math.isnan(error):
            self.spikes = 1
            return False
        if max(normalised[index], normalised[speed]) <= sigmas:
            if held:
                self.outliers, self.spikes = len(held), sum(each.is_gross for each in held)
            self._believed = _Innovation(time, error, False)
            held.clear()
            self.cusum.clear(time)
            return True
        is_gross = any(abs(reading[k] - expected[k]) > sigmas * noise[k] for k in (index, speed))
        held.append(_Innovation(time, error, is_gross and not counts[index].repeats))
        if len(held) == 1:
            return False
        if self._believed is not None:
            evidence = shifted(self._residual(self._believed, sample))
            if evidence > 0:
                # The first of the samples that were held has had no turn of its own.
                self.cusum.add(time, evidence, self._samples - 1)
                return False
            self._believed = held[-1]
        held.clear()
        self.cusum.clear(time)
        return True

    def _residual(self, before: _Innovation, sample: Sample) -> float:
        tolerances, index, first, last = self._tolerances, self.index, self._held[0], self._held[-1]
        span, steepest = first.time - before.time, tolerances.speed_change(index, sample.expected)
        slope = (last.size - first.size) / max(last.time - first.time, tolerances.period / 2)
        grown = max(-steepest, min(steepest, slope)) * span
        # The filter has taken up some or all of the innovation before.
        least, most = min(before.size, 0) + min(grown, 0), max(before.size, 0) + max(grown, 0)
        bend = (
            tolerances.acceleration(index, sample.expected) * span * (last.time - before.time) / 2
        )
        allowed = bend + tolerances.step(index, sample.expected[self._speed_index])
        excess = max(least - first.size, first.size - most) - allowed
        # The filter's own spread takes in a sling's quick swing, which is no noise of the sensor.
        spread = abs(last.size) / (sample.normalised[index] or math.inf)
        return excess / (_NOISE_GAIN * max(sample.noise[index], spread))
