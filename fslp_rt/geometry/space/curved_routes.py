"""Searches for ways round and over the solids, for axes that move the pivot along curves.

The search is among the axes' positions, where a straight line is quickest. The first way passes
over whatever it can. Each further one goes round the solid that held the last one up the longest.
"""

import functools
import math
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from fslp_rt.geometry.shapes import WORTH_TRYING, Passage, Way
from fslp_rt.geometry.space import formulas
from fslp_rt.geometry.space.lattice import Lattice
from fslp_rt.geometry.space.routes import along, estimated_time, no_way
from fslp_rt.geometry.space.solid import Solid
from fslp_rt.geometry.space.visibility import travel_times
from fslp_rt.values import Array

# An end is joined to the first of so many nodes near it that it can reach.
_NEAR_AN_END = 24


class CurvedSearch:
    """Its methods yield None wherever the work may be put off."""

    def __init__(self, solids: Sequence[Solid], passage: Passage) -> None:
        self._solids, self._passage, self._machine = solids, passage, passage.machine
        self._boxes = np.array([each.box for each in solids]).reshape(-1, 2, 3)
        self._ends, self._ropes = passage.places[:, :-1], passage.places[:, -1]
        self._shortest = passage.lowest.item(-1)
        self._needed: dict[int, float] = {}
        """For each solid that has been in a line's way: the rope that a line must leave free."""
        self._on_lattice: dict[tuple[int, float], Array] = {}

    def ways(self) -> Iterator[Way | None]:
        passage, best = self._passage, math.inf
        line = yield from self._line(passage.pad)
        if line is None:
            yield self._way((yield from self.at_the_top()))[0]
        while line is not None and self._travel(line) < WORTH_TRYING * best:
            way, obstacle = self._way(line)
            yield way
            best, level = min(best, way.time), max(self._ropes.min(), self._shortest)
            if obstacle is None or self._needed.get(obstacle) == level:
                return
            self._needed[obstacle] = level
            line = yield from self._line(passage.pad)

    def at_the_top(self) -> Generator[None, None, Array]:
        """The line on the shortest rope, with nothing to spare, or `RefusedError`."""
        self._needed.clear()
        if (line := (yield from self._line(0.0))) is None:
            raise no_way(self._passage, self._needed)
        return line

    @functools.cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._passage)

    def _line(self, pad: float) -> Generator[None, None, Array | None]:
        """Round the solids that cannot be passed over, and those that are not to be."""
        line: Array | None = self._ends
        while line is not None:
            ropes = self._ropes_over(self._samples(line))
            least = np.array([self._needed.get(k, self._shortest) for k in range(len(ropes))])
            hit = set(np.flatnonzero(ropes.min(axis=1, initial=np.inf) < least).tolist())
            if not (hit if line is self._ends else hit - self._needed.keys()):
                return line
            self._needed = dict.fromkeys(hit, self._shortest) | self._needed
            line = yield from self._round_about(pad)
        return None

    def _round_about(self, pad: float) -> Generator[None, None, Array | None]:
        yield None
        lattice, radius = self._lattice, self._passage.radius + pad
        # With this, a step from one free node to the next keeps the radius too.
        radius, is_free = (
            math.hypot(radius, lattice.longest_step / 2),
            np.ones(len(lattice.nodes), bool),
        )
        for k, rope in self._needed.items():
            if (k, pad) not in self._on_lattice:
                yield None
                self._on_lattice[k, pad] = self._rope_over(k, lattice.pivots, radius)
            is_free &= self._on_lattice[k, pad] >= rope
        first, last = (self._joined(end, is_free) for end in self._ends)
        yield None
        if first is None or last is None or (nodes := lattice.line(first, last, is_free)) is None:
            return None
        yield None
        return lattice.pulled_taut(np.vstack([self._ends[0], nodes, self._ends[1]]), is_free)

    def _joined(self, end: Array, is_free: np.ndarray) -> int | None:
        """A free node that can be reached from that end. The nodes keep more room than it needs."""
        for node in self._lattice.nearest(end, is_free, _NEAR_AN_END):
            ropes = self._ropes_over(self._samples(np.array([end, self._lattice.nodes[node]])))
            if all(ropes[k].min() >= min(rope, ropes[k, 0]) for k, rope in self._needed.items()):
                return node
        return None

    def _way(self, line: Array) -> tuple[Way, int | None]:
        """And the solid for whose sake the hoist holds it up the longest, if any does."""
        passage, positions = self._passage, self._samples(line)
        over_each = self._ropes_over(positions).clip(self._shortest)
        ropes = over_each.min(axis=0, initial=math.inf)
        way = Way(
            tuple(map(tuple, line[1:-1].tolist())),
            float(ropes.min()),
            estimated_time(passage, positions, ropes),
        )
        met = np.flatnonzero(over_each.min(axis=1) < self._ropes.min()).tolist()
        times = {k: estimated_time(passage, positions, over_each[k]) for k in met}
        free = estimated_time(passage, positions, np.full(len(positions), math.inf))
        return way, max((k for k in met if times[k] > free), key=times.__getitem__, default=None)

    def _travel(self, line: Array) -> float:
        return float(travel_times(np.diff(line, axis=0), self._passage.speeds[:-1]).sum())

    def _samples(self, line: Array) -> Array:
        arms = self._machine.arms[:-1]
        return np.asarray(along(line * arms, self._passage.radius) / arms)

    def _ropes_over(self, positions: Array) -> Array:
        """The longest rope that each solid leaves at each of the `positions`."""
        pivots, radius = (
            self._machine.pivots(np.pad(positions, ((0, 0), (0, 1)))),
            self._passage.radius,
        )
        found, (lows, highs) = (
            np.full((len(self._solids), len(pivots)), np.inf),
            self._boxes.swapaxes(0, 1),
        )
        apart = np.maximum(lows - pivots.max(axis=0), pivots.min(axis=0) - highs)[:, :2].max(axis=1)
        for k in np.flatnonzero(apart <= radius).tolist():
            found[k] = self._rope_over(k, pivots, radius)
        return found

    def _rope_over(self, k: int, pivots: Array, radius: float) -> Array:
        (low, high), spots, ropes = self._boxes[k], pivots[:, :2], np.full(len(pivots), np.inf)
        is_near = (np.maximum(low[:2] - spots, spots - high[:2]) <= radius).all(axis=1)
        if low[-1] < self._machine.ceiling and is_near.any():
            ropes[is_near] = pivots[is_near, 2] - formulas.tops(
                self._solids[k], spots[is_near], radius
            )
        return ropes
