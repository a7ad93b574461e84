"""Turns trajectories into the drives' speed setpoints, in either of the protocol's two ways."""

import math
from collections.abc import Sequence

from fslp_rt.config import Config
from plant_sim.follower import Follower

ROUND_OFF = 1e-11
"""A `t[0]` falls on a period's boundary but for this; a step across the gap would be wasted."""
_SAME_SPEED = 1e-9


class Adapter:
    def __init__(self, config: Config, speeds: Sequence[float]) -> None:
        self.follower = Follower()
        self.plays_speed = config.plant.adapter == "speed"
        self.setpoints = list(speeds)
        self._max_acc = [axis.max_acc for axis in config.crane.axes.values()]

    def slopes(self, now: float) -> tuple[list[float], float]:
        """How fast each setpoint changes from `now`, and until when."""
        schedule, k, until = self.follower.in_force(now + ROUND_OFF)
        if schedule is not None and not (self.plays_speed and schedule.speed):
            return schedule.u[k], until
        slopes = []
        for axis, limit in enumerate(self._max_acc):
            wanted = slope = 0.0
            if schedule is not None and schedule.speed:
                first, last = schedule.speed[k][axis], schedule.speed[k + 1][axis]
                slope = (last - first) / (schedule.t[k + 1] - schedule.t[k])
                wanted = first + slope * (now - schedule.t[k])
            gap = wanted - self.setpoints[axis]
            # A setpoint never jumps: it catches up at the full acceleration.
            closing = limit - math.copysign(1.0, gap) * slope
            caught_up = now + abs(gap) / closing if closing > 0 else math.inf
            if abs(gap) > _SAME_SPEED and caught_up > now:
                slope, until = math.copysign(limit, gap), min(until, caught_up)
            else:
                self.setpoints[axis] = wanted
            slopes.append(max(-limit, min(limit, slope)))
        return slopes, until

    def advance(self, slopes: Sequence[float], duration: float) -> None:
        self.setpoints = [a + b * duration for a, b in zip(self.setpoints, slopes, strict=True)]

    def drop_setpoints(self) -> None:
        self.setpoints = [0.0] * len(self.setpoints)
