"""Does an angle repeat exactly, where the model says that it must have changed?

A push would change the reading, so none has to be allowed for. An encoder that counts, or a slow
sensor, repeats too, but not while the angle moves on by more than the error allowed.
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
        self._shadow: Array | None = None
        """The model's state at `_time`, which has had no reading of this angle since it changed."""
        self._time = -math.inf

    @property
    def sound_until(self) -> float:
        return self._changed.time - self._tolerances.period

    def accepts(self, sample: Sample) -> bool:
        """The sample's axes must be as late as its angles."""
        index, tolerances, changed = self.index, self._tolerances, self._changed
        angle, (then, self._time) = sample.reading[index], (self._time, sample.time)
        if not changed.reading or angle != changed.reading[index]:
            self._changed, self._shadow = sample, None
            self.cusum.clear(sample.time)
            return True
        if self._shadow is None:
            self._shadow = np.array(changed.expected)
            self._shadow[index] = angle
        # An offset, the wind or a hand may hold the angle where it is.
        lean = max(-tolerances.settings.max_lean, min(tolerances.settings.max_lean, angle))
        self._shadow = self._swing.follow(
            self._shadow, sample.expected, sample.time - then, index, lean
        )
        moved = abs(self._shadow.item(index) - angle)
        return self._accepts(sample.time, (moved - tolerances.error[index]) / sample.noise[index])
