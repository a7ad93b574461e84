"""What has been learnt of the crane, in the form that plans can rely on."""

import operator
from dataclasses import dataclass

import numpy as np

from fslp_rt.control.estimation.packings import Belief
from fslp_rt.values import Array

# An estimate counts once it is this many standard deviations from that of an ideal crane.
_SIGNIFICANT = 2.5
# A gain this far from 1 counts sooner: to find a slow hoist late costs clearance.
_FAR_GAIN, _LIKELY = 0.035, 1.25
# A gain in use is kept until the estimate is this far from it, so that noise changes no plan.
_GAIN_STEP = 0.002


@dataclass(frozen=True, slots=True)
class PlantParameters:
    gains: tuple[float, ...]
    bands: tuple[float, ...]
    """The speeds below which the drives may ignore a setpoint."""
    lateness: float = 0.0
    """The slowest drive's lag plus dead time."""
    length: float = 0.0
    """How much longer the pendulum swings than is declared."""

    @classmethod
    def ideal(cls, axis_count: int) -> "PlantParameters":
        return cls((1.0,) * axis_count, (0.0,) * axis_count)

    def updated(self, at: Belief, mean: Array, covariance: Array) -> "PlantParameters":
        values, spreads = mean.tolist(), np.sqrt(np.abs(covariance.diagonal())).tolist()
        gains = []
        for used, gain, spread in zip(self.gains, values[at.gains], spreads[at.gains], strict=True):
            first_step = min(_SIGNIFICANT * spread, max(_FAR_GAIN, _LIKELY * spread))
            moved = abs(gain - used) > max(_GAIN_STEP, first_step if used == 1 else spread)
            gains.append(gain if moved else used)
        length, spread = values[at.length], spreads[at.length]
        is_known = abs(length) > (1 if self.length else _SIGNIFICANT) * spread
        return PlantParameters(
            tuple(gains),
            tuple(map(operator.add, values[at.bands], spreads[at.bands])),
            max(map(operator.add, values[at.lags], values[at.delays])),
            length if is_known else 0.0,
        )
