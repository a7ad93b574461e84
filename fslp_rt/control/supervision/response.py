"""Does an angle answer the axes' acceleration as a pendulum must?

A sensor that reads `gain` times the angle leaves a residual of (gain - 1) times what the axes do to
the angle. Gusts, hands and slings leave residuals too, but not in that proportion. So the gain is
fitted to the recent residuals, and what it leaves unexplained is added to their variance.
"""

import math

from fslp_rt.control.supervision.check import Check
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.swing import BLOCKS, Residual
from fslp_rt.control.supervision.tolerances import Tolerances


class Response(Check):
    kind = "response"

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        self._drives = self._both = self._pushes = 0.0
        self.gain = 1.0

    @property
    def sound_until(self) -> float:
        # It shows only while the acceleration changes, which it does every half swing of a move.
        return self.cusum.onset - self._tolerances.usual_swing

    def take(self, time: float, residual: Residual) -> None:
        _, push, drive, noise, drive_noise, block = residual
        window, share = BLOCKS * block, self._tolerances.settings.angle_gain_tolerance
        self._drives += (drive * drive - self._drives) / window
        self._both += (drive * push - self._both) / window
        self._pushes += (push * push - self._pushes) / window
        fitted = self._both / (self._drives + 1e-30)
        self.gain = 1 + fitted
        spread = math.sqrt(noise**2 + abs(self._pushes - fitted * self._both))

        # The healthy gain nearest the fit, against a failed one at least as far again from 1.
        edge = share if fitted > 0 else 1 / (1 + share) - 1
        shift = (max(fitted / edge, 2) - 1) * edge * drive / spread
        evidence = shift * ((push - edge * drive) / spread - shift / 2)
        # The encoder's noise is in `drive` and in `push` alike, and would pass for a gain of 0.
        if abs(drive) < DRIFT * drive_noise:
            evidence = 0.0
        # Residuals within a block of each other share their noise. One gust shows for a window.
        self.cusum.add(time, evidence / block - 1 / window, window + block)
