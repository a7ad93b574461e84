"""The `[arrival]` section: when the load counts as placed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fslp_rt.config.control import CraneConfig, EstimatorConfig
from fslp_rt.config.schema import key

LEAST_DISTANCE, LEAST_SPEED = 0.005, 0.02
"""The lab crane's bounds, below which no default goes."""
# No move leaves every length of pendulum still, and nothing sees what is left.
_WITHOUT_SENSOR = 2


class ArrivalBounds(NamedTuple):
    distance: float
    speed: float
    patience: float


@dataclass(frozen=True)
class ArrivalConfig:
    """A key that is None is derived from the crane's size and noise."""

    distance: float | None = key(None, at_least=1e-4, at_most=100.0, unit="m")
    """How far the load may be from its target, sway included."""
    speed: float | None = key(None, at_least=1e-4, at_most=10.0)
    """How fast each axis may still move the load."""
    patience: float | None = key(None, at_least=0.1, at_most=1e6)
    """Seconds of trying to settle the load, after which the controller gives up."""

    def bounds(self, crane: CraneConfig, sensors: EstimatorConfig) -> ArrivalBounds:
        rope = crane.rope_range[1]
        rate = math.sqrt(9.81 / rope)
        for_size = min(rope / 400, math.sqrt(rope) / 100)
        encoders = crane.machine.arms * sensors.encoder_noise(crane.machine)[0]
        for_noise = max(5 * encoders.max(), rope * sensors.angle_noise)
        factor = 1 if sensors.angle_sensor else _WITHOUT_SENSOR
        distance = self.distance or factor * float(max(LEAST_DISTANCE, for_size, for_noise))
        speed = self.speed or max(LEAST_SPEED, distance * rate)
        return ArrivalBounds(distance, speed, self.patience or 10 * math.tau / rate)
