"""Judges one move by its options: straight up, past the waypoints in order, and straight down."""

from collections.abc import Sequence

import numpy as np

from fslp_rt.config.move import MoveOptions
from fslp_rt.values import Array


class PathWatch:
    def __init__(
        self, start: Sequence[float], target: Sequence[float], options: MoveOptions, within: float
    ) -> None:
        """`within` is for the waypoints that give none."""
        self._start, self._target, self._options = np.array(start), np.array(target), options
        self.waypoints = [(each.point, each.within or within) for each in options.via]
        """Those that have not been passed."""
        self._is_lifting = options.lift > 0
        self.lift_drift = self.land_drift = 0.0
        """The furthest that the load has been from each vertical."""

    def examine(self, loads: Array) -> None:
        """A sample in each row."""
        if self._is_lifting:
            is_low = np.logical_and.accumulate(loads[:, -1] <= self._start[-1] + self._options.lift)
            self.lift_drift = max(self.lift_drift, _aside(loads[is_low], self._start))
            self._is_lifting = bool(is_low[-1])
        if self._options.land:
            # Only the last descent counts, since the way there may be as low.
            high = np.flatnonzero(loads[:, -1] > self._target[-1] + self._options.land)
            before, first = (0.0, high[-1] + 1) if high.size else (self.land_drift, 0)
            self.land_drift = max(before, _aside(loads[first:], self._target))
        while self.waypoints:
            point, within = self.waypoints[0]
            if not (is_near := np.linalg.norm(loads - point, axis=1) <= within).any():
                return
            loads = loads[is_near.argmax() :]
            del self.waypoints[0]


def _aside(loads: Array, point: Array) -> float:
    return float(np.linalg.norm((loads - point)[:, :-1], axis=1).max(initial=0.0))
