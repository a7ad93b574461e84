"""The protocol's rules for a plant: which trajectory applies at which time."""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass

from fslp_rt.wire.protocol import TrajectoryMessage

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
    speed: list[list[float]] | None = None

    @classmethod
    def of(cls, message: TrajectoryMessage) -> "Schedule":
        trajectory = message.trajectory
        speed = None if trajectory.speed is None else trajectory.speed.tolist()
        t, u = trajectory.t.tolist(), trajectory.u.tolist()
        return cls(message.run, message.state_seq, message.seq, t, u, speed)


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

    def in_force(self, now: float) -> tuple[Schedule | None, int, float]:
        """The schedule at `now`, or None if the crane must brake; its interval; and until when."""
        while self._waiting and self._waiting[0][0] <= now:
            _, self._active = self._waiting.popleft()
        takeover = self._waiting[0][0] if self._waiting else math.inf
        active = self._active
        if active is None or now >= active.t[-1]:
            return None, 0, takeover
        node = bisect_right(active.t, now)
        return active, node - 1, min(active.t[node], takeover)
