"""Drives that take a speed setpoint, with their flaws. Their lag is part of the physics."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from fslp_rt.config import Config
from plant_sim.adapter import ROUND_OFF
from plant_sim.failures import Failures
from plant_sim.physics import Body, Recorder

# An emergency stop brakes this many times as hard as the controller may.
_BRAKE_FORCE = 2.0
_SAME_SPEED = 1e-9


class _Ramp(NamedTuple):
    start: float
    setpoint: float
    slope: float


class Drives:
    def __init__(self, config: Config, speeds: Sequence[float]) -> None:
        limits = config.crane.axes
        flaws = [config.plant.drive(axis) for axis in limits]
        self._gains = [each.gain for each in flaws]
        self._dead_times_ms = [each.dead_time_ms for each in flaws]
        self._dead_bands = [
            each.dead_band * axis.max_vel for each, axis in zip(flaws, limits.values(), strict=True)
        ]
        self._brakes = [_BRAKE_FORCE * axis.max_acc for axis in limits.values()]
        self._speeds = list(speeds)  # that the drives are heading for
        self._ramps = [deque([_Ramp(0.0, speed, 0.0)]) for speed in speeds]

    def take(self, now: float, setpoints: Sequence[float], slopes: Sequence[float]) -> None:
        """The setpoints now, and how they change until the next call."""
        for axis, ramps in enumerate(self._ramps):
            ramps.append(
                _Ramp(now + self._dead_times_ms[axis] / 1e3, setpoints[axis], slopes[axis])
            )

    def run(self, crane: Body, until: float, failures: Failures, record: Recorder) -> None:
        """Move the crane on to `until`. No failure may begin or end before then."""
        while (now := crane.t) < until:
            end, accelerations = until, []
            for axis, ramps in enumerate(self._ramps):
                while len(ramps) > 1 and ramps[1].start <= now + ROUND_OFF:
                    ramps.popleft()
                end = min(end, ramps[1].start) if len(ramps) > 1 else end
                if failures.jams(axis):
                    crane.block(axis)
                    self._speeds[axis] = 0.0
                    acceleration, lasts = 0.0, math.inf
                elif failures.emergency_stop:
                    acceleration, lasts = self._brake(crane, axis)
                else:
                    acceleration, lasts = self._follow(crane, axis, ramps[0], failures.slip(axis))
                accelerations.append(acceleration)
                end = min(end, now + max(lasts, ROUND_OFF * (1 + now)))
            crane.drive(*accelerations, until if end > until - ROUND_OFF else end, record)
            for axis, acceleration in enumerate(accelerations):
                self._speeds[axis] += acceleration * (crane.t - now)

    def _follow(self, crane: Body, axis: int, ramp: _Ramp, slip: float) -> tuple[float, float]:
        slope, band = ramp.slope, self._dead_bands[axis]
        setpoint, lasts = ramp.setpoint + slope * (crane.t - ramp.start), math.inf
        if band and slope:
            crossings = ((edge - setpoint) / slope for edge in (-band, band))
            lasts = min((time for time in crossings if time > ROUND_OFF), default=math.inf)
        if abs(setpoint + slope * min(lasts / 2, 1e-6)) < band:
            setpoint = slope = 0.0
        self._head_for(crane, axis, self._gains[axis] * setpoint + slip)
        return self._gains[axis] * slope, lasts

    def _brake(self, crane: Body, axis: int) -> tuple[float, float]:
        speed = self._speeds[axis]
        if abs(speed) < 1e-6:
            self._head_for(crane, axis, 0.0)
            return 0.0, math.inf
        return -math.copysign(self._brakes[axis], speed), abs(speed) / self._brakes[axis]

    def _head_for(self, crane: Body, axis: int, speed: float) -> None:
        if abs(jump := speed - self._speeds[axis]) > _SAME_SPEED:
            crane.step_speed(axis, jump)
            self._speeds[axis] = speed
