"""The setpoints' recent past, from which a drive with a dead time still takes its own."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from fslp_rt.machine.motion import Motion

_Node = tuple[float, float, float]
"""One axis's control from here on, its setpoint, and the way that the setpoint has covered."""


class Ramps:
    """Only differences count, so it keeps a clock of its own, and its setpoints start at zero."""

    def __init__(self, axis_count: int, longest_delay: float) -> None:
        self._longest_delay = longest_delay
        self._times = [-longest_delay - 1.0]
        self._nodes: list[list[_Node]] = [[(0.0, 0.0, 0.0)] for _ in range(axis_count)]
        self._now, self._ends = 0.0, [(0.0, 0.0)] * axis_count
        self.keep()

    def extend(self, u: Sequence[float], duration: float) -> None:
        """Add one constant control, for the time being."""
        self._times.append(self._now)
        self._now, ends = self._now + duration, []
        for axis, (speed, way) in enumerate(self._ends):
            self._nodes[axis].append((u[axis], speed, way))
            change = u[axis] * duration
            ends.append((speed + change, way + (speed + change / 2) * duration))
        self._ends = ends

    def keep(self) -> None:
        """What has been added so far has happened."""
        if (old := bisect_right(self._times, self._now - self._longest_delay) - 1) > 0:
            self._drop(slice(old))
        self._kept = len(self._times), self._now, self._ends

    def rewind(self) -> None:
        """Drop what has been added since `keep`."""
        count, self._now, self._ends = self._kept
        if count < len(self._times):
            self._drop(slice(count, None))

    def recent(self, now: float, state_size: int) -> Motion:
        """The controls that it holds, on a clock on which they end at `now`. It has no states."""
        t = np.array([*self._times, self._now]) + (now - self._now)
        return Motion(t, np.empty((0, state_size)), np.array(self._nodes)[:, :, 0].T)

    def held_back(self, delays: Sequence[float]) -> tuple[list[float], list[float], list[float]]:
        """For each axis over its last delay: the change of setpoint, the way, and the way beyond
        that at the present setpoint."""
        times, now, changes, ways, beyond = self._times, self._now, [], [], []
        for axis, delay in enumerate(delays):
            index = bisect_right(times, now - delay, 1) - 1
            (control, first, covered), (speed, way) = self._nodes[axis][index], self._ends[axis]
            elapsed = now - delay - times[index]
            way = way - covered - (first + control * elapsed / 2) * elapsed
            changes.append(speed - first - control * elapsed)
            ways.append(way)
            beyond.append(way - speed * delay)
        return changes, ways, beyond

    def _drop(self, nodes: slice) -> None:
        del self._times[nodes]
        for axis in self._nodes:
            del axis[nodes]
