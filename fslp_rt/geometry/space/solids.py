"""The obstacles of a crane that moves in space."""

import importlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from fslp_rt.geometry.load import Outline, grown
from fslp_rt.geometry.shapes import Packed, Passage, Way
from fslp_rt.geometry.space import formulas, routes
from fslp_rt.geometry.space.curved_routes import CurvedSearch
from fslp_rt.geometry.space.solid import solid_of
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array

# A command waits for so many steps of the search, which settle all but a maze.
_STEPS_FOR_A_COMMAND = 12


class Solids:
    """Its `Shapes`. Each measure looks only at the solids whose boxes are near."""

    source = "space/solids.c"

    def __init__(
        self, obstacles: Sequence[tuple[Point, ...]], load: Outline = (), ceiling: float = 0.0
    ) -> None:
        """No load is lowered onto what lies wholly above the `ceiling`."""
        self._ceiling = ceiling
        for module in ("scipy.spatial", "scipy.sparse.csgraph"):
            importlib.import_module(module)  # Or a first obstacle would stall the controller.
        self.solids = [solid_of(grown(each, load, ceiling)) for each in obstacles]
        self._bare = [solid_of(each) for each in obstacles] if load else self.solids
        boxes = np.array([each.box for each in self.solids]).reshape(-1, 6)
        bare_records = [each.record for each in self._bare if load]
        self.packed = Packed.of(boxes, [each.record for each in self.solids], bare_records)
        self.lows, self.highs = boxes[:, :3], boxes[:, 3:]

    def distances(self, point: Point, reach: float) -> Array:
        points = np.array([point])
        found = self._box_gaps(points, points)[0]
        nearest = np.inf
        for k in found.argsort().tolist():
            if found[k] >= max(nearest, reach):
                break
            found[k] = formulas.signed_distances(self.solids[k], points).gaps.item()
            nearest = min(nearest, found.item(k))
        return np.asarray(found)

    def longest_rope(self, spots: Array, radius: float) -> Array:
        ropes = np.full(len(spots), np.inf)
        near = (self._box_gaps(spots, spots) <= radius) & (self.lows[:, 2] < self._ceiling)
        for k in np.flatnonzero(near.any(axis=0)).tolist():
            rows = near[:, k]
            tops = formulas.tops(self.solids[k], spots[rows], radius)
            ropes[rows] = np.minimum(ropes[rows], -tops)
        return ropes

    def travel_rope(self, spots: Array, radius: float) -> float:
        return float(self.longest_rope(routes.along(spots, radius), radius).min())

    def ways(self, passage: Passage) -> Iterator[Way | None]:
        return self._search(passage).ways()

    def check_passage(self, passage: Passage) -> None:
        search = self._search(passage).at_the_top()
        for _ in itertools.islice(search, _STEPS_FOR_A_COMMAND):
            pass

    def clearances(self, radius: float, poses: Array) -> tuple[Array, Array]:
        """Those far beyond each pose's two nearest are lower bounds, with no slope."""
        margins = poses[:, formulas.ROPE_MARGIN]
        gaps = self._box_gaps(*_rope_boxes(poses[:, None])) - np.maximum(margins, radius)[:, None]
        slopes = np.zeros((*gaps.shape, poses.shape[1]))
        # A box's furthest corner bounds the clearance from above.
        loads = poses[:, None, formulas.LOAD]
        most = np.linalg.norm(np.maximum(loads - self.lows, self.highs - loads), axis=-1) - radius
        near = gaps <= np.sort(most)[:, :2].max(axis=1, initial=0.0, keepdims=True)
        for k in np.flatnonzero(near.any(axis=0)).tolist():
            solid, rows = self.solids[k], near[:, k]
            load = formulas.signed_distances(solid, poses[rows, formulas.LOAD])
            load = load._replace(gaps=load.gaps - radius)
            rope = formulas.rope_contacts(self._bare[k], poses[rows])
            rope = rope._replace(gaps=rope.gaps - margins[rows])
            nearer = rope.where(by_rope := rope.gaps < load.gaps, load)
            gaps[rows, k] = nearer.gaps
            slopes[rows, k] = np.column_stack([nearer.slopes, -1.0 * by_rope])
        return gaps, slopes

    def hull_gaps(self, radius: float, hulls: Array, spared: np.ndarray) -> tuple[float, float]:
        load = rope = np.inf
        near = self._box_gaps(*_rope_boxes(hulls)) < radius
        for k in np.flatnonzero(near.any(axis=0)).tolist():
            own, counts = hulls[near[:, k]], ~spared[near[:, k], k]
            gaps = formulas.swept_load_gaps(self.solids[k], own)
            load = float(gaps.min(initial=load, where=counts))
            rope = min(rope, float(formulas.swept_rope_gaps(self._bare[k], own).min()))
        return load, rope

    def _search(self, passage: Passage) -> routes.Search | CurvedSearch:
        if passage.machine.is_straight:
            return routes.Search(self.solids, passage, self.longest_rope)
        return CurvedSearch(self.solids, passage)

    def _box_gaps(self, lows: Array, highs: Array) -> Array:
        """A lower bound on the distance from each of these boxes to each solid. With two
        coordinates, as seen from above."""
        count = lows.shape[1]
        apart = np.maximum(
            lows[:, None] - self.highs[:, :count], self.lows[:, :count] - highs[:, None]
        )
        return np.asarray(apart.max(axis=-1))


def _rope_boxes(hulls: Array) -> tuple[Array, Array]:
    ends = np.concatenate(formulas.ends_of(hulls), axis=1)
    return ends.min(axis=1), ends.max(axis=1)
