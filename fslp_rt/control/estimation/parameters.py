"""What has been learnt of the crane, in the form that plans can rely on."""

import operator
from dataclasses import dataclass

import numpy as np

from fslp_rt.control.estimation.model import Belief
from fslp_rt.machine.planar import AXIS_COUNT
from fslp_rt.values import Array

# An estimate counts once it is this many standard deviations from that of an ideal crane.
_SIGNIFICANT = 2.5
# A gain this far from 1 counts sooner: to find a slow hoist late costs clearance.
_FAR_GAIN, _LIKELY = 0.035, 1.25
# A gain in use is kept until the estimate is this far from it, so that noise changes no plan.
_GAIN_STEP = 0.002


@dataclass(frozen=True, slots=True)
class PlantParameters:
    gains: tuple[float, ...] = (1.0,) * AXIS_COUNT
    bands: tuple[float, ...] = (0.0,) * AXIS_COUNT
    """The speeds below which the drives may ignore a setpoint."""
    lateness: float = 0.0
    """The slower drive's lag plus dead time."""
    length: float = 0.0
    """How much longer the pendulum swings than is declared."""

    def updated(self, mean: Array, covariance: Array) -> "PlantParameters":
        values, spreads = mean.tolist(), np.sqrt(np.abs(covariance.diagonal())).tolist()
        gains = []
        for used, gain, spread in zip(
            self.gains, values[Belief.GAINS], spreads[Belief.GAINS], strict=True
        ):
            first_step = min(_SIGNIFICANT * spread, max(_FAR_GAIN, _LIKELY * spread))
            moved = abs(gain - used) > max(_GAIN_STEP, first_step if used == 1 else spread)
            gains.append(gain if moved else used)
        length, spread = values[Belief.LENGTH], spreads[Belief.LENGTH]
        is_known = abs(length) > (1 if self.length else _SIGNIFICANT) * spread
        return PlantParameters(
            tuple(gains),
            tuple(map(operator.add, values[Belief.BANDS], spreads[Belief.BANDS])),
            max(map(operator.add, values[Belief.LAGS], values[Belief.DELAYS])),
            length if is_known else 0.0,
        )
