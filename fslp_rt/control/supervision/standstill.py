"""Notices an axis that stands still although it is asked to go to and fro.

Each of those requests may be too brief for the following error, which allows for a slow drive.
But even the slowest healthy drive would get somewhere.
"""

import math

# The reading stands while it is within this many standard deviations of one place.
_SIGMAS = 6.0
# The way that must have been asked for, in windows of following error.
_WINDOWS = 2.0


class Standstill:
    def __init__(self, lag: float) -> None:
        self._lag = lag
        self.begin(-math.inf, math.inf)

    def begin(self, time: float, position: float) -> None:
        self.since, self._position = time, position
        self._speed = self._way = self._least = self._most = 0.0

    @property
    def asked_way(self) -> float:
        return self._most - self._least

    def advance(self, least_speed: float, span: float) -> None:
        """`least_speed` is the setpoint less all that a healthy drive may ignore."""
        self._speed += (least_speed - self._speed) * -math.expm1(-span / self._lag)
        self._way += self._speed * span
        self._least, self._most = min(self._least, self._way), max(self._most, self._way)

    def ratio(self, time: float, position: float, noise: float, window: float) -> float:
        """Past 1, the axis has stalled."""
        if not abs(position - self._position) <= _SIGMAS * noise:
            self.begin(time, position)
        return self.asked_way / (_WINDOWS * window)
