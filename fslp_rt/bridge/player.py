"""Turns trajectories into speed setpoints, by rules 3 to 6 of docs/reference/protocol.md."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from fslp_rt.config.control import CraneConfig

# Far more than a working controller has waiting, even behind a slow link.
_MOST_WAITING = 256


class Plan(NamedTuple):
    t: Sequence[float]
    speed: Sequence[Sequence[float]]
    """For each time, a setpoint for each axis."""


class Player:
    def __init__(self, crane: CraneConfig) -> None:
        self._max_vel = [axis.max_vel for axis in crane.axes.values()]
        self._max_acc = [axis.max_acc for axis in crane.axes.values()]
        self._plans: deque[Plan] = deque(maxlen=_MOST_WAITING)
        """The one in force, then those that wait for their `t[0]`."""
        self.speeds = [0.0] * len(crane.axes)

    def accept(self, plan: Plan) -> None:
        while self._plans and self._plans[-1].t[0] >= plan.t[0]:
            self._plans.pop()
        self._plans.append(plan)

    def brake(self) -> None:
        """Drop every plan, so that the setpoints ramp down."""
        self._plans.clear()

    def halt(self) -> None:
        """For drives that have been stopped by other means: a ramp would start them again."""
        self.brake()
        self.speeds = [0.0] * len(self.speeds)

    def advance(self, until: float, duration: float) -> list[float]:
        """The setpoints at `until`, `duration` after the last: within the limits, with no jump."""
        for axis, wanted in enumerate(self._wanted(until)):
            speed, most = self.speeds[axis], self._max_acc[axis] * duration
            reachable = min(max(wanted, speed - most), speed + most)
            self.speeds[axis] = min(max(reachable, -self._max_vel[axis]), self._max_vel[axis])
        return self.speeds

    def _wanted(self, time: float) -> list[float]:
        plans = self._plans
        while len(plans) > 1 and plans[1].t[0] < time:
            plans.popleft()
        if not plans or not 0 < (node := bisect_right(plans[0].t, time)) < len(plans[0].t):
            return [0.0] * len(self.speeds)
        times, speeds = plans[0]
        share = (time - times[node - 1]) / (times[node] - times[node - 1])
        return [a + share * (b - a) for a, b in zip(speeds[node - 1], speeds[node], strict=True)]
