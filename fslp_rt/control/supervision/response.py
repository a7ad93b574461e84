"""Does an angle answer the axes' acceleration by as much as a pendulum must?

A sensor that reads `gain` times the angle leaves a residual of (gain - 1) times what the axes do to
the angle.
"""

import math

import numpy as np

from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.fit import Fit
from fslp_rt.control.supervision.swing import BLOCKS, Residual


class Response(Fit):
    kind = "response"
    gain = 1.0
    """As last fitted."""

    def _evidence(self, residual: Residual) -> float:
        _, push, drive, noise, drive_noise, block = residual
        drives, pushes = self._past(np.arange((BLOCKS + 1.0) * block))
        fitted = float(drives @ pushes / (drives @ drives + 1e-30))
        self.gain, left = 1 + fitted, pushes - fitted * drives
        # The encoder's noise is in `drive` and in `push` alike, and would pass for a gain of 0.
        if abs(drive) < DRIFT * drive_noise:
            return 0.0
        # The healthy gain nearest the fit, against a failed one at least as far again from 1.
        share, spread = (
            self._tolerances.settings.angle_gain_tolerance,
            math.sqrt(noise**2 + left @ left / len(left)),
        )
        edge = share if fitted > 0 else 1 / (1 + share) - 1
        shift = (max(fitted / edge, 2) - 1) * edge * drive / spread
        return shift * ((push - edge * drive) / spread - shift / 2)
