"""The measures of clearance in NumPy, for hosts without a compiler. outlines.c has the same.

`polygons` is (obstacle, edge, EDGE_SIZE), counter-clockwise: an edge is its start, its unit
direction and its length. A pose is the pivot's x, then the load's x and height.
"""

import numpy as np

from fslp_rt.values import Array

EDGE_SIZE = 5
_NUDGE = 1e-7


def signed_distances(polygons: Array, x: Array | float, y: Array | float) -> Array:
    """To each polygon, along a new last axis: Euclidean outside, and minus the depth inside."""
    start_x, start_y, dx, dy, length = polygons.transpose(2, 0, 1)
    x, y = np.subtract.outer(x, start_x), np.subtract.outer(y, start_y)
    along, height = x * dx + y * dy, x * dy - y * dx
    outside = np.hypot(along - np.minimum(np.maximum(along, 0), length), height).min(axis=-1)
    return np.where((outermost := height.max(axis=-1)) > 0, outside, outermost)


def rope_gaps(polygons: Array, hulls: Array) -> Array:
    """The widest gap along an axis that parts each polygon from the rope in all poses of a hull.

    It is at most the true distance, and positive exactly when a single pose is clear. Asking for
    one axis across several poses is what stops the rope from jumping over a thin obstacle.
    """
    start_x, start_y, dx, dy, _ = polygons.transpose(2, 0, 1)
    pivot, x, y = hulls.transpose(2, 1, 0)[..., None, None]
    length, to_x, to_y = np.hypot(x - pivot, y) + 1e-30, start_x - x, start_y - y
    aside = ((x - pivot) * to_y - y * to_x) / length
    beyond = ((x - pivot) * to_x + y * to_y) / length
    outside = np.minimum(dx * to_y - dy * to_x, dy * (pivot - start_x) + dx * start_y)
    own = [each.min(axis=(0, -1)) for each in (aside, -aside, beyond)]
    return np.asarray(np.max([*own, outside.min(axis=0).max(axis=-1)], axis=0))


def clearances(grown: Array, bare: Array, radius: float, poses: Array) -> tuple[Array, Array]:
    """How far each pose's load and rope are from touching each polygon, and the slopes of that."""
    nudged = (poses[:, None] + _NUDGE * np.eye(4, 3, k=-1)).reshape(-1, 3)
    load = signed_distances(grown, nudged[:, 1], nudged[:, 2]) - radius
    gaps = np.minimum(load, rope_gaps(bare, nudged[:, None])).reshape(len(poses), 4, -1)
    return gaps[:, 0], ((gaps[:, 1:] - gaps[:, :1]) / _NUDGE).transpose(0, 2, 1)


def hull_gaps(grown: Array, bare: Array, hulls: Array, spared: np.ndarray) -> tuple[float, float]:
    """Lower bounds on the load's and the rope's distance, over hulls of three poses."""
    middle = (hulls[:, 0, 1:] + hulls[:, -1, 1:]) / 2
    nudged = middle[:, None] + _NUDGE * np.eye(3, 2, k=-1)
    distances = signed_distances(grown, nudged[..., 0], nudged[..., 1])
    # The distance is convex, so its tangent plane at the middle of the hull lies below it.
    slopes = (distances[:, 1:] - distances[:, :1]) / _NUDGE
    load = distances[:, :1] + (hulls[..., 1:] - middle[:, None]) @ slopes
    least = load.min(initial=np.inf, where=~spared[:, None])
    return float(least), float(rope_gaps(bare, hulls).min(initial=np.inf))
