"""What the crane's sensors make of the truth."""

import math
import random
from collections import deque
from collections.abc import Sequence

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.plant import SENSOR_FAILURES, FailureConfig, PlantConfig
from plant_sim.state import Entries, State


class Sensors:
    def __init__(self, settings: PlantConfig, crane: CraneConfig, has_angles: bool = True) -> None:
        kind, arms = crane.geometry, crane.machine.arms.tolist()
        self._wrapping = crane.machine.wrapping if settings.wrapping_encoder else []
        self._absent = () if has_angles else kind.sway
        self._kind, self._entries = kind, Entries(len(kind.axes))
        self._random = random.Random(f"{settings.seed} sensors")
        self._spikes = random.Random(f"{settings.seed} spikes")
        self._at_onset: dict[FailureConfig, list[float]] = {}
        self._angle_delay = settings.angle_delay_ms / 1e3
        self._recent: deque[tuple[float, State]] = deque()
        # Each measured entry's bias, noise and resolution.
        self._channels = [
            (-settings.rope_offset * (axis == "rope"), *_encoder(settings, axis, arm))
            for axis, arm in zip(kind.axes, arms, strict=True)
        ]
        for offset in (settings.angle_offset, settings.side_angle_offset)[: len(kind.sway)]:
            self._channels.append((offset, settings.angle_noise, settings.angle_resolution))
        if not settings.positions_only:
            self._channels += [(0.0, settings.velocity_noise / arm, 0.0) for arm in arms]
            self._channels += [(0.0, settings.angle_vel_noise, 0.0)] * len(kind.sway)

    def follow(self, time: float, state: State) -> None:
        """Call whenever the motion changes abruptly, and before each reading."""
        recent = self._recent
        recent.append((time, state))
        while len(recent) > 1 and recent[1][0] <= time - self._angle_delay:
            recent.popleft()

    def read(self, state: State, failures: Sequence[FailureConfig]) -> tuple[float | None, ...]:
        reading, seen, entries = [], list(state), self._entries
        if self._angle_delay:
            for angle in range(entries.axes, entries.coordinates):
                seen[angle :: entries.coordinates] = self._late_swing(angle)
        for value, (bias, noise, resolution) in zip(seen, self._channels, strict=False):
            value += bias
            if noise:
                value += self._random.gauss(0.0, noise)
            reading.append(round(value / resolution) * resolution if resolution else value)
        for failure in failures:
            if failure.kind in SENSOR_FAILURES and failure.kind != "missing":
                self._spoil(reading, failure)
        for axis in self._wrapping:
            reading[axis] = math.remainder(reading[axis], math.tau)
        sent: list[float | None] = [*reading, *[None] * (len(state) - len(reading))]
        for name in (*self._absent, *(each.part for each in failures if each.kind == "missing")):
            sent[entries.axes + self._kind.sway.index(name) :: entries.coordinates] = None, None
        return tuple(sent)

    def _late_swing(self, entry: int) -> tuple[float, float]:
        """An angle and its speed, on the cubic through the two samples around that time."""
        (began, state), time = self._recent[0], self._recent[-1][0] - self._angle_delay
        with_speed = slice(entry, None, self._entries.coordinates)
        angle, speed = state[with_speed]
        if time <= began:
            return angle, speed
        ended, state = self._recent[1]
        next_angle, next_speed = state[with_speed]
        share, mean = (time - began) / (ended - began), (next_angle - angle) / (ended - began)
        square, cube = 3 * mean - 2 * speed - next_speed, speed + next_speed - 2 * mean
        angle += (time - began) * (speed + share * (square + share * cube))
        return angle, speed + share * (2 * square + 3 * share * cube)

    def _spoil(self, reading: list[float], failure: FailureConfig) -> None:
        at_onset, size = self._at_onset.setdefault(failure, list(reading)), failure.size or 0.0
        position = (*self._kind.axes, *self._kind.sway).index(failure.part)
        if failure.kind == "spiking":
            if self._spikes.random() < failure.share:
                reading[position] += self._spikes.choice((-size, size))
            return
        if failure.kind == "jumped":
            reading[position] += size
            return
        both = range(position, len(reading), self._entries.coordinates)
        for index in {"both": both, "position": both[:1], "speed": both[1:]}[failure.reading]:
            if failure.kind == "frozen":
                reading[index] = at_onset[index]
            elif failure.kind == "scaled":
                reading[index] *= size
            elif index < self._entries.axes:  # An encoder counts backwards.
                reading[index] = 2 * at_onset[index] - reading[index]
            else:
                reading[index] = -reading[index]


def _encoder(settings: PlantConfig, axis: str, arm: float) -> tuple[float, float]:
    """Its noise and its resolution. Those of the cart's are as seen at the end of the `arm`."""
    noise, resolution = settings.get(f"{axis}_noise"), settings.get(f"{axis}_resolution")
    return (
        settings.position_noise / arm if noise is None else noise,
        settings.position_resolution / arm if resolution is None else resolution,
    )
