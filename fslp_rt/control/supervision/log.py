"""The recent past, from which a failure is judged once it has been detected."""

import itertools
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from fslp_rt.control.supervision.check import Sample
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Array

# Three swings are kept, in up to this many entries. That bounds the time that a trip takes.
_ENTRIES = 400
RECENT = 30
"""So many entries are also kept in full."""


class Entry(NamedTuple):
    time: float
    reading: Sequence[float]
    setpoints: Sequence[float]
    estimate: Array
    lag_free: Array
    angle_offsets: Array


class Log:
    def __init__(self, tolerances: Tolerances) -> None:
        self._tolerances, self._spacing = tolerances, 3 * tolerances.usual_swing / _ENTRIES
        self._entries: deque[Entry] = deque(maxlen=_ENTRIES)
        self.recent: deque[Entry] = deque(maxlen=max(RECENT, tolerances.settings.samples + 1))

    def note(self, entry: Entry) -> None:
        entries = self._entries
        if len(entries) > 1 and entries[-1].time - entries[-2].time < self._spacing:
            entries.pop()
        entries.append(entry)
        self.recent.append(entry)

    def since(self, time: float) -> list[Entry]:
        """From the last entry at or before `time`, or from the oldest."""
        first = max(sum(entry.time <= time for entry in self._entries) - 1, 0)
        return list(itertools.islice(self._entries, first, None))

    def speeds(self, axis: int) -> tuple[float, float]:
        """As seen and as asked for, over the samples that it takes to raise an alarm."""
        entries = list(self.recent)[-self._tolerances.settings.samples :]
        first, last = entries[0], entries[-1]
        seen = (last.reading[axis] - first.reading[axis]) / max(last.time - first.time, 1e-9)
        return seen, sum(entry.setpoints[axis] for entry in entries) / len(entries)

    def as_late_as_the_angles(self, sample: Sample) -> Sample:
        """`sample`, with the axes as they were estimated to be when its angles were taken."""
        layout, then = self._tolerances.layout, sample.time - self._tolerances.angle_delay
        if then == sample.time:
            return sample
        later, after = sample.time, list(sample.expected)
        for entry in reversed(self._entries):
            before = entry.estimate.tolist()
            if entry.time <= then:
                share = (then - entry.time) / (later - entry.time)
                after = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
                break
            later, after = entry.time, before
        reading, expected = list(sample.reading), list(sample.expected)
        for axes in (layout.axis_pos, layout.axis_vel):
            reading[axes] = expected[axes] = after[axes]
        return sample._replace(reading=reading, expected=expected)
