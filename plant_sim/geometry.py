"""Distances and crossings against a convex polygon, for many samples at once."""

from collections.abc import Sequence

import numpy as np

from fslp_rt.values import Array


class Polygon:
    """A convex polygon of either winding. Arguments are coordinate arrays of shape (samples,)."""

    def __init__(self, vertices: Sequence[Sequence[float]]) -> None:
        corners = np.array(vertices, dtype=float)
        x, y = (corners - corners[0]).T
        if x @ np.roll(y, -1) < y @ np.roll(x, -1):
            corners = corners[::-1]
        edges = np.roll(corners, -1, axis=0) - corners
        self._lengths = np.hypot(edges[:, :1], edges[:, 1:])
        self._x, self._y = corners[:, :1], corners[:, 1:]
        self._dx, self._dy = edges[:, :1] / self._lengths, edges[:, 1:] / self._lengths
        self._box = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())

    def gap_to_box(self, left: float, bottom: float, right: float, top: float) -> float:
        """A lower bound on the distance from any point of a box; not positive if they may meet."""
        own_left, own_bottom, own_right, own_top = self._box
        return max(own_left - right, left - own_right, own_bottom - top, bottom - own_top)

    def distance(self, x: Array, y: Array) -> Array:
        """The Euclidean distance of each point, negative inside."""
        outward = self._outward(x, y)
        along = (x - self._x) * self._dx + (y - self._y) * self._dy
        beyond = along - np.clip(along, 0.0, self._lengths)
        nearest = np.sqrt((outward**2 + beyond**2).min(axis=0))
        return np.where(outward.max(axis=0) < 0, -nearest, nearest)

    def crossed_by(self, x0: Array, y0: Array, x1: Array, y1: Array, depth: float) -> bool:
        """Whether any of the segments reaches further than `depth` into the polygon."""
        first, last = self._outward(x0, y0) + depth, self._outward(x1, y1) + depth
        # Clip each segment to every edge's inner side; whatever is left lies inside.
        with np.errstate(divide="ignore", invalid="ignore"):
            meets = first / (first - last)
        enters = np.where(first > 0, np.where(last > 0, np.inf, meets), 0.0).max(axis=0)
        leaves = np.where((last > 0) & (first <= 0), meets, 1.0).min(axis=0)
        return bool((enters < leaves).any())

    def _outward(self, x: Array, y: Array) -> Array:
        """How far each point lies outside each edge's line; shape (edges, samples)."""
        return (x - self._x) * self._dy - (y - self._y) * self._dx
