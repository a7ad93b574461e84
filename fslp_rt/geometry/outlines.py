"""Obstacles as arrays of edges, and the height of their outlines."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.values import Array


@functools.lru_cache(maxsize=256)  # Most obstacles outlast a change of scene.
def edges_of(vertices: Sequence[Pair], edge_count: int) -> Array:
    """Counter-clockwise, and padded with the last."""
    corners = np.array(vertices, dtype=float)
    following = np.roll(corners, -1, axis=0)
    if (corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]).sum() < 0:
        corners, following = following[::-1], corners[::-1]
    lengths = np.hypot(*(following - corners).T)[:, None]
    edges = np.hstack([corners, (following - corners) / lengths, lengths])
    return edges[np.minimum(np.arange(edge_count), len(edges) - 1)]


def tops(polygons: Array, xs: Array, radius: float) -> Array:
    """The height of each edge's outline, grown by `radius`, above each x."""
    x, y, dx, dy, length = polygons.transpose(2, 0, 1)
    offset = xs[:, None, None] - x
    squared = radius**2 - offset**2
    over_corner = np.where(squared > 0, y + np.sqrt(np.abs(squared)), -math.inf)
    faces_up = dx < -1e-12
    along = (offset - radius * dy) / np.where(faces_up, dx, 1.0)
    covered = faces_up & (along >= 0) & (along <= length)
    return np.maximum(over_corner, np.where(covered, y - radius * dx + along * dy, -math.inf))
