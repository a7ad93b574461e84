"""The speeds that the drives have been asked for, kept apart from those that are measured.

A plant that integrates `u` arrives at these same numbers, and one that plays `speed` is sent them.
No measurement corrects them, so no failed sensor can hide from the controller what it has asked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fslp_rt.control.link.history import History
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.values import Array

Node = tuple[float, list[float]]
"""A time, and the setpoints then. They are linear from one node to the next."""


class Asked(NamedTuple):
    """The setpoints from one measurement to the next."""

    nodes: list[Node]
    errors: list[tuple[float, float]]
    """For each axis, how far below and how far above those the drive's own may have been."""


# In radians of swing: how long a trajectory keeps a surplus, and over how long it then fades.
_KEEP_PHASE, _FADE_PHASE = 1.0, 3.0


class Setpoints:
    def __init__(self, axis_count: int) -> None:
        self.begin(0.0, [0.0] * axis_count)

    def begin(self, time: float, speeds: Sequence[float]) -> None:
        self._now: Node = time, list(speeds)

    @property
    def speeds(self) -> list[float]:
        return self._now[1]

    def advance(self, history: History, time: float) -> tuple[list[Node], list[float]]:
        """The nodes up to `time`, and by how much the last would differ, had the newest trajectory
        not arrived in time."""
        nodes, doubt = self._walk(history, time, self._now)
        self._now = nodes[-1]
        return nodes, doubt

    def ahead(self, history: History, end: float, start: Node | None = None) -> list[Node]:
        """From `start`, or now, to `end`, under the trajectories sent so far."""
        return self._walk(history, end, start or self._now)[0]

    @staticmethod
    def _walk(history: History, end: float, start: Node) -> tuple[list[Node], list[float]]:
        nodes, doubt, (time, speeds) = [start], [0.0] * len(start[1]), start
        while time < end - SHORTEST_INTERVAL:
            piece = history.piece_at(time, speeds)
            until = end if piece.end > end - SHORTEST_INTERVAL else piece.end
            if any(piece.doubt):
                doubt = [
                    a + rate * (until - time) for a, rate in zip(doubt, piece.doubt, strict=True)
                ]
            time, speeds = until, history.after(speeds, piece, until - time)
            nodes.append((time, speeds))
        return nodes, doubt


def summed(t: Array, first: Array, slopes: Array) -> Array:
    """The setpoints at the times `t`."""
    speed = np.empty((len(t), len(first)))
    speed[0] = first
    np.multiply(slopes, (t[1:] - t[:-1])[:, None], out=speed[1:])
    return np.add.accumulate(speed, out=speed)


def playable(speed: Array, scene: Scene) -> Array:
    """Within the limits, and exactly zero at the end."""
    # Unlike `clip`, these also put a number in place of NaN.
    speed = np.fmax(np.fmin(speed, scene.max_vel), -scene.max_vel)
    speed[-1] = 0.0
    return speed


def setpoints_for(motion: Motion, first: Array, slopes: Array, scene: Scene) -> Array:
    """A trajectory's `speed`, which starts at `first` and has these `slopes` on the motion's times.

    What that would leave at the end is the estimated error of the count. It is kept until the next
    trajectories will have come, and then fades.
    """
    t, rate = motion.t, swing_rate(motion.x.item(0, scene.layout.rope))
    speed = summed(t, first, slopes)
    kept = min(int(t.searchsorted(t.item(0) + _KEEP_PHASE / rate)), len(t) - 1)
    faded = np.minimum((t[kept:] - t.item(kept)) * (rate / _FADE_PHASE), 1.0)
    speed[kept:] -= faded[:, None] * speed[-1]
    speed = playable(speed, scene)
    reach = (t[1:] - t[:-1])[:, None] * scene.max_acc
    if (np.abs(speed[1:] - speed[:-1]) > reach).any():  # The fade comes on top of the slopes.
        for k in reversed(range(len(reach))):
            speed[k] = np.clip(speed[k], speed[k + 1] - reach[k], speed[k + 1] + reach[k])
    return speed
