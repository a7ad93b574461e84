"""Searches for ways round and over the solids, for axes that move the pivot along x and y.

To pass over a solid may cost a wait for the hoist. The first way goes round every solid that would
cost any, and each further one accepts the next longer wait. A load that is lifted straight up
meets nothing new, so there is a way if there is one on the shortest rope.
"""

import math
from collections.abc import Callable, Collection, Generator, Iterator, Sequence

import numpy as np

from fslp_rt.config.kinds import in_words
from fslp_rt.geometry.shapes import WORTH_TRYING, Passage, Way
from fslp_rt.geometry.space.footprint import EXCESS, Footprint, footprint_of
from fslp_rt.geometry.space.solid import Solid
from fslp_rt.geometry.space.visibility import crosses, outside, quickest_line, travel_times
from fslp_rt.values import Array, RefusedError

# In load radii. A ball sinks by under a hundredth of its radius between two such samples.
_SPACING = 0.25
_MOST_SAMPLES = 2000
_MOST_NAMED = 6


def along(spots: Array, radius: float) -> Array:
    """Evenly spaced spots on the line through these."""
    ways = np.append(0.0, np.linalg.norm(np.diff(spots, axis=0), axis=1).cumsum())
    count = min(math.ceil(ways[-1] / (_SPACING * radius)), _MOST_SAMPLES)
    samples = np.linspace(0.0, ways[-1], count + 1)
    return np.column_stack([np.interp(samples, ways, each) for each in spots.T])


def no_way(passage: Passage, met: Collection[int]) -> RefusedError:
    """Because of the solids with these indices."""
    numbers = [str(k + 1) for k in sorted(met)]
    named = ", ".join(numbers[:_MOST_NAMED]) + " and more" * (len(numbers) > _MOST_NAMED)
    return RefusedError(
        f"no way leads from {in_words(passage.start)} to the target: the load can pass neither "
        f"round obstacle{'s' * (len(numbers) > 1)} {named} nor over "
        f"(crane.rope_range starts at {passage.lowest[-1]:g} m)"
    )


def estimated_time(passage: Passage, positions: Array, ropes: Array) -> float:
    """Through these `positions` of the travel axes, which allow these `ropes` at the most."""
    ends, hoist = passage.places[:, -1], passage.speeds[-1]
    times = np.append(0.0, travel_times(np.diff(positions, axis=0), passage.speeds[:-1]).cumsum())
    lifting, lowering = (ends[:, None] - ropes) / hoist
    waits = (lifting - times).max(initial=0.0) + (lowering - times[-1] + times).max(initial=0.0)
    return float(max(times[-1] + waits, abs(ends[1] - ends[0]) / hoist))


class Search:
    """Its methods yield None wherever the work may be put off."""

    def __init__(
        self,
        solids: Sequence[Solid],
        passage: Passage,
        longest_rope: Callable[[Array, float], Array],
    ) -> None:
        self._solids, self._passage, self._longest_rope = solids, passage, longest_rope
        self._boxes = np.array([each.box for each in solids]).reshape(-1, 2, 3)
        ends = np.array([passage.start, passage.end])
        self._ends, self._ropes, self._speeds = ends[:, :2], -ends[:, 2], passage.speeds[:2]
        self._shortest = passage.lowest.item(-1)
        self._passes = -self._boxes[:, 1, 2] - passage.radius
        """The rope on which the load clears each."""
        self._footprints: dict[tuple[int, float, float], Footprint] = {}
        self._met: set[int] = set()
        """The solids that have been in a line's way. Only those shape the next."""

    def ways(self) -> Iterator[Way | None]:
        passage, waits, wait = self._passage, self._waits(), 0.0
        rope, best, seen = max(self._ropes.min(), self._shortest), math.inf, set()
        straight = float(travel_times(self._ends[1] - self._ends[0], self._speeds))
        reach = passage.pad + EXCESS * (passage.radius + passage.pad)
        while straight + wait < WORTH_TRYING * best:
            line = yield from self._line(waits > wait, rope, passage.pad, reach)
            if line is not None and line.tobytes() not in seen:
                seen.add(line.tobytes())
                yield (way := self._way(line, self._passes[waits <= wait]))
                best = min(best, way.time)
            wait = min((waits.item(k) for k in self._met if waits[k] > wait), default=math.inf)
        if not seen:
            yield self._way((yield from self.at_the_top()), np.array([self._shortest]))

    def at_the_top(self) -> Generator[None, None, Array]:
        """The line on the shortest rope, with nothing to spare, or `RefusedError`."""
        self._met.clear()
        radius, blocks = self._passage.radius, np.ones(len(self._solids), bool)
        line = yield from self._line(blocks, self._shortest, 0.0, (1 + EXCESS) * radius)
        if line is None:
            raise no_way(self._passage, self._met)
        return line

    def _waits(self) -> Array:
        """For each solid, how long the hoist would hold up a load that is to pass over it."""
        lows, highs = self._boxes[..., :2].swapaxes(0, 1)[:, :, None]
        gaps = np.maximum(
            np.maximum(lows - self._ends, self._ends - highs) - self._passage.radius, 0
        )
        hoisting = (self._ropes - self._passes[:, None]) / self._passage.speeds[-1]
        waits = np.maximum(hoisting - travel_times(gaps, self._speeds), 0.0).sum(axis=1)
        return np.where(self._passes < self._shortest, math.inf, waits)

    def _line(
        self, blocks: np.ndarray, rope: float, pad: float, reach: float
    ) -> Generator[None, None, Array | None]:
        """On this `rope`, round the solids that it `blocks`. An end may be `reach` into them."""
        passage, margin = self._passage, self._passage.radius + pad
        blocks = blocks & (self._passes < rope) & (self._boxes[:, 0, 2] < 0)
        area = passage.lowest[:2], passage.highest[:2]

        def footprints(indices: Sequence[int]) -> list[Footprint]:
            for k in indices:
                if (k, rope, pad) not in self._footprints:
                    found = footprint_of(self._solids[k], -rope - passage.radius, margin)
                    self._footprints[k, rope, pad] = found
            return [self._footprints[k, rope, pad] for k in indices]

        while True:
            known = footprints([k for k in sorted(self._met) if blocks[k]])
            ends = _moved_out(self._ends, known, reach)
            line = (yield from quickest_line(ends, known, area, self._speeds)) if known else ends
            if line is None:
                return None
            near = [k for k in self._near(line, blocks, margin) if k not in self._met]
            beyond = outside(footprints(near), line) if near else np.zeros((len(line), 0, 1))
            if not (hit := crosses(beyond[:-1], beyond[1:]).any(axis=0)).any():
                return np.vstack([self._ends[0], line[1:-1], self._ends[1]])
            self._met.update(np.compress(hit, near).tolist())
            yield None

    def _near(self, line: Array, blocks: np.ndarray, margin: float) -> list[int]:
        """The solids whose grown boxes the line enters."""
        lows, highs = self._boxes[..., :2].swapaxes(0, 1)
        beyond = np.concatenate([lows - line[:, None], line[:, None] - highs], axis=-1)
        beyond -= (1 + EXCESS) * margin
        found: list[int] = np.flatnonzero(blocks & crosses(beyond[:-1], beyond[1:]).any(0)).tolist()
        return found

    def _way(self, line: Array, passes: Array) -> Way:
        """`passes` are those of the solids that it may go over."""
        spots = along(line, radius := self._passage.radius)
        least = max(passes.min(initial=self._ropes.min()), self._shortest)
        ropes = np.maximum(self._longest_rope(spots, radius), least)
        time = estimated_time(self._passage, spots, ropes)
        return Way(tuple(map(tuple, line[1:-1].tolist())), float(ropes.min()), time)


def _moved_out(ends: Array, footprints: Sequence[Footprint], reach: float) -> Array:
    """A footprint is larger than need be, so a legal end may lie a little within one."""
    ends = ends.copy()
    if not footprints:
        return ends
    for end, footprint in np.argwhere(outside(footprints, ends).max(axis=-1) <= 0).tolist():
        normals, offsets, _ = footprints[footprint]
        depths = offsets - normals @ ends[end]
        if 0 < depths.min() <= reach:
            ends[end] += depths.min() * normals[depths.argmin()]
    return ends
