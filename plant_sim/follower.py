"""The protocol's rules for a plant: which control applies at which time."""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass

# Far more than a working controller has waiting, even behind a slow link.
_MOST_WAITING = 256


@dataclass(frozen=True, slots=True)
class Schedule:
    """All that a plant needs of a trajectory message: `u[k]` holds over `[t[k], t[k+1])`."""

    run: str
    state_seq: int
    seq: int
    t: list[float]
    u: list[list[float]]


class Follower:
    def __init__(self) -> None:
        self.newest: Schedule | None = None
        self._active: Schedule | None = None
        self._waiting: deque[tuple[float, Schedule]] = deque(maxlen=_MOST_WAITING)

    def accept(self, schedule: Schedule, arrival: float) -> bool:
        """Queue a schedule for its `t[0]`, or for its arrival if late, unless it is outdated."""
        # A restarted controller counts `seq` from zero again, but `state_seq` is the plant's own.
        newest = self.newest
        if newest and (schedule.state_seq, schedule.seq) <= (newest.state_seq, newest.seq):
            return False
        takeover = max(schedule.t[0], arrival)
        while self._waiting and self._waiting[-1][0] >= takeover:
            self._waiting.pop()
        self._waiting.append((takeover, schedule))
        self.newest = schedule
        return True

    def control(self, now: float) -> tuple[list[float] | None, float]:
        """The control at `now`, None if the crane must brake, and the time until which it holds."""
        while self._waiting and self._waiting[0][0] <= now:
            _, self._active = self._waiting.popleft()
        takeover = self._waiting[0][0] if self._waiting else math.inf
        active = self._active
        if active is None or now >= active.t[-1]:
            return None, takeover
        interval = bisect_right(active.t, now)
        return active.u[interval - 1], min(active.t[interval], takeover)
