"""Does the load seem to hang at an angle for longer than anyone would hold it there?"""

import math

from fslp_rt.control.supervision.check import Check
from fslp_rt.control.supervision.cusum import shifted
from fslp_rt.control.supervision.swing import Residual
from fslp_rt.control.supervision.tolerances import Tolerances


class Lean(Check):
    kind = "lean"

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        self.lean = 0.0
        """The mean push of the last half swing, in g."""

    @property
    def sound_until(self) -> float:
        return -math.inf  # The zero may have been wrong from the start.

    def take(self, time: float, residual: Residual) -> None:
        tolerances = self._tolerances
        swing = tolerances.slowest_swing / tolerances.period
        weight = min(2 / swing, 1.0)
        self.lean += weight * (residual.push - self.lean)
        # The noise is that of a second difference, so all but a block's worth of it cancels.
        noise = residual.noise * weight * residual.block
        excess = abs(self.lean) - tolerances.settings.max_lean
        self.cusum.add(time, shifted(excess / noise), max(2 * swing, self._samples))
