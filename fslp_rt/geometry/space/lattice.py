"""The quickest line between two places of the travel axes, on a lattice of such places."""

import math
from itertools import pairwise

import numpy as np

from fslp_rt.geometry.shapes import Passage
from fslp_rt.values import Array

# Dijkstra's search of so many nodes takes a few milliseconds.
_NODES, _LEAST_ALONG = 16_000, 32
# Each axis has its own speed limit, so many lines are equally quick. The shortest of them wins.
_FOR_LENGTH = 0.05
_STEPS = np.array([(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b])


class Lattice:
    """A cell takes as long to cross along one axis as along the other, where that can be. Both
    axes then run at top speed on a diagonal, so a line of steps is as quick as a straight one."""

    def __init__(self, passage: Passage) -> None:
        ends, self._speeds = passage.places[:, :-1], passage.speeds[:-1]
        low = np.minimum(passage.lowest[:-1], ends.min(axis=0))
        high = np.maximum(passage.highest[:-1], ends.max(axis=0))
        for k in passage.machine.wrapping:  # Further out, the scene repeats itself.
            middle, half = ends[:, k].mean(), math.pi + np.ptp(ends[:, k]) / 4
            low[k], high[k] = max(low[k], middle - half), min(high[k], middle + half)
        times = (high - low) / self._speeds
        first = np.clip(
            math.sqrt(_NODES * times[0] / times[1]), _LEAST_ALONG, _NODES / _LEAST_ALONG
        )
        self._shape = int(first), int(_NODES / first)
        lines = [np.linspace(*each) for each in zip(low, high, self._shape, strict=True)]
        self.nodes = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        self.pivots = passage.machine.pivots(np.pad(self.nodes, ((0, 0), (0, 1))))
        grid = self.pivots.reshape(*self._shape, 3)
        sides = [np.linalg.norm(np.diff(grid, axis=k), axis=-1).max() for k in (0, 1)]
        self.longest_step = math.hypot(*sides)
        """In metres."""
        legs = _STEPS * (high - low) / np.subtract(self._shape, 1) / self._speeds
        self._costs = np.abs(legs).max(axis=1) + _FOR_LENGTH * np.linalg.norm(legs, axis=1)

    def nearest(self, position: Array, is_free: np.ndarray, count: int) -> list[int]:
        """So many of the free nodes, the nearest first."""
        times = np.square((self.nodes - position) / self._speeds).sum(axis=1)
        found = np.argpartition(np.where(is_free, times, np.inf), count)[:count]
        return [k for k in found[times[found].argsort()].tolist() if is_free[k]]

    def line(self, first: int, last: int, is_free: np.ndarray) -> Array | None:
        """The nodes from the `first` to the `last`, if free ones join them."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        rows, columns = self._shape
        padded = np.pad(is_free.reshape(self._shape), 1)
        is_open = np.stack(
            [padded[1 + a :, 1 + b :][:rows, :columns].ravel() for a, b in _STEPS], 1
        )
        is_open &= is_free[:, None]
        starts, steps = np.nonzero(is_open)
        neighbours = (starts + (_STEPS @ [columns, 1])[steps]).astype(np.int32)
        firsts = np.append(0, is_open.sum(axis=1).cumsum()).astype(np.int32)
        graph = csr_array((self._costs[steps], neighbours, firsts), shape=(len(is_free),) * 2)
        before = dijkstra(graph, indices=last, return_predecessors=True)[1]
        path = [first]
        while path[-1] != last:
            if before[path[-1]] < 0:
                return None
            path.append(int(before[path[-1]]))
        return np.asarray(self.nodes[path])

    def pulled_taut(self, line: Array, is_free: np.ndarray) -> Array:
        """With only the corners that it needs, pulled from both ends."""
        backwards = _through(self._pulled(line, is_free), len(line))[::-1]
        return self._pulled(backwards, is_free)[::-1]

    def _pulled(self, line: Array, is_free: np.ndarray) -> Array:
        corners = [0]
        while (at := corners[-1]) < len(line) - 1:
            corners.append(at + max(self._seen(line[at], line[at:], is_free), 1))
        return line[corners]

    def _seen(self, start: Array, ends: Array, is_free: np.ndarray) -> int:
        """The index of the last of the `ends` to which a straight line has only free nodes."""
        low, high, shape = self.nodes[0], self.nodes[-1], np.array(self._shape)
        first, lasts = ((each - low) / (high - low) * (shape - 1) for each in (start, ends))
        shares = np.linspace(0.0, 1.0, math.ceil(np.abs(lasts - first).max()) + 2)[:, None, None]
        cells = (first + shares * (lasts - first)).round().astype(int)
        is_seen = is_free[cells @ [shape[1], 1]].all(axis=0)
        return int(np.flatnonzero(is_seen).max(initial=0))


def _through(corners: Array, count: int) -> Array:
    """About `count` positions along the line, its corners among them."""
    each = max(count // max(len(corners) - 1, 1), 1)
    legs = [np.linspace(a, b, each, endpoint=False) for a, b in pairwise(corners)]
    return np.vstack([*legs, corners[-1:]])
