"""Tells a sensor that shows its noise, and so cannot be exactly constant while it works."""

from collections import deque
from collections.abc import Sequence

import numpy as np

_NOISY_REPEATS = 6


def dithers(readings: Sequence[float], least: float = 0.0) -> bool:
    """Most of the readings must bend by `least` or more."""
    # Smooth motion seldom reverses its curvature, and a coarse encoder has few different steps.
    steps = np.diff(readings)
    bends = np.diff(steps)
    if len(bends) < 8 or not steps.all() or np.median(np.abs(bends)) < least:
        return False
    reversals = (bends[1:] * bends[:-1] < 0).sum()
    different = len(np.unique(np.round(bends, 9)))
    return bool(reversals > 0.5 * len(bends) and different > 0.8 * len(bends))


class Repeats:
    """Counts how often a sensor has given exactly its last reading."""

    def __init__(self) -> None:
        self.recent: deque[float] = deque(maxlen=30)
        """The last readings, with only the first repeat of each."""
        self.count = 0
        self._dithered = self._was_travelling = self._is_excused = False

    @property
    def ratio(self) -> float:
        """Past 1, the sensor's noise alone would have moved it."""
        return self.count / _NOISY_REPEATS if self._dithered and not self._is_excused else 0.0

    def take(self, reading: float, noise: float = 0.0, may_stop: bool = False) -> None:
        """Jitter well below `noise` may be true motion, which can stop.

        On a part that travels, readings at uneven times pass for noise. While it `may_stop`, only
        readings that went to and fro count.
        """
        self.count = self.count + 1 if self.recent and reading == self.recent[-1] else 0
        if self.count == 1:
            self._dithered = dithers(list(self.recent), noise / 2)
            steps = np.diff(self.recent)
            self._was_travelling = (steps[1:] * steps[:-1] < 0).sum() < len(steps) / 4
        self._is_excused = may_stop and self._was_travelling
        if self.count <= 1:
            self.recent.append(reading)
