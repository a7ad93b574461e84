"""The speeds that the drives have been asked for, kept apart from those that are measured.

A plant that integrates `u` arrives at these same numbers, and one that plays `speed` is sent them.
No measurement corrects them, so no failed sensor can hide from the controller what it has asked.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fslp_rt.control.link.history import History
from fslp_rt.machine.motion import SHORTEST_INTERVAL

Node = tuple[float, list[float]]
"""A time, and the setpoints then. They are linear from one node to the next."""


class Asked(NamedTuple):
    """The setpoints from one measurement to the next."""

    nodes: list[Node]
    errors: list[tuple[float, float]]
    """For each axis, how far below and how far above those the drive's own may have been."""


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
