"""The load's shape. An obstacle is grown by it, so that the load is measured as one point."""

import functools
import itertools

from fslp_rt.config.kinds import MOST_OBSTACLES
from fslp_rt.machine.interface import Point

Outline = tuple[Point, ...]
"""The corners of the load and its slings, from the load's point. A ball round that has none."""


def outline_of(size: Point, drop: float) -> Outline:
    """Of a level box with these sides, whose centre hangs `drop` below the point."""
    if not (any(size) or drop):
        return ()
    sides = [(-side / 2, side / 2) for side in size]
    corners = ((*at, height - drop) for *at, height in itertools.product(*sides))
    return tuple(dict.fromkeys([(0.0,) * len(size), *corners]))


@functools.lru_cache(maxsize=4 * MOST_OBSTACLES)
def grown(vertices: tuple[Point, ...], outline: Outline) -> tuple[Point, ...]:
    """The points at which the load touches the obstacle or is inside it are the hull of these."""
    if not outline:
        return vertices
    if min(vertex[-1] for vertex in vertices) >= 0:
        # A roof stays above the rail, since what is below that closes the way to the rope.
        outline = tuple((*at, min(height, 0.0)) for *at, height in outline)
    pairs = itertools.product(vertices, outline)
    points = sorted({tuple(a - b for a, b in zip(*pair, strict=True)) for pair in pairs})
    return tuple(
        points if len(vertices[0]) > 2 else _turning_left(points) + _turning_left(points[::-1])
    )


def _turning_left(points: list[Point]) -> list[Point]:
    """Half of the hull of sorted points in the plane, without its end (Andrew's monotone chain)."""
    chain: list[Point] = []
    for x, y in points:
        while len(chain) > 1:
            (ax, ay), (bx, by) = chain[-2:]
            if (bx - ax) * (y - by) - (by - ay) * (x - bx) > 1e-12:
                break
            chain.pop()
        chain.append((x, y))
    return chain[:-1]
