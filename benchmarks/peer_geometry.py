"""Distances from the payload and the rope to one convex polygon, as CasADi expressions.

A polygon has one column an edge, counter-clockwise: start point (2), unit direction (2), length.
"""

from collections.abc import Sequence
from functools import reduce

import casadi as ca

from fslp_rt.crane.dynamics import POSE_CART, POSE_LOAD
from fslp_rt.crane.scene import EDGE_SIZE

_CORNER, _DIRECTION, _LENGTH = slice(0, 2), slice(2, 4), 4


def polygon_symbol(edge_count: int) -> ca.SX:
    return ca.SX.sym("polygon", EDGE_SIZE, edge_count)


def smallest(values: Sequence[ca.SX]) -> ca.SX:
    return reduce(ca.fmin, values)


def largest(values: Sequence[ca.SX]) -> ca.SX:
    return reduce(ca.fmax, values)


def signed_distance(point: ca.SX, polygon: ca.SX) -> ca.SX:
    """Euclidean outside the polygon, and minus the depth inside."""
    squared, heights = [], []
    for edge in ca.horzsplit(polygon):
        along, height = ca.dot(point - edge[_CORNER], edge[_DIRECTION]), _height(point, edge)
        beyond = along - ca.fmin(ca.fmax(along, 0), edge[_LENGTH])
        squared.append(beyond**2 + height**2)
        heights.append(height)
    outermost = largest(heights)
    return ca.if_else(outermost > 0, ca.sqrt(smallest(squared) + 1e-30), outermost)


def rope_gap(poses: Sequence[ca.SX], polygon: ca.SX) -> ca.SX:
    """The widest gap along an axis that separates the polygon from the rope in all `poses`.

    It is at most the true distance, and positive exactly when a single pose is clear. Asking for
    one axis across several poses is what stops the rope from jumping over a thin obstacle.
    """
    edges = ca.horzsplit(polygon)
    sideways, beyond = [], []
    for pose in poses:
        rope = pose[POSE_LOAD] - _pivot(pose)
        direction = rope / ca.sqrt(ca.sumsqr(rope) + 1e-30)
        for edge in edges:
            corner = edge[_CORNER] - pose[POSE_LOAD]
            sideways.append(direction[0] * corner[1] - direction[1] * corner[0])
            beyond.append(ca.dot(direction, corner))
    ends = [end for pose in poses for end in (_pivot(pose), pose[POSE_LOAD])]
    outside_edge = [smallest([_height(end, edge) for end in ends]) for edge in edges]
    return largest([smallest(sideways), -largest(sideways), smallest(beyond), *outside_edge])


def room(pose: ca.SX, polygon: ca.SX, load_radius: ca.SX) -> ca.SX:
    """How far the load and the rope are from touching the polygon."""
    return ca.fmin(
        signed_distance(pose[POSE_LOAD], polygon) - load_radius, rope_gap([pose], polygon)
    )


def _pivot(pose: ca.SX) -> ca.SX:
    return ca.vertcat(pose[POSE_CART], 0)


def _height(point: ca.SX, edge: ca.SX) -> ca.SX:
    """The distance outside the edge's line."""
    (dx, dy), (x, y) = ca.vertsplit(edge[_DIRECTION]), ca.vertsplit(point - edge[_CORNER])
    return dy * x - dx * y
