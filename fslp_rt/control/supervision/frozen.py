"""Does an angle repeat exactly, where the model says that it must have changed?

An encoder that counts, or a slow sensor, repeats too, but not while the angle moves by more than
the error allowed. A push may have stopped the swing, so the model runs both with and without one.

A sensor whose noise is far coarser than its counts need not wait for that: it cannot repeat.
"""

import math
from collections import deque

import numpy as np

from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.cusum import shifted
from fslp_rt.control.supervision.swing import SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Array

# Readings from which the noise is judged. Their median is blind to the few that a push bends.
_READINGS = 16
# A third difference has this many times the noise of a reading.
_NOISE_GAIN = math.sqrt(20)
# A slow sensor may repeat for this many radians of swing, or for twice as long as it has before.
_SLOW_PHASE = 0.25


class Frozen(Check):
    kind = "frozen"

    def __init__(self, tolerances: Tolerances, index: int, swing: SwingModel) -> None:
        super().__init__(tolerances, index)
        self._swing, self._changed = swing, Sample(-math.inf, (), (), (), ())
        self._shadows: list[Array] = []
        """The model's states at `_time`. They have had no reading of the angle since it changed."""
        self._time = -math.inf
        self._distinct: deque[float] = deque(maxlen=_READINGS)
        self._longest_repeat = 0.0

    @property
    def sound_until(self) -> float:
        return self._changed.time - self._tolerances.period

    def accepts(self, sample: Sample) -> bool:
        """The sample's axes must be as late as its angles."""
        index, tolerances, changed = self.index, self._tolerances, self._changed
        angle, (then, self._time) = sample.reading[index], (self._time, sample.time)
        was_watched = sample.time - then <= tolerances.silence
        repeats = bool(changed.reading) and angle == changed.reading[index]
        # It may have gone and come back in one silence. To excuse each would blind the check.
        if not repeats or not (was_watched or changed.counts[index].repeats):
            if was_watched:
                self._longest_repeat = max(self._longest_repeat, sample.time - changed.time)
            self._distinct.append(angle)
            self._changed, self._shadows = sample, []
            self.cusum.clear(sample.time)
            return True
        if not self._shadows:
            swinging, stopped = (np.array(changed.expected) for _ in range(2))
            swinging[index], stopped[index], stopped[self._speed_index] = angle, angle, 0.0
            self._shadows = [swinging, stopped, stopped]
        steady = changed.steady[index - tolerances.layout.angles.start]
        # What has stopped the swing may also hold the angle where it is.
        lean = max(-tolerances.settings.max_lean, min(tolerances.settings.max_lean, angle))
        follow, span = self._swing.follow, sample.time - then
        each = zip(self._shadows, (steady, steady, lean), strict=True)
        self._shadows = [follow(x, sample.expected, span, index, held) for x, held in each]
        moved = min(abs(x.item(index) - angle) for x in self._shadows)
        moving = shifted((moved - tolerances.error[index]) / sample.noise[index])
        evidence = max(moving, self._evidence_of_lost_noise(sample))
        self.cusum.add(sample.time, evidence, self._samples)
        return evidence <= 0

    def _evidence_of_lost_noise(self, sample: Sample) -> float:
        """A reading repeats with a chance below one count over its noise."""
        rate = self._tolerances.scene.pendulum.rate(sample.expected[self._tolerances.layout.rope])
        excused = max(_SLOW_PHASE / rate, 2 * self._longest_repeat)
        if len(self._distinct) < _READINGS or sample.time - self._changed.time <= excused:
            return -math.inf
        seen = float(np.median(np.abs(np.diff(self._distinct, 3)))) / _NOISE_GAIN
        # A sling's quick swing looks like noise too, but it can die down.
        noise, count = min(seen, self._tolerances.noise[self.index]), sample.counts[self.index].size
        return math.log(noise / count) if noise > count else -math.inf
