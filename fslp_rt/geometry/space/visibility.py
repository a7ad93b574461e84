"""The quickest line between two spots that keeps out of some footprints.

It bends only at their corners, and touches a footprint at both ends of each leg. So it is a path
in the graph of such tangents.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Generator, Sequence

import numpy as np

from fslp_rt.geometry.space.footprint import Footprint
from fslp_rt.values import Array

_TOUCH = 1e-7
# Each axis has its own speed limit, so many lines are equally quick. The shortest of them wins.
_FOR_LENGTH = 0.05
# Pairs of corners in one step of the search, which then takes about a millisecond.
_PAIRS = 20_000


def travel_times(legs: Array, speeds: Array) -> Array:
    return np.asarray(np.abs(legs / speeds).max(axis=-1))


def outside(footprints: Sequence[Footprint], spots: Array) -> Array:
    """How far each spot is beyond each side: (spot, footprint, side)."""
    normals = np.array([each.normals for each in footprints])
    offsets = np.array([each.offsets for each in footprints])
    return np.asarray((normals @ spots.T).transpose(2, 0, 1) - offsets + _TOUCH)


def crosses(first: Array, last: Array) -> np.ndarray:
    """Whether a leg enters a footprint, if its ends are so far `outside` the sides."""
    with np.errstate(divide="ignore", invalid="ignore"):
        meets = first / (first - last)
    enters = np.where(first > 0, np.where(last > 0, np.inf, meets), 0.0).max(axis=-1)
    return np.asarray(enters < np.where((last > 0) & (first <= 0), meets, 1.0).min(axis=-1))


def quickest_line(
    ends: Array, footprints: Sequence[Footprint], area: tuple[Array, Array], speeds: Array
) -> Generator[None, None, Array | None]:
    """Returns its spots from end to end, if there is one within the `area`."""
    corners = np.concatenate([each.corners for each in footprints])
    corners = corners[((area[0] <= corners[:, 0]) & (corners[:, 0] <= area[1])).all(axis=1)]
    nodes = np.concatenate([np.stack([ends, 0 * ends, 0 * ends], axis=1), corners])
    beyond = outside(footprints, nodes[:, 0])
    is_free = beyond.max(axis=-1).min(axis=-1) > 0
    if not is_free[:2].all():
        return None
    (spots, before, after), beyond = nodes[is_free].swapaxes(0, 1), beyond[is_free]
    # A leg whose ends are beyond the same side of a footprint misses it, and most do.
    sides = (beyond > 0) @ (1 << np.arange(beyond.shape[-1], dtype=np.uint16))

    legs, rows = defaultdict[int, list[tuple[int, float]]](list), max(_PAIRS // len(spots), 1)
    for first in range(0, len(spots), rows):
        if first:
            yield None
        own = slice(first, first + rows)
        x, y = (spots - spots[own, None]).transpose(2, 0, 1)
        leaves = _along(before[own, None], x, y) * _along(after[own, None], x, y)
        arrives = _along(before, x, y) * _along(after, x, y)
        a, b = np.nonzero(np.triu(np.maximum(leaves, arrives) <= _TOUCH, first + 1))
        a += first
        leg, footprint = np.nonzero(sides[a] & sides[b] == 0)
        is_open = np.ones(len(a), bool)
        is_open[leg[crosses(beyond[a[leg], footprint], beyond[b[leg], footprint])]] = False
        a, b = a[is_open], b[is_open]
        ways = spots[b] - spots[a]
        costs = travel_times(ways, speeds) + _FOR_LENGTH * np.linalg.norm(ways / speeds, axis=1)
        for start, end, cost in zip(a.tolist(), b.tolist(), costs.tolist(), strict=True):
            legs[start].append((end, cost))
            legs[end].append((start, cost))
    path = _dijkstra(legs)
    return None if path is None else spots[path]


def _along(normals: Array, x: Array, y: Array) -> Array:
    return np.asarray(normals[..., 0] * x + normals[..., 1] * y)


def _dijkstra(legs: dict[int, list[tuple[int, float]]]) -> list[int] | None:
    """From node 0 to node 1."""
    queue, costs = [(0.0, [0])], {0: 0.0}
    while queue:
        cost, path = heapq.heappop(queue)
        if path[-1] == 1:
            return path
        for node, more in legs[path[-1]] if cost == costs[path[-1]] else ():
            if cost + more < costs.get(node, math.inf):
                costs[node] = cost + more
                heapq.heappush(queue, (cost + more, [*path, node]))
    return None
