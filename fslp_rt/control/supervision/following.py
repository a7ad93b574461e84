"""Is an axis where a healthy drive could have taken it?

The setpoint's recent extremes, let go as slowly as the slowest healthy drive would, bound the speed
of every drive that responds at least as fast. Summed, they bound the position. The residual is what
a reading of either lies beyond that.
"""

import math
from collections import deque

from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision.check import Check, Sample
from fslp_rt.control.supervision.reach import Reach
from fslp_rt.control.supervision.tolerances import Tolerances


class Following(Check):
    kind, involves_drive = "following", True

    def __init__(self, tolerances: Tolerances, index: int, unsettled: float = 0.0) -> None:
        """At first the axis's speed may be `unsettled` from its setpoint, either way."""
        super().__init__(tolerances, index)
        self._asked: deque[tuple[float, float]] = deque()
        self._slowest, self._fastest, self._reach = -unsettled, unsettled, Reach()

    @property
    def sound_until(self) -> float:
        # A drive that does not set off passes for a slow one, and then uses up the error allowed.
        return self.cusum.onset - 2 * self._tolerances.response

    def accepts(self, sample: Sample, asked: Asked, is_believed: bool) -> bool:
        """A reading that is not believed can count against the axis, but not for it."""
        low, high = self._advance(asked)
        tolerances, axis = self._tolerances, self.index
        position, noise = sample.reading[axis], sample.noise[axis]
        if math.isnan(position):
            return False
        residual = (self._reach.excess(position) - tolerances.error[axis]) / noise
        speed, speed_noise = sample.reading[self._speed_index], sample.noise[self._speed_index]
        if not math.isnan(speed):
            residual = max(residual, max(low - speed, speed - high) / speed_noise)
        if (accepted := self._accepts(sample.time, residual)) and is_believed:
            self._reach.narrow(position, tolerances.sure_sigmas * noise)
        return accepted

    def _advance(self, asked: Asked) -> tuple[float, float]:
        """Returns the least and the most speed of a healthy drive since the last sample."""
        tolerances, axis, nodes, recent = self._tolerances, self.index, asked.nodes, self._asked
        began, span = nodes[0][0], nodes[-1][0] - nodes[0][0]
        if not recent:
            self._slowest += nodes[0][1][axis]
            self._fastest += nodes[0][1][axis]
        recent.extend([(time, speeds[axis]) for time, speeds in nodes[bool(recent) :]])
        while len(recent) > 1 and recent[1][0] <= began - tolerances.dead_time:
            recent.popleft()
        speeds = [speed for _, speed in recent]
        least, most, kept = min(speeds), max(speeds), math.exp(-span / tolerances.lag)
        slowest, fastest = min(self._slowest, least), max(self._fastest, most)
        share, creep = tolerances.settings.speed_tolerance, tolerances.creep[axis]
        below, above = asked.errors[axis]
        low = slowest - share * abs(slowest) - creep - below
        high = fastest + share * abs(fastest) + creep + above
        self._reach.advance(low, high, span)
        self._slowest = least + kept * (slowest - least)
        self._fastest = most + kept * (fastest - most)
        return low, high
