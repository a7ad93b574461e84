"""Recognises states that were queued during an outage, though the hosts' clocks are unrelated.

A state's lag is its arrival on our clock less its `t`. A backlog shows as a lag that has jumped and
then falls quickly. A plant that merely paused has one that has jumped and stays.
"""

import math

from fslp_rt.values import Measurement

# In seconds: a jump of the lag that is suspect; how long it must have stopped falling; and the
# longest that a plant is kept waiting.
_JUMP, _STEADY_FOR, _LONGEST_WAIT = 0.5, 0.2, 2.0


class Backlog:
    _least_lag: float
    _began: float
    _fell_at: float

    def __init__(self, period: float) -> None:
        self._period, self._jump = period, max(_JUMP, 3 * period)
        self._usual_lag = math.inf
        self._end_wait()

    def begin_run(self, first: Measurement) -> None:
        """A plant that has been sending for a while may have queued its states all along."""
        self._usual_lag = -math.inf if first.seq * self._period > self._jump else math.inf
        self._end_wait()

    def is_current(self, t: float, arrived: float, now: float) -> bool:
        """Whether to answer the newest state. Ask again while it is the newest."""
        lag = arrived - t
        if lag > self._usual_lag + self._jump:
            self._began = min(self._began, now)
            if lag < self._least_lag - 2 * self._period:
                self._least_lag, self._fell_at = lag, now
            steady = now - self._fell_at >= max(_STEADY_FOR, 2 * self._period)
            if not steady and now - self._began < _LONGEST_WAIT:
                return False
        self._usual_lag = lag
        self._end_wait()
        return True

    def _end_wait(self) -> None:
        self._least_lag = self._began = self._fell_at = math.inf
