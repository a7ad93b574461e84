"""Obstacles as arrays of edges, and the height of their outlines."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fslp_rt.geometry.load import Outline, grown
from fslp_rt.geometry.plane import formulas
from fslp_rt.geometry.shapes import Packed, Passage, Way
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array, RefusedError


class Outlines:
    """The `Shapes` of a planar crane. The only way past one is over it."""

    source = "plane/outlines.c"

    def __init__(self, obstacles: Sequence[tuple[Point, ...]], load: Outline = ()) -> None:
        self.polygons, records = _polygons([grown(each, load) for each in obstacles])
        self._bare, bare_records = _polygons(obstacles) if load else (self.polygons, [])
        corners = self.polygons[..., :2]
        boxes = np.hstack([corners.min(axis=1), corners.max(axis=1)])
        self.packed = Packed.of(boxes, records, bare_records)
        self._under_rail = self.polygons[self.polygons[:, :, 1].min(axis=1) < 0]
        peaks = self._under_rail[:, :, 1].argmax(axis=1)
        self._peak_x = self._under_rail[np.arange(len(peaks)), peaks, 0]

    def distances(self, point: Point, reach: float) -> Array:
        return formulas.signed_distances(self.polygons, *point)

    def longest_rope(self, spots: Array, radius: float) -> Array:
        return -_tops(self._under_rail, spots[:, 0], radius).max(axis=(1, 2), initial=-math.inf)

    def travel_rope(self, spots: Array, radius: float) -> float:
        return float(self.longest_rope(self._peaks(spots), radius).min(initial=math.inf))

    def ways(self, passage: Passage) -> Iterator[Way | None]:
        yield Way()

    def check_passage(self, passage: Passage) -> None:
        peaks = self._peaks(np.array([passage.start[0], passage.end[0]]))
        ropes, shortest = self.longest_rope(peaks, passage.radius), passage.lowest.item(-1)
        if (ropes < shortest).any():
            raise RefusedError(
                f"the target is behind an obstacle near x = {peaks.item(ropes.argmin()):g} that "
                f"the load cannot be lifted over (crane.rope_range starts at {shortest:g} m)"
            )

    def clearances(self, radius: float, poses: Array) -> tuple[Array, Array]:
        return formulas.clearances(self.polygons, self._bare, radius, poses)

    def hull_gaps(self, radius: float, hulls: Array, spared: np.ndarray) -> tuple[float, float]:
        return formulas.hull_gaps(self.polygons, self._bare, hulls, spared)

    def _peaks(self, spots: Array) -> Array:
        """An outline is concave, so it is highest at the point of a span nearest its peak."""
        return self._peak_x.clip(spots.min(), spots.max())[:, None]


def _polygons(outlines: Sequence[tuple[Point, ...]]) -> tuple[Array, list[Array]]:
    """As formulas.py takes them, and as outlines.c does."""
    most = max(map(len, outlines), default=1)
    edges = [_edges_of(each, most) for each in outlines]
    records = [np.append(n, each[:n]) for n, each in zip(map(len, outlines), edges, strict=True)]
    return np.array(edges).reshape(len(edges), most, formulas.EDGE_SIZE), records


@functools.lru_cache(maxsize=256)  # Most obstacles outlast a change of scene.
def _edges_of(vertices: Sequence[Point], edge_count: int) -> Array:
    """Counter-clockwise, and padded with the last."""
    corners = np.array(vertices, dtype=float)
    following = np.roll(corners, -1, axis=0)
    if (corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]).sum() < 0:
        corners, following = following[::-1], corners[::-1]
    lengths = np.hypot(*(following - corners).T)[:, None]
    edges = np.hstack([corners, (following - corners) / lengths, lengths])
    return edges[np.minimum(np.arange(edge_count), len(edges) - 1)]


def _tops(polygons: Array, xs: Array, radius: float) -> Array:
    """The height of each edge's outline, grown by `radius`, above each x."""
    x, y, dx, dy, length = polygons.transpose(2, 0, 1)
    offset = xs[:, None, None] - x
    squared = radius**2 - offset**2
    over_corner = np.where(squared > 0, y + np.sqrt(np.abs(squared)), -math.inf)
    faces_up = dx < -1e-12
    along = (offset - radius * dy) / np.where(faces_up, dx, 1.0)
    covered = faces_up & (along >= 0) & (along <= length)
    return np.maximum(over_corner, np.where(covered, y - radius * dx + along * dy, -math.inf))
