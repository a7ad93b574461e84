"""Works out where the crane is after a failure, from when its sensors were still believed."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fslp_rt.control.link.setpoints import Node
from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from fslp_rt.values import Array

# Three swings are kept, in up to this many entries.
_ENTRIES = 400
# A hypothesis fits the angle decisively better if its misfit is below this share of the other's.
_DECISIVE = 0.5


class Entry(NamedTuple):
    time: float
    reading: Sequence[float]
    setpoints: Sequence[float]
    estimate: Array
    lag_free: Array
    angle_offsets: Array


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One way in which the crane may have failed."""

    now: Array
    """The state at the newest measurement."""
    x: Array
    """The state when a stop can begin."""
    stuck: tuple[int, ...]
    """The axes that no longer follow."""


class DeadReckoning:
    def __init__(self, thresholds: Thresholds, checker: Checker) -> None:
        self._checker, self._angle_is_late = checker, thresholds.angle_delay > thresholds.period
        self._layout = thresholds.layout
        self._spacing = 3 * thresholds.usual_swing / _ENTRIES
        self.entries: deque[Entry] = deque(maxlen=_ENTRIES)

    def note(self, entry: Entry) -> None:
        entries = self.entries
        if len(entries) > 1 and entries[-1].time - entries[-2].time < self._spacing:
            entries.pop()
        entries.append(entry)

    def axes_at(self, then: float, now: float, reading: Sequence[float]) -> list[float]:
        """Where they were estimated to be `then`. `reading` is the one of `now`."""
        later, after = now, reading
        for entry in reversed(self.entries):
            if entry.time <= then:
                share = (then - entry.time) / (later - entry.time)
                before = entry.estimate[self._layout.axis_pos].tolist()
                return [a + share * (b - a) for a, b in zip(before, after, strict=False)]
            later, after = entry.time, entry.estimate.tolist()
        return list(after[self._layout.axis_pos])

    def ask_the_swing(self, finding: Finding, noise: float) -> Finding:
        """The load feels what the cart really did, so the angle tells encoder from drive."""
        entries = self._since(finding.since)
        if len(entries) < 3 or self._angle_is_late:
            return finding
        axis = self._layout.axes.index(finding.part)
        angle, offset = self._layout.angles.start + axis, entries[0].angle_offsets[axis]
        read = np.array([entry.reading[angle] - offset for entry in entries[-2:]])
        followed, as_read = (
            float(np.abs(self._replay(entries, [], stuck)[-2:, angle] - read).mean())
            for stuck in ((), (axis,))
        )
        if not abs(followed - as_read) > 3 * noise:
            return finding
        sensor, drive = as_read > _DECISIVE * followed, followed > _DECISIVE * as_read
        return replace(finding, sensor=sensor, drive=drive)

    def hypotheses(self, findings: Collection[Finding], ahead: Sequence[Node]) -> list[Hypothesis]:
        """Every hypothesis that fits, the likeliest first. `ahead` has the setpoints sent."""
        entries, options = self._since(min(each.since for each in findings)), []
        failed = {
            self._layout.axes.index(each.part): each
            for each in findings
            if each.part in self._layout.axes
        }
        for axis, finding in failed.items():
            ways = [(axis,)] * finding.drive + [()] * finding.sensor
            options.append(ways if finding.cause is Cause.STALLED else ways[::-1])
        hypotheses = []
        for choice in itertools.product(*options):
            stuck = tuple(itertools.chain(*choice))
            path, newest = self._replay(entries, ahead[1:], stuck), entries[-1]
            now, later = path[len(entries) - 1].copy(), path[-1].copy()
            for axis in range(len(self._layout.axes)):
                known = newest.reading[axis] if axis in stuck else newest.lag_free[axis]
                if (axis in stuck or axis not in failed) and math.isfinite(known):
                    later[axis] += known - now[axis]
                    now[axis] = known
            hypotheses.append(Hypothesis(now, later, stuck))
        return hypotheses

    def _since(self, time: float) -> list[Entry]:
        first = max(sum(entry.time <= time for entry in self.entries) - 1, 0)
        return list(itertools.islice(self.entries, first, None))

    def _replay(
        self, entries: Sequence[Entry], ahead: Sequence[Node], stuck: Sequence[int]
    ) -> Array:
        """The states if the `stuck` axes moved as they read, and the others as they were asked."""
        nodes = [*((entry.time, entry.setpoints) for entry in entries), *ahead]
        t, speeds = np.array([time for time, _ in nodes]), np.array([each for _, each in nodes])
        x, count = np.zeros((len(t), self._layout.size)), len(entries)
        x[0] = entries[0].estimate if set(stuck) - {self._layout.rope} else entries[0].lag_free
        for axis in stuck:
            read = np.array([entry.reading[axis] for entry in entries])
            speeds[count:, axis] = 0.0
            speeds[:count, axis] = np.nan_to_num(np.gradient(read, t[:count])) if count > 1 else 0.0
            speeds[0, axis] = entries[0].estimate[self._layout.axis_vel][axis]
        x[0, self._layout.axis_vel] = speeds[0]
        if len(t) == 1:
            return x
        u = np.diff(speeds, axis=0) / np.diff(t)[:, None]
        return self._checker.check(Motion(t, x, u)).motion.x
