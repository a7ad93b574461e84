"""What the crane's sensors make of the truth."""

import random

from fslp_rt.config.plant import PlantConfig
from plant_sim.physics import State


class Sensors:
    def __init__(self, settings: PlantConfig) -> None:
        self._random = random.Random(f"{settings.seed} sensors")
        # Each measured entry's bias, noise and resolution.
        self._channels = [
            (0.0, settings.position_noise, settings.position_resolution),
            (-settings.rope_offset, settings.position_noise, settings.position_resolution),
            (0.0, settings.angle_noise, settings.angle_resolution),
        ]
        if not settings.positions_only:
            self._channels += [
                (0.0, settings.velocity_noise, 0.0),
                (0.0, settings.velocity_noise, 0.0),
                (0.0, settings.angle_vel_noise, 0.0),
            ]

    def read(self, state: State) -> tuple[float | None, ...]:
        reading: list[float | None] = [None] * len(state)
        for index, (bias, noise, resolution) in enumerate(self._channels):
            value = state[index] + bias
            if noise:
                value += self._random.gauss(0.0, noise)
            reading[index] = round(value / resolution) * resolution if resolution else value
        return tuple(reading)
