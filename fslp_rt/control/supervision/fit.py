"""What the checks share that fit a sensor's fault to an angle's recent residuals.

Gusts, hands and slings leave residuals too, but none that follow from the axes' acceleration. So
what a fit leaves unexplained is added to the variance, and counts against the fault.
"""

import math

import numpy as np

from fslp_rt.control.supervision.check import Check
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.swing import BLOCKS, Residual
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Array


class Fit(Check):
    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        swing = math.ceil(tolerances.slowest_swing / tolerances.period)
        self._ring, self._newest = np.zeros((2 * (swing + BLOCKS), 2)), 0

    @property
    def sound_until(self) -> float:
        # It shows only while the acceleration changes, which it does every half swing of a move.
        return self.cusum.onset - self._tolerances.usual_swing

    def take(self, time: float, residual: Residual) -> None:
        self._newest = (self._newest + 1) % len(self._ring)
        self._ring[self._newest] = residual.drive_change, residual.push_change
        if not self.cusum.ratio and abs(residual.push_change) < DRIFT * residual.noise:
            self.cusum.clear(time)
            return
        # Residuals within a block of each other share their noise. One gust shows for a window, and
        # so does the controller's answer to it. What is left of either fades.
        block, window = residual.block, BLOCKS * residual.block
        self.cusum.add(time, self._evidence(residual) / block - 1 / window, window + block)

    def _evidence(self, residual: Residual) -> float:
        """The log-likelihood ratio of the fault that fits best, for the newest residual."""
        raise NotImplementedError

    def _past(self, ages: Array) -> Array:
        """The changes of the drive, and those of the push, so many samples ago."""
        return self._ring.take(self._newest - ages.round().astype(int), axis=0, mode="wrap").T
