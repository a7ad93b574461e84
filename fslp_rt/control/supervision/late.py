"""Does an angle answer the axes' acceleration later than is declared?

The recent answers are fitted with every delay up to a swing. The best fit with a delay of more than
a block is tested against the best with less, or with no delay and any gain.
"""

import math

import numpy as np

from fslp_rt.control.supervision.check import Check
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.swing import BLOCK_PHASE, BLOCKS, Residual
from fslp_rt.control.supervision.tolerances import Tolerances

# Delays are tried in steps of a share of a block. Neither hypothesis has the delay of exactly one
# block, so that they are two steps apart.
_STEPS = 4
_WINDOW, _DELAYS = BLOCKS * _STEPS, round(_STEPS * math.tau / BLOCK_PHASE)
_EARLIER = np.add.outer(np.arange(_DELAYS), np.arange(_WINDOW))


class Late(Check):
    kind = "late"

    def __init__(self, tolerances: Tolerances, index: int) -> None:
        super().__init__(tolerances, index)
        longest = tolerances.slowest_swing / tolerances.period
        self._past = np.zeros((math.ceil((1 + _WINDOW / _DELAYS) * longest) + _DELAYS, 2))
        """A ring of what the axes did to the angle, and how it answered."""
        self._newest = 0
        self.delay = 0.0

    @property
    def sound_until(self) -> float:
        return self.cusum.onset - self._tolerances.usual_swing

    def take(self, time: float, residual: Residual) -> None:
        _, push, drive, noise, _, block = residual
        self._newest = (self._newest + 1) % len(self._past)
        self._past[self._newest] = drive, drive + push
        if not self.cusum.ratio and abs(push) < DRIFT * noise:
            self.cusum.clear(time)
            return
        ages = np.arange(_DELAYS + _WINDOW) * block // _STEPS
        drives, answers = self._past.take(self._newest - ages, axis=0, mode="wrap").T
        fits, answers, window = drives[_EARLIER], answers[:_WINDOW], BLOCKS * block
        fits[0] *= fits[0] @ answers / (fits[0] @ fits[0] + 1e-30)
        errors = np.square(answers - fits)
        misfits = errors.sum(axis=1)
        prompt, late = misfits[:_STEPS].argmin(), _STEPS + 1 + misfits[_STEPS + 1 :].argmin()
        self.delay = ages.item(late) * self._tolerances.period
        variance = noise**2 + misfits.item(late) / _WINDOW
        evidence = (errors.item(prompt, 0) - errors.item(late, 0)) / (2 * variance)
        # As for the gain: residuals share their noise, and one gust shows for a window.
        self.cusum.add(time, evidence / block - 1 / window, window + block)
