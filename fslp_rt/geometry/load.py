"""The load's shape. An obstacle is grown by it, so that the load is measured as one point."""

import functools
import itertools
import math

from fslp_rt.config.kinds import MOST_OBSTACLES
from fslp_rt.kinematics.interface import Point

Outline = tuple[Point, ...]
"""The corners of the load and its slings, from the load's point. A ball round that has none."""


# A box that turns is taken for a prism with so many sides, which is 2 % wider than need be.
_SIDES = 16


def outline_of(size: Point, drop: float, turns: bool = False) -> Outline:
    """Of a level box with these sides, whose centre hangs `drop` below the point. If it `turns`,
    the outline takes in every heading."""
    if not (any(size) or drop):
        return ()
    sides = [(-side / 2, side / 2) for side in size]
    spots = list(itertools.product(*sides[:-1]))
    if turns and any(size[:-1]):
        radius = math.hypot(*size[:-1]) / 2 / math.cos(math.pi / _SIDES)
        headings = (math.tau * k / _SIDES for k in range(_SIDES))
        spots = [(radius * math.cos(each), radius * math.sin(each)) for each in headings]
    corners = ((*at, height - drop) for at in spots for height in sides[-1])
    return tuple(dict.fromkeys([(0.0,) * len(size), *corners]))


@functools.lru_cache(maxsize=4 * MOST_OBSTACLES)
def grown(vertices: tuple[Point, ...], outline: Outline, ceiling: float = 0.0) -> tuple[Point, ...]:
    """The points at which the load touches the obstacle or is inside it are the hull of these."""
    if not outline:
        return vertices
    if min(vertex[-1] for vertex in vertices) >= ceiling:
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
