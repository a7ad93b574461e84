"""Does a sensor give too many outliers? Each is ignored, but soon two will bear each other out."""

import math

from fslp_rt.control.supervision.check import Check

# The shares of samples that a healthy sensor and a failed one are taken to spoil.
_HEALTHY, _FAILED = 0.01, 0.2
_SPIKE, _GOOD = math.log(_FAILED / _HEALTHY), math.log((1 - _FAILED) / (1 - _HEALTHY))


class Spikes(Check):
    kind = "spikes"

    def count(self, time: float, spikes: int) -> None:
        if spikes or self.cusum.ratio:
            self.cusum.add(time, spikes * _SPIKE if spikes else _GOOD, self._samples)
        else:
            self.cusum.onset = time
