"""The step in which a sensor counts, as far as its readings have shown it."""

import math

ROUNDING = 1 / math.sqrt(12)
"""The standard deviation of the error of rounding, in counts."""


class Count:
    def __init__(self) -> None:
        self._last = math.nan
        self.size = math.inf
        """The smallest step seen, which is one count or more."""

    def repeats(self, reading: float) -> bool:
        """Note the next reading, and say whether it is exactly the last."""
        step, self._last = abs(reading - self._last), reading
        if 0 < step < self.size:
            self.size = step
        return step == 0

    def within(self, noise: float) -> float:
        """The size, for a sensor with this standard deviation, which takes in its rounding."""
        return min(self.size, noise / ROUNDING)
