"""Distances and crossings against a convex obstacle, for many samples at once.

A point is given as one array of shape (samples,) for each coordinate.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fslp_rt.config.kinds import GANTRY
from fslp_rt.config.schema import Point
from fslp_rt.values import Array

Box = tuple[list[float], list[float]]
"""The lowest corner and the highest."""


def box_around(*points: Sequence[Array]) -> Box:
    coordinates = np.concatenate(points, axis=1)
    return coordinates.min(axis=1).tolist(), coordinates.max(axis=1).tolist()


def outline(points: Array) -> tuple[Point, ...]:
    """The convex hull in the plane, counter-clockwise, by Andrew's monotone chain.

    SciPy's takes half a second to load, which a live plant cannot spare.
    """
    ordered, hull = sorted(map(tuple, points.tolist())), list[Point]()
    for half in (ordered, ordered[::-1]):
        chain: list[Point] = []
        for x, y in half:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        hull += chain[:-1]
    return tuple(hull)


class Convex(ABC):
    def __init__(self, corners: Array) -> None:
        self._box = box_around(list(corners.T))

    def gap_to_box(self, lowest: Sequence[float], highest: Sequence[float]) -> float:
        """A lower bound on the distance from any point of a box; not positive if they may meet."""
        sides = zip(*self._box, lowest, highest, strict=True)
        return max(max(own_low - high, low - own_high) for own_low, own_high, low, high in sides)

    @abstractmethod
    def distance(self, *point: Array) -> Array:
        """The Euclidean distance of each point, negative inside."""

    def top_at(self, spot: Sequence[float]) -> float:
        """The height at which a vertical line leaves it, or minus infinity if that misses it."""
        level = [np.full(2, each) for each in spot]
        low, high = self._outward(*level, np.array([0.0, 1.0])).T
        rises = high - low
        top = float((-low[rises > 1e-9] / rises[rises > 1e-9]).min())
        return top if (low + top * rises).max() < 1e-9 else -np.inf

    def meets_any(self, starts: Sequence[Array], ends: Sequence[Array], depth: float) -> bool:
        """Whether any of the segments reaches further than `depth` inside."""
        first, last = self._outward(*starts) + depth, self._outward(*ends) + depth
        # Clip each segment to every face's inner side; whatever is left lies inside.
        with np.errstate(divide="ignore", invalid="ignore"):
            meets = first / (first - last)
        enters = np.where(first > 0, np.where(last > 0, np.inf, meets), 0.0).max(axis=0)
        leaves = np.where((last > 0) & (first <= 0), meets, 1.0).min(axis=0)
        return bool((enters < leaves).any())

    @abstractmethod
    def _outward(self, *point: Array) -> Array:
        """How far each point lies outside each face's line or plane; shape (faces, samples)."""


class Polygon(Convex):
    """Of either winding."""

    def __init__(self, vertices: Sequence[Sequence[float]]) -> None:
        corners = np.array(vertices, dtype=float)
        super().__init__(corners)
        x, y = (corners - corners[0]).T
        if x @ np.roll(y, -1) < y @ np.roll(x, -1):
            corners = corners[::-1]
        edges = np.roll(corners, -1, axis=0) - corners
        self._lengths = np.hypot(edges[:, :1], edges[:, 1:])
        self._x, self._y = corners[:, :1], corners[:, 1:]
        self._dx, self._dy = edges[:, :1] / self._lengths, edges[:, 1:] / self._lengths

    def distance(self, *point: Array) -> Array:
        (x, y), outward = point, self._outward(*point)
        along = (x - self._x) * self._dx + (y - self._y) * self._dy
        beyond = along - np.clip(along, 0.0, self._lengths)
        nearest = np.sqrt((outward**2 + beyond**2).min(axis=0))
        return np.where(outward.max(axis=0) < 0, -nearest, nearest)

    def crossed_by(self, x0: Array, y0: Array, x1: Array, y1: Array, depth: float) -> bool:
        return self.meets_any((x0, y0), (x1, y1), depth)

    def _outward(self, *point: Array) -> Array:
        x, y = point
        return (x - self._x) * self._dy - (y - self._y) * self._dx


class Solid(Convex):
    """The convex hull of the vertices, as triangles."""

    def __init__(self, vertices: Sequence[Sequence[float]]) -> None:
        from scipy.spatial import ConvexHull  # It is slow to load, and a planar crane needs none.

        corners = np.array(vertices, dtype=float)
        super().__init__(corners)
        hull = ConvexHull(corners)
        self._normals, self._offsets = hull.equations[:, :3], hull.equations[:, 3:]
        triangles = corners[hull.simplices]
        sides = np.roll(triangles, -1, axis=1) - triangles
        winding = np.sign((np.cross(sides[:, 0], sides[:, 1]) * self._normals).sum(axis=1))
        # Three planes stand on each triangle's sides, and face its middle.
        self._fences = np.cross(self._normals[:, None], sides) * winding[:, None, None]
        self._fence_offsets = (self._fences * triangles).sum(axis=2, keepdims=True)
        pairs = np.sort(hull.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        first, last = corners[np.unique(pairs, axis=0).T, :, None]
        self._starts, self._edges = first, last - first

    def distance(self, *point: Array) -> Array:
        outward, points = self._outward(*point), np.array(point)
        # Over a triangle, the nearest point is straight below. Anywhere else it is on an edge.
        is_over = (self._fences @ points > self._fence_offsets).all(axis=1) & (outward > 0)
        offsets, edges = points - self._starts, self._edges
        shares = (offsets * edges).sum(axis=1, keepdims=True) / (edges**2).sum(1, keepdims=True)
        offsets -= np.clip(shares, 0.0, 1.0) * edges
        to_edge, height = np.sqrt((offsets**2).sum(axis=1).min(axis=0)), outward.max(axis=0)
        return np.where((height <= 0) | is_over.any(axis=0), height, to_edge)

    def _outward(self, *point: Array) -> Array:
        return np.asarray(self._normals @ np.array(point) + self._offsets)


@lru_cache(maxsize=4 * GANTRY.most_obstacles)
def convex(vertices: tuple[Point, ...]) -> Convex:
    """A change of scene leaves most obstacles as they are, so they are kept."""
    return Polygon(vertices) if len(vertices[0]) == 2 else Solid(vertices)
