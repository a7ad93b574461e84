"""Which controls the plant is applying, as far as the controller can tell."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.values import Measurement, Trajectory

_REMEMBERED_TRAJECTORIES = 128
_REMEMBERED_DELAYS = 20
# As a share of the period: how far a state's time may be from where it is due.
_SAME_TIME = 0.5


class Piece(NamedTuple):
    end: float
    u: Sequence[float] | None
    """None where the plant has no trajectory and brakes."""
    doubt: Sequence[float]
    """How different the control would be, had the trajectory not arrived in time."""


@dataclass(slots=True)
class _Sent:
    seq: int
    measured_at: float
    t: list[float]
    u: list[list[float]]
    speed: list[list[float]] | None
    """Only if the plant plays it. `u` then has its slopes."""
    unsmoothed: Motion | None
    effective_from: float
    """Infinite while the trajectory is taken for lost."""
    missing_for: float = 0.0
    received: bool = False
    witnessed: bool = True
    """False if the state that would have shown it to be late never came."""

    @property
    def confirmed(self) -> bool:
        """A state has shown that the plant had it in time."""
        return self.received and not self.missing_for and self.witnessed

    def piece_at(self, time: float) -> tuple[float, list[float] | None]:
        index = bisect_right(self.t, time + SHORTEST_INTERVAL)
        return (self.t[index], self.u[index - 1]) if index < len(self.t) else (math.inf, None)

    def catching_up(
        self, time: float, setpoints: Sequence[float], max_acc: Sequence[float]
    ) -> tuple[list[float], float]:
        """The slopes by which `setpoints` play `speed`, closing a gap at full rate; until when."""
        assert self.speed is not None
        k = bisect_right(self.t, time + SHORTEST_INTERVAL) - 1
        slopes, until = list(self.u[k]), self.t[k + 1]
        for axis, (slope, most) in enumerate(zip(self.u[k], max_acc, strict=True)):
            gap = self.speed[k][axis] + slope * (time - self.t[k]) - setpoints[axis]
            if abs(gap) > 4 * SHORTEST_INTERVAL * most:
                slopes[axis] = math.copysign(most, gap)
                if (closing := most - slope * math.copysign(1.0, gap)) > 0:
                    until = min(until, time + abs(gap) / closing)
        return slopes, until


class History:
    """The trajectories sent so far, and what the plant has said about them.

    A plant that reports `trajectory_seq` shows which were lost and how late the others come. For
    any other plant, every trajectory is taken to arrive, with a doubt that the estimator weighs.
    """

    def __init__(self, max_acc: Sequence[float], has_a_past: bool = False) -> None:
        """A plant that `has_a_past` may still be following another controller."""
        self._max_acc, self._has_a_past = max_acc, has_a_past
        self._zeros = (0.0,) * len(max_acc)
        self._sent: deque[_Sent] = deque()
        self._delays: deque[float] = deque(maxlen=_REMEMBERED_DELAYS)
        self.lateness = 0.0
        """How long after its first time a trajectory usually arrives, at worst."""
        self.reports = False
        """The plant sends `trajectory_seq`."""
        self.plays_speed = False
        """The plant sends `enabled`, and so is taken to play `speed`."""
        self._acknowledged = False

    @property
    def heard(self) -> bool:
        """The plant has had one of these trajectories, or must be taken to have."""
        return self._acknowledged or (bool(self._sent) and not self.reports)

    @property
    def missed_first(self) -> bool:
        """The plant has just reported that the first trajectory did not come in time."""
        return self.reports and not self._acknowledged and len(self._sent) == 1

    def record(
        self, seq: int, measured_at: float, trajectory: Trajectory, unsmoothed: Motion | None
    ) -> None:
        """A `seq` that comes again replaces the trajectory that had it."""
        if self._sent and self._sent[0].seq == seq:
            unsmoothed = self._sent.popleft().unsmoothed
        t, u, speed = trajectory.t, trajectory.u, None
        if self.plays_speed and (played := trajectory.speed) is not None:
            u, speed = (played[1:] - played[:-1]) / (t[1:] - t[:-1])[:, None], played.tolist()
        self._sent.appendleft(
            _Sent(seq, measured_at, t.tolist(), u.tolist(), speed, unsmoothed, t.item(0))
        )
        if len(self._sent) > _REMEMBERED_TRAJECTORIES:
            oldest = self._sent.pop()
            # A plant that hears nothing more follows the last that it got, however old.
            if oldest.received and not any(sent.received for sent in self._sent):
                self._sent[-1] = oldest

    def acknowledge(self, measurement: Measurement) -> bool:
        """True for a plant's first report, if trajectories have been taken for granted by then."""
        unreported = not self.reports and len(self._sent) > 1
        self.plays_speed = measurement.enabled is not None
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

    def unsmoothed_before(self, time: float) -> Motion | None:
        """What the trajectory in force just before `time` was smoothed from, if it was."""
        earlier = (sent for sent in self._sent if sent.effective_from < time - SHORTEST_INTERVAL)
        return next((sent.unsmoothed for sent in earlier), None)

    def piece_at(self, time: float, setpoints: Sequence[float] | None = None) -> Piece:
        """The control in force at `time`, and until when, for a plant with these `setpoints`."""
        end, governing = math.inf, []
        for sent in self._sent:
            if sent.effective_from > time + SHORTEST_INTERVAL:
                end = min(end, sent.effective_from)
                continue
            governing.append(sent)
            if sent.confirmed or len(governing) == 2:
                break
        if not governing and self._has_a_past:
            return Piece(end, self._zeros, self._max_acc)
        until, u = governing[0].piece_at(time) if governing else (math.inf, None)
        if u is None:
            return Piece(end, None, self._zeros)
        planned = u
        if setpoints is not None and governing[0].speed is not None:
            u, until = governing[0].catching_up(time, setpoints, self._max_acc)
        if governing[0].confirmed:
            return Piece(min(end, until), u, self._zeros)
        other = (governing[1].piece_at(time)[1] if len(governing) == 2 else None) or self._zeros
        return Piece(min(end, until), u, [abs(a - b) for a, b in zip(planned, other, strict=True)])

    def after(self, setpoints: Sequence[float], piece: Piece, span: float) -> list[float]:
        """What `setpoints` come to in `span` seconds of `piece`."""
        if piece.u is not None:
            return [speed + u * span for speed, u in zip(setpoints, piece.u, strict=True)]
        return [
            math.copysign(max(abs(speed) - limit * span, 0.0), speed)
            for speed, limit in zip(setpoints, self._max_acc, strict=True)
        ]
