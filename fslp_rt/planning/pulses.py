"""A motion of the axes that is put together from simple speed profiles."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.machine.limits import Limits
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_POS, AXIS_VEL, ROPE, STATE_SIZE
from fslp_rt.values import Array

# Radians of swing in one interval, so that a rollout of it stays accurate.
_LONGEST_PHASE = 1.0
_MAX_PIECES = 1000


@dataclass(frozen=True, slots=True)
class _Pulse:
    """A part of an axis's speed: linear between its knots, and zero outside them."""

    axis: int
    times: tuple[float, ...]
    speeds: tuple[float, ...]

    def at(self, times: Array) -> Array:
        return np.interp(times, self.times, self.speeds, 0.0, 0.0)


class Pulses:
    """Starts from state `x`. A subclass adds the pulses, and sets the `duration`."""

    duration: float

    def __init__(self, x: Array, limits: Limits, pendulum: Pendulum) -> None:
        self._x, self._rate = x, pendulum.rate
        self._max_vel, self._max_acc = limits.max_vel.tolist(), limits.max_acc.tolist()
        self._pulses: list[_Pulse] = []
        self._shortest_rope = float(x[ROPE])

    @property
    def swing_rate(self) -> float:
        """On the shortest rope of the motion."""
        return self._rate(self._shortest_rope)

    def ramps(self, axis: int) -> list[tuple[float, float]]:
        """The times from and to which the axis's speed changes."""
        pulses = [pulse.times for pulse in self._pulses if pulse.axis == axis]
        return [(times[k], times[k + 1]) for times in pulses for k in range(0, len(times), 2)]

    def exact(self, start_time: float) -> Motion:
        """The motion with a node at each switch. Only cart and rope are filled in."""
        knots = np.sort([0.0, self.duration, *(t for pulse in self._pulses for t in pulse.times)])
        knots = knots[np.diff(knots, prepend=-1.0) > 1e-5]
        longest = max(_LONGEST_PHASE / self.swing_rate, self.duration / _MAX_PIECES)
        firsts = np.append(0, np.ceil(np.diff(knots) / longest).cumsum())
        times = np.interp(np.arange(firsts[-1] + 1), firsts, knots)
        return self._through(start_time, times, self._speeds_at(times))

    def sampled(self, start_time: float, times: Array) -> Motion:
        """Nearly the same motion with nodes at `times`, which count from its start.

        Each node has the mean speed around it, so the axes go no further than they really do.
        """
        exact, speeds = self.exact(0.0), self._speeds_at(times)
        middles = (times[1:] + times[:-1]) / 2
        ways = exact.travel(middles)[1] + middles[:, None] * speeds[0]
        ways[0], ways[-1] = middles[0] * speeds[0], exact.x[-1, AXIS_POS] - exact.x[0, AXIS_POS]
        speeds[1:-1] = np.diff(ways, axis=0) / np.diff(middles)[:, None]
        return self._through(start_time, times, speeds)

    def _speeds_at(self, times: Array) -> Array:
        speeds = np.zeros((len(times), AXIS_COUNT))
        for pulse in self._pulses:
            speeds[:, pulse.axis] += pulse.at(times)
        return speeds

    def _through(self, start_time: float, times: Array, speeds: Array) -> Motion:
        x, steps = np.zeros((len(times), STATE_SIZE)), np.diff(times)[:, None]
        x[:, AXIS_VEL] = speeds
        x[1:, AXIS_POS] = np.cumsum(steps * (speeds[1:] + speeds[:-1]) / 2, axis=0)
        x[:, AXIS_POS] += self._x[AXIS_POS]
        return Motion(start_time + times, x, (speeds[1:] - speeds[:-1]) / steps)

    def _brake(self, axis: int) -> tuple[float, float]:
        position, speed = float(self._x[axis]), float(self._x[AXIS_VEL][axis])
        if abs(speed) < 1e-9:
            return position, 0.0
        time = max(abs(speed) / self._max_acc[axis], 1e-2)
        self._pulses.append(_Pulse(axis, (0.0, time), (speed, 0.0)))
        return position + speed * time / 2, time

    def _trapezoid(
        self, axis: int, time: float, distance: float, speed: float, acceleration: float
    ) -> float:
        if abs(distance) < 1e-7:
            return time
        speed = min(speed, 0.99 * math.sqrt(abs(distance) * acceleration))
        ramp, cruise_end = speed / acceleration, time + abs(distance) / speed
        speed = math.copysign(speed, distance)
        times = (time, time + ramp, cruise_end, cruise_end + ramp)
        self._pulses.append(_Pulse(axis, times, (0.0, speed, speed, 0.0)))
        return times[-1]
