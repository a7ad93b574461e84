"""What the crane's sensors make of the truth."""

import random
from collections import deque
from collections.abc import Sequence

from fslp_rt.config.plant import SENSOR_FAILURES, FailureConfig, PlantConfig
from plant_sim.failures import PARTS
from plant_sim.physics import State


class Sensors:
    def __init__(self, settings: PlantConfig) -> None:
        self._random = random.Random(f"{settings.seed} sensors")
        self._spikes = random.Random(f"{settings.seed} spikes")
        self._at_onset: dict[FailureConfig, list[float]] = {}
        self._angle_delay = settings.angle_delay_ms / 1e3
        self._swings: deque[tuple[float, float, float]] = deque()
        # Each measured entry's bias, noise and resolution.
        self._channels = [
            (0.0, settings.position_noise, settings.position_resolution),
            (-settings.rope_offset, settings.position_noise, settings.position_resolution),
            (settings.angle_offset, settings.angle_noise, settings.angle_resolution),
        ]
        if not settings.positions_only:
            self._channels += [
                (0.0, settings.velocity_noise, 0.0),
                (0.0, settings.velocity_noise, 0.0),
                (0.0, settings.angle_vel_noise, 0.0),
            ]

    def follow(self, time: float, state: State) -> None:
        """Call whenever the motion changes abruptly, and before each reading."""
        swings = self._swings
        swings.append((time, state[2], state[5]))
        while len(swings) > 1 and swings[1][0] <= time - self._angle_delay:
            swings.popleft()

    def read(self, state: State, failures: Sequence[FailureConfig]) -> tuple[float | None, ...]:
        reading = []
        if self._angle_delay:
            angle, angle_vel = self._late_swing()
            state = (*state[:2], angle, *state[3:5], angle_vel)
        for value, (bias, noise, resolution) in zip(state, self._channels, strict=False):
            value += bias
            if noise:
                value += self._random.gauss(0.0, noise)
            reading.append(round(value / resolution) * resolution if resolution else value)
        for failure in failures:
            if failure.kind in SENSOR_FAILURES:
                self._spoil(reading, failure)
        return (*reading, *[None] * (len(state) - len(reading)))

    def _late_swing(self) -> tuple[float, float]:
        """On the cubic through the two samples around that time."""
        (began, angle, speed), time = self._swings[0], self._swings[-1][0] - self._angle_delay
        if time <= began:
            return angle, speed
        ended, next_angle, next_speed = self._swings[1]
        share, mean = (time - began) / (ended - began), (next_angle - angle) / (ended - began)
        square, cube = 3 * mean - 2 * speed - next_speed, speed + next_speed - 2 * mean
        angle += (time - began) * (speed + share * (square + share * cube))
        return angle, speed + share * (2 * square + 3 * share * cube)

    def _spoil(self, reading: list[float], failure: FailureConfig) -> None:
        at_onset, size = self._at_onset.setdefault(failure, list(reading)), failure.size or 0.0
        position = PARTS.index(failure.part)
        if failure.kind == "spiking":
            if self._spikes.random() < failure.share:
                reading[position] += self._spikes.choice((-size, size))
            return
        if failure.kind == "jumped":
            reading[position] += size
            return
        both = range(position, len(reading), len(PARTS))
        for index in {"both": both, "position": both[:1], "speed": both[1:]}[failure.reading]:
            if failure.kind == "frozen":
                reading[index] = at_onset[index]
            elif failure.kind == "scaled":
                reading[index] *= size
            elif index == position and failure.part != "angle":  # An encoder counts backwards.
                reading[index] = 2 * at_onset[index] - reading[index]
            else:
                reading[index] = -reading[index]
