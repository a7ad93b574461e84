"""The measures of fslp_rt/geometry as CasADi expressions, for the peers to differentiate.

A polygon has one column an edge, counter-clockwise: start point (2), unit direction (2), length.
"""

from collections.abc import Sequence
from functools import reduce

import casadi as ca
import numpy as np

from fslp_rt.config.kinds import PLANAR
from fslp_rt.geometry.distance import GROUPS
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.kinds import layout_of
from fslp_rt.native.chain import Part, Use
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.shooting import interval_rows
from fslp_rt.values import Array

LAYOUT = layout_of(PLANAR)
"""Ipopt and Fatrop race on the planar crane."""
STATE_SIZE, AXIS_COUNT, AXIS_VEL = LAYOUT.size, LAYOUT.axis_count, LAYOUT.axis_vel
_CORNER, _DIRECTION, _LENGTH = slice(0, 2), slice(2, 4), 4
POSE_PIVOT, POSE_LOAD = 0, slice(1, 3)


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


def rope_gap(pose: ca.SX, polygon: ca.SX) -> ca.SX:
    edges, ends = ca.horzsplit(polygon), (_pivot(pose), pose[POSE_LOAD])
    direction = (ends[1] - ends[0]) / ca.sqrt(ca.sumsqr(ends[1] - ends[0]) + 1e-30)
    corners = [edge[_CORNER] - pose[POSE_LOAD] for edge in edges]
    sideways = [direction[0] * corner[1] - direction[1] * corner[0] for corner in corners]
    beyond = [ca.dot(direction, corner) for corner in corners]
    outside_edge = [smallest([_height(end, edge) for end in ends]) for edge in edges]
    return largest([smallest(sideways), -largest(sideways), smallest(beyond), *outside_edge])


def box_distance(point: ca.SX, low: Array, high: Array) -> ca.SX:
    """Like `signed_distance`, for a box in space."""
    beyond = ca.fmax(low - point, point - high)
    outside, outermost = ca.sumsqr(ca.fmax(beyond, 0)), largest(ca.vertsplit(beyond))
    return ca.if_else(outermost > 0, ca.sqrt(outside + 1e-30), outermost)


def inline(part: Part, argument: ca.SX, constants: ca.SX) -> ca.SX:
    return part(argument, constants)


def rows_in(scene: Scene, shape: Shape, use: Use = inline) -> tuple[list[ca.SX], ca.SX]:
    """Like `interval_rows`, with the scene built in, and no row for a waypoint, or for a group
    without an obstacle.

    Its groups are the odd obstacles and the even, since the peers' code cannot regroup them. In
    space the obstacles must be boxes, and a peer is spared the rope.
    """

    def gaps(pose: ca.SX) -> list[ca.SX]:
        load, radius, shapes = pose[shape.model.pose_load], scene.load_radius, scene.shapes
        if scene.layout.sway_count == 2:
            boxes = zip(shapes.lows, shapes.highs, strict=True)
            return [box_distance(load, *box) - radius for box in boxes]
        polygons = (ca.SX(edges.T) for edges in shapes.polygons)
        return [ca.fmin(signed_distance(load, p) - radius, rope_gap(pose, p)) for p in polygons]

    def rooms(pose: ca.SX, _: ca.SX) -> ca.SX:
        each = gaps(pose)
        return ca.vertcat(
            *(smallest(each[group::GROUPS]) for group in range(min(len(each), GROUPS)))
        )

    symbols, rows = interval_rows(shape, use, lambda pose: ca.vertsplit(use(rooms, pose, ca.SX(0))))
    return symbols, ca.vertcat(rows[: shape.rows.waypoint.start], rows[shape.rows.waypoint.stop :])


def own_rows(scene: Scene, shape: Shape) -> np.ndarray:
    """Where each of those rows is among an interval's `Rows`."""
    first = shape.rows.clearances.start
    clearances = first + np.arange(shape.samples * GROUPS).reshape(-1, GROUPS)
    return np.append(np.arange(shape.rows.waypoint.start), clearances[:, : len(scene.obstacles)])


def _pivot(pose: ca.SX) -> ca.SX:
    return ca.vertcat(pose[POSE_PIVOT], 0)


def _height(point: ca.SX, edge: ca.SX) -> ca.SX:
    """The distance outside the edge's line."""
    (dx, dy), (x, y) = ca.vertsplit(edge[_DIRECTION]), ca.vertsplit(point - edge[_CORNER])
    return dy * x - dx * y
