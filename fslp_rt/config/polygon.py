"""Turns a list of corners, as people write it, into a clean convex polygon."""

import math
from collections.abc import Sequence
from itertools import combinations

from fslp_rt.config.schema import ConfigError, Point

_SAME_POINT = 1e-9
_STRAIGHT = 1e-9


def convex_corners(vertices: Sequence[Point], name: str, most: int) -> tuple[Point, ...]:
    """The distinct corners, counter-clockwise, without those that lie on a straight edge."""
    points = [
        point
        for index, point in enumerate(vertices)
        if index == 0 or math.dist(point, vertices[index - 1]) > _SAME_POINT
    ]
    if len(points) > 1 and math.dist(points[0], points[-1]) <= _SAME_POINT:
        points.pop()
    if len(points) > most:
        raise ConfigError(f"{name} has {len(points)} corners; at most {most} are allowed")
    if len(points) < 3:
        raise ConfigError(f"{name} is degenerate: it needs 3 distinct corners, not {len(points)}")

    turns = [
        _turn(points[index - 1], point, points[(index + 1) % len(points)])
        for index, point in enumerate(points)
    ]
    if all(abs(math.sin(turn)) <= _STRAIGHT for turn in turns):
        raise ConfigError(f"{name} is degenerate: its corners lie on one line; give it a thickness")
    # An outline that turns one way, once round, needs no search for a crossing.
    is_simple = sum(map(abs, turns)) < math.tau + _STRAIGHT
    doubles_back = any(math.pi - abs(turn) <= _STRAIGHT for turn in turns)
    if doubles_back or (not is_simple and _crosses_itself(points)):
        raise ConfigError(f"{name} crosses itself: list the corners in order around the outline")

    winding = math.copysign(1.0, sum(turns))
    for point, turn in zip(points, turns, strict=True):
        if winding * turn < -_STRAIGHT:
            raise ConfigError(
                f"{name} is concave at {list(point)}: split it into convex obstacles, "
                "which may overlap"
            )
    if sum(map(abs, turns)) > 3 * math.pi:
        raise ConfigError(f"{name} crosses itself: it goes round more than once")
    corners = [point for point, turn in zip(points, turns, strict=True) if abs(turn) > _STRAIGHT]
    return tuple(corners if winding > 0 else [corners[0], *corners[:0:-1]])


def _turn(before: Point, corner: Point, after: Point) -> float:
    """The signed angle by which the outline turns at `corner`; positive to the left."""
    ax, ay = corner[0] - before[0], corner[1] - before[1]
    bx, by = after[0] - corner[0], after[1] - corner[1]
    return math.atan2(ax * by - ay * bx, ax * bx + ay * by)


def _crosses_itself(points: list[Point]) -> bool:
    edges = [(points[index - 1], point) for index, point in enumerate(points)]
    return any(
        _separates(first, second) and _separates(second, first)
        for first, second in combinations(edges, 2)
    )


def _separates(line: tuple[Point, Point], edge: tuple[Point, Point]) -> bool:
    low, high = sorted(math.sin(_turn(*line, end)) for end in edge)
    return low < -_STRAIGHT and high > _STRAIGHT
