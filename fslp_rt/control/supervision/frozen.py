"""Does an angle repeat exactly, where the model says that it must have changed?

An encoder that counts, or a slow sensor, repeats too, but not while the angle moves by more than
the error allowed. A push may have stopped the swing, so the model runs both with and without one.
"""

import math

import numpy as np

from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.swing import SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Array


class Frozen(Check):
    kind = "frozen"

    def __init__(self, tolerances: Tolerances, index: int, swing: SwingModel) -> None:
        super().__init__(tolerances, index)
        self._swing, self._changed = swing, Sample(-math.inf, (), (), (), ())
        self._shadows: list[Array] = []
        """The model's states at `_time`. They have had no reading of the angle since it changed."""
        self._time = -math.inf

    @property
    def sound_until(self) -> float:
        return self._changed.time - self._tolerances.period

    def accepts(self, sample: Sample) -> bool:
        """The sample's axes must be as late as its angles."""
        index, tolerances, changed = self.index, self._tolerances, self._changed
        angle, (then, self._time) = sample.reading[index], (self._time, sample.time)
        if not changed.reading or angle != changed.reading[index]:
            self._changed, self._shadows = sample, []
            self.cusum.clear(sample.time)
            return True
        if not self._shadows:
            swinging, stopped = self._shadows = [np.array(changed.expected) for _ in range(2)]
            swinging[index], stopped[index], stopped[self._speed_index] = angle, angle, 0.0
        # What has stopped the swing may also hold the angle where it is, as may an offset.
        lean = max(-tolerances.settings.max_lean, min(tolerances.settings.max_lean, angle))
        follow, span = self._swing.follow, sample.time - then
        each = zip(self._shadows, (0.0, lean), strict=True)
        self._shadows = [follow(x, sample.expected, span, index, held) for x, held in each]
        moved = min(abs(x.item(index) - angle) for x in self._shadows)
        return self._accepts(sample.time, (moved - tolerances.error[index]) / sample.noise[index])
