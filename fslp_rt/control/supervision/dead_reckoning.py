"""Works out where the crane may be after a failure, from when its sensors were still believed.

An axis that does not follow has a failed sensor or a failed drive. Both hypotheses are carried
forward on the model, and the stop must hold for each one that the angles do not refute.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.control.link.setpoints import Node
from fslp_rt.control.supervision.cusum import DRIFT
from fslp_rt.control.supervision.log import Entry, Log
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from fslp_rt.values import Array


@dataclass(frozen=True, slots=True)
class Fault:
    """What has been detected. It holds no guess at a cause."""

    part: str
    since: float
    """Readings from before this time are believed. Minus infinity if none are."""
    sensor: bool = True
    """The sensor may have failed."""
    drive: bool = False
    """The drive may have."""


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
    def __init__(self, tolerances: Tolerances, log: Log, checker: Checker) -> None:
        self._log, self._checker, self._layout = log, checker, tolerances.layout
        self._angle_delay, self._model = tolerances.angle_delay, tolerances.scene.model

    def isolated(self, fault: Fault, noise: Sequence[float]) -> Fault:
        """The load feels what a travel axis really did, so its angle may clear sensor or drive."""
        axis, entries = self._layout.axes.index(fault.part), self._log.since(fault.since)
        along = self._model.coupling_at(entries[0].estimate[self._layout.axis_pos])[:, axis]
        most_moved, times = int(np.abs(along).argmax()), [entry.time for entry in entries]
        angle = self._layout.angles.start + most_moved
        read = entries[-1].reading[angle] - entries[0].angle_offsets[most_moved]
        paths = (self._replay(entries, [], stuck)[:, angle] for stuck in ((), (axis,)))
        followed, as_read = (
            abs(float(np.interp(times[-1] - self._angle_delay, times, path)) - read)
            for path in paths
        )
        # The better fit shows the model's own error, which the other is allowed twice over.
        most = 2 * min(followed, as_read) + DRIFT * noise[angle]
        return replace(fault, sensor=not followed > most, drive=not as_read > most)

    def hypotheses(self, faults: Collection[Fault], ahead: Sequence[Node]) -> list[Hypothesis]:
        """`ahead` has the setpoints that were sent for after the newest entry."""
        axes, entries = self._layout.axes, self._log.since(min(each.since for each in faults))
        failed = {axes.index(each.part): each for each in faults if each.part in axes}
        options = [[()] * each.sensor + [(axis,)] * each.drive for axis, each in failed.items()]
        hypotheses = []
        for choice in itertools.product(*options):
            stuck = tuple(itertools.chain(*choice))
            path, newest = self._replay(entries, ahead[1:], stuck), entries[-1]
            now, later = path[len(entries) - 1].copy(), path[-1].copy()
            for axis in range(len(axes)):
                known = newest.reading[axis] if axis in stuck else newest.lag_free[axis]
                if (axis in stuck or axis not in failed) and math.isfinite(known):
                    later[axis] += known - now[axis]
                    now[axis] = known
            hypotheses.append(Hypothesis(now, later, stuck))
        return hypotheses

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
