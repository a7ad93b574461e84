"""The step in which a sensor counts, as far as its readings have shown it."""

import math
from typing import NamedTuple

ROUNDING = 1 / math.sqrt(12)
"""The standard deviation of the error of rounding, in counts."""


class Count(NamedTuple):
    size: float = math.inf
    """The smallest step seen, which is one count or more."""
    reading: float = math.nan
    repeats: bool = False
    """That reading is exactly the one before."""

    def after(self, reading: float) -> "Count":
        step = abs(reading - self.reading)
        return Count(step if 0 < step < self.size else self.size, reading, step == 0)

    def within(self, noise: float) -> float:
        """The size, for a sensor with this standard deviation, which takes in its rounding."""
        return min(self.size, noise / ROUNDING)
