"""Which controls the plant is applying, as far as the controller can tell."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from fslp_rt.crane.course import SHORTEST_INTERVAL
from fslp_rt.crane.state import AXIS_COUNT
from fslp_rt.values import Measurement, Trajectory

_REMEMBERED_TRAJECTORIES = 128
_REMEMBERED_DELAYS = 20
# As a share of the period: how far a state's time may be from where it is due.
_SAME_TIME = 0.5
_ZEROS = (0.0,) * AXIS_COUNT


@dataclass(frozen=True, slots=True)
class Piece:
    end: float
    u: Sequence[float] | None
    """None where the plant has no trajectory and brakes."""
    doubt: Sequence[float] = _ZEROS
    """How different the control would be, had the trajectory not arrived in time."""


@dataclass(slots=True)
class _Sent:
    seq: int
    measured_at: float
    t: list[float]
    u: list[list[float]]
    effective_from: float
    """Infinite while the trajectory is taken for lost."""
    missing_for: float = 0.0
    received: bool = False
    witnessed: bool = True
    """False if the state that would have shown it to be late never came."""

    def confirmed(self, wary: bool) -> bool:
        """The plant is known to have had it in time."""
        return self.received and not self.missing_for and (self.witnessed or not wary)

    def piece_at(self, time: float) -> tuple[float, list[float] | None]:
        index = bisect_right(self.t, time + SHORTEST_INTERVAL)
        return (self.t[index], self.u[index - 1]) if index < len(self.t) else (math.inf, None)


class History:
    """The trajectories sent so far, and what the plant has said about them.

    A plant that reports `trajectory_seq` shows which were lost and how late the others come. For
    any other plant, every trajectory is taken to arrive, with a doubt that the estimator weighs.
    """

    def __init__(self, earlier_doubt: Sequence[float] | None = None) -> None:
        """Give `earlier_doubt` if the plant may still be following another controller."""
        self._earlier_doubt = earlier_doubt
        self._sent: deque[_Sent] = deque()
        self._delays: deque[float] = deque(maxlen=_REMEMBERED_DELAYS)
        self.lateness = 0.0
        """How long after its first time a trajectory usually arrives, at worst."""
        self.reports = False
        """The plant sends `trajectory_seq`."""
        self._acknowledged = False

    @property
    def heard(self) -> bool:
        """The plant has had one of these trajectories, or must be taken to have."""
        return self._acknowledged or (bool(self._sent) and not self.reports)

    @property
    def missed_first(self) -> bool:
        """The plant has just reported that the first trajectory did not come in time."""
        return self.reports and not self._acknowledged and len(self._sent) == 1

    def record(self, seq: int, measured_at: float, trajectory: Trajectory) -> None:
        t = trajectory.t.tolist()
        self._sent.appendleft(_Sent(seq, measured_at, t, trajectory.u.tolist(), t[0]))
        if len(self._sent) > _REMEMBERED_TRAJECTORIES:
            oldest = self._sent.pop()
            # A plant that hears nothing more follows the last that it got, however old.
            if oldest.received and not any(sent.received for sent in self._sent):
                self._sent[-1] = oldest

    def acknowledge(self, measurement: Measurement) -> bool:
        """True for a plant's first report, if trajectories have been taken for granted by then."""
        unreported = not self.reports and len(self._sent) > 1
        self.reports |= measurement.trajectory_seq is not None
        self._note_report(measurement.trajectory_seq, measurement.t)
        return unreported and self.reports

    def _note_report(self, held: int | None, now: float) -> None:
        # A number that was never sent belongs to an earlier controller.
        if held is None or not self._sent or held > self._sent[0].seq:
            return
        newest = next((sent for sent in self._sent if sent.seq == held), None)
        if newest is not None and not newest.received:
            newest.received = self._acknowledged = True
            newest.witnessed = now < newest.t[0] + _SAME_TIME * (newest.t[0] - newest.measured_at)
            self._delays.append(newest.missing_for)
            if newest.missing_for:
                arrival = (newest.measured_at + newest.missing_for + now) / 2
                newest.effective_from = max(newest.t[0], arrival)
        delays = sorted(self._delays) or [0.0]
        usual, self.lateness = delays[len(delays) // 2], delays[len(delays) * 4 // 5]
        for sent in self._sent:
            if sent.seq <= held:
                break
            sent.missing_for = now - sent.measured_at
            overdue = sent.missing_for > usual + SHORTEST_INTERVAL
            sent.effective_from = math.inf if overdue else max(sent.t[0], now + SHORTEST_INTERVAL)

    def piece_at(self, time: float, wary: bool = False) -> Piece:
        """The control in force at `time`, and until when.

        If `wary`, a trajectory is in doubt unless a state has shown that it came in time.
        """
        end, governing = math.inf, []
        for sent in self._sent:
            if sent.effective_from > time + SHORTEST_INTERVAL:
                end = min(end, sent.effective_from)
                continue
            governing.append(sent)
            if sent.confirmed(wary) or len(governing) == 2:
                break
        if not governing and self._earlier_doubt is not None:
            return Piece(end, _ZEROS, self._earlier_doubt)
        until, u = governing[0].piece_at(time) if governing else (math.inf, None)
        if u is None:
            return Piece(end, None)
        if governing[0].confirmed(wary):
            return Piece(min(end, until), u)
        other = (governing[1].piece_at(time)[1] if len(governing) == 2 else None) or _ZEROS
        return Piece(min(end, until), u, [abs(a - b) for a, b in zip(u, other, strict=True)])
