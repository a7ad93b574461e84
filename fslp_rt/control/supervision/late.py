"""Does an angle answer the axes' acceleration later than is declared?

The recent answers are fitted with every delay up to a swing. The best fit with a delay of more than
half a radian is tested against the best with less, or with no delay and any gain.
"""

import math

import numpy as np

from fslp_rt.control.supervision.fit import Fit
from fslp_rt.control.supervision.swing import BLOCKS, Residual
from fslp_rt.control.supervision.tolerances import Tolerances

# In radians of swing: the step between delays, and the longest that a healthy angle may have.
# Neither hypothesis has exactly that delay, so that they are two steps apart.
_STEP, _HEALTHY = 0.125, 0.5
_PROMPT, _DELAYS = round(_HEALTHY / _STEP), round(math.tau / _STEP)


class Late(Fit):
    kind = "late"

    def __init__(self, tolerances: Tolerances, index: int, phase: float) -> None:
        """`phase` is a block's length in radians of swing."""
        super().__init__(tolerances, index)
        self._fitted = round(BLOCKS * phase / _STEP)
        self._blocks_ago = np.arange(_DELAYS + self._fitted) * _STEP / phase
        self._earlier = np.add.outer(np.arange(_DELAYS), np.arange(self._fitted))
        self.delay = 0.0
        """As last fitted."""

    def _evidence(self, residual: Residual) -> float:
        ages = self._blocks_ago * residual.block
        drives, pushes = self._past(ages)
        fits, answers = drives[self._earlier], (drives + pushes)[: self._fitted]
        fits[0] *= fits[0] @ answers / (fits[0] @ fits[0] + 1e-30)
        errors = np.square(answers - fits)
        misfits = errors.sum(axis=1)
        prompt, late = misfits[:_PROMPT].argmin(), _PROMPT + 1 + misfits[_PROMPT + 1 :].argmin()
        self.delay = ages.item(late) * self._tolerances.period
        variance = residual.noise**2 + misfits.item(late) / self._fitted
        return float(errors[prompt, 0] - errors[late, 0]) / (2 * variance)
