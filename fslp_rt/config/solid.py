"""Checks the vertices of an obstacle in space, which stands for their convex hull."""

import math
from collections.abc import Sequence
from itertools import product

from fslp_rt.config.schema import ConfigError, Point

THINNEST = 1e-4
"""In metres."""
_SHAPES = "are one point", "lie on one line", "lie in one plane"


def solid_vertices(vertices: Sequence[Point], name: str, most: int) -> tuple[Point, ...]:
    """The distinct ones, in their order."""
    points = tuple(dict.fromkeys(vertices))
    if len(points) > most:
        raise ConfigError(f"{name} has {len(points)} vertices; at most {most} are allowed")
    if len(points) < 4:
        raise ConfigError(f"{name} is degenerate: it needs 4 distinct vertices, not {len(points)}")
    # Gram-Schmidt: take out the direction of the furthest vertex, and see what extent is left.
    (x0, y0, z0) = points[0]
    offsets = [(x - x0, y - y0, z - z0) for x, y, z in points]
    for shape in _SHAPES:
        extent, a, b, c = max((math.hypot(*each), *each) for each in offsets)
        if extent < THINNEST:
            raise ConfigError(
                f"{name} is degenerate: its vertices {shape}; "
                f"give it a thickness of at least {THINNEST:g} m"
            )
        shares = ((x * a + y * b + z * c) / extent**2 for x, y, z in offsets)
        offsets = [
            (x - s * a, y - s * b, z - s * c) for (x, y, z), s in zip(offsets, shares, strict=True)
        ]
    return points


def box_vertices(lowest: Point, highest: Point, name: str) -> tuple[Point, ...]:
    """In the plane, they go round its outline."""
    for letter, low, high in zip("xyz", lowest, highest, strict=False):
        if low >= high:
            raise ConfigError(
                f"{name} must be [lowest corner, highest corner], but {letter} goes from "
                f"{low:g} to {high:g}"
            )
    if len(lowest) == 2:
        return lowest, (highest[0], lowest[1]), highest, (lowest[0], highest[1])
    return tuple(product(*zip(lowest, highest, strict=True)))
