"""Integrates piecewise-constant controls accurately, and bounds the whole path on the way.

Over one small step the path is a parabola to well below the tolerance, so it stays in the triangle
of that parabola's control points, and the bounds hold between the steps too. The function chooses
its own steps, so that a check costs few calls from Python.
"""

import casadi as ca

from fslp_rt.crane import geometry
from fslp_rt.crane.dynamics import pose, pose_velocity, rk4_step
from fslp_rt.crane.scene import GRAVITY

STEPS, PIECES = 72, 24
# What a step carries on: the state, the largest excesses, how many pieces are done, and how much
# of the present one is.
EXCESS, DONE, ELAPSED, CARRIED = slice(6, 15), 15, 16, 17
# Radians of swing in one step: RK4 then drifts by 1e-7 of the amplitude per radian.
_PHASE_STEP = 0.06
# The load moves this share of its radius in one step, which makes the clearance bound pessimistic
# by at most PESSIMISM radii.
_RADIUS_STEP = 0.1
PESSIMISM = 0.002
# The steps for a piece once the load is over the top or reeled in, and nothing can be promised.
_STEPS_WHEN_LOST = 8


def functions(obstacle_count: int, edge_count: int) -> list[ca.Function]:
    """(carried, [u, duration] of each piece, limits and polygons) ->
    (carried, [state, pieces done] after each step). Pieces of no duration are padding."""
    step = _step(obstacle_count, edge_count)
    carried, pieces = ca.MX.sym("carried", CARRIED), ca.MX.sym("pieces", 3 * PIECES)
    scene = ca.MX.sym("scene", step.size1_in(2))
    # Written out, because CasADi's own loop would copy the pieces and the scene for every step.
    path, latest = [], carried
    for _ in range(STEPS):
        latest, node = step(latest, pieces, scene)
        path.append(node)
    return [ca.Function("sweep", [carried, pieces, scene], [latest, ca.horzcat(*path)])]


def _step(obstacle_count: int, edge_count: int) -> ca.Function:
    carried, pieces = ca.SX.sym("carried", CARRIED), ca.SX.sym("pieces", 3, PIECES)
    limits = ca.SX.sym("limits", 10)
    polygons = [geometry.polygon_symbol(edge_count) for _ in range(obstacle_count)]
    x, done = carried[:6], carried[DONE]
    piece = pieces @ (done == ca.SX(range(PIECES)))
    u, left = piece[:2], piece[2] - carried[ELAPSED]
    steps_left = ca.fmax(ca.ceil(left * _step_rate(x, u, piece[2], limits)), 1)
    dt, finishes = left / steps_left, steps_left == 1
    end = rk4_step(x, u, dt)

    excess = ca.fmax(carried[EXCESS], _excess(x, u, dt, end, limits, polygons))
    done += finishes * (piece[2] > 0)
    following = ca.vertcat(end, excess, done, ca.if_else(finishes, 0, carried[ELAPSED] + dt))
    inputs = [carried, ca.vec(pieces), ca.vertcat(limits, *map(ca.vec, polygons))]
    options = {"cse": True, "never_inline": True}
    return ca.Function("sweep_step", inputs, [following, ca.vertcat(end, done)], options)


def _step_rate(x: ca.SX, u: ca.SX, duration: ca.SX, limits: ca.SX) -> ca.SX:
    """Steps a second."""
    swing = ca.sqrt((GRAVITY + ca.fabs(u[0])) / x[1])
    rate = ca.fmax(swing, 2 * ca.fmax(limits[6], ca.fabs(x[4])) / x[1]) / _PHASE_STEP
    for_radius = ca.hypot(1.5 * limits[5], limits[6]) / (_RADIUS_STEP * limits[9])
    rate = ca.fmax(rate, ca.fmin(for_radius, 4 * rate))
    # False for NaN too.
    sound = ca.logic_and(x[1] > limits[1] / 4, ca.fabs(x[2]) < ca.pi / 2)
    return ca.if_else(sound, rate, _STEPS_WHEN_LOST / (duration + 1e-9))


def _excess(
    x: ca.SX, u: ca.SX, dt: ca.SX, end: ca.SX, limits: ca.SX, polygons: list[ca.SX]
) -> ca.SX:
    turn = ca.fmin(ca.fmax(-x[3:5] * u / (u**2 + 1e-30), 0), dt)
    positions = [x[:2], end[:2], x[:2] + turn * (x[3:5] + turn / 2 * u)]
    below = limits[:2] - geometry.smallest(positions)
    above = geometry.largest(positions) - limits[2:4]
    angles = [ca.fabs(angle) for angle in (x[2], x[2] + dt / 2 * x[5], end[2])]
    hull = ca.horzcat(pose(x), pose(x) + dt / 2 * pose_velocity(x), pose(end))
    gaps = ca.SX.ones(2) * 1e30
    if polygons:
        hull_gaps = _hull_gaps(polygons[0].size2())
        gaps = geometry.smallest([hull_gaps(hull, polygon) for polygon in polygons])
    return ca.vertcat(
        ca.fmax(below, above),
        geometry.largest(angles) - limits[4],
        ca.fmax(ca.fabs(x[3:5]), ca.fabs(end[3:5])) - limits[5:7],
        ca.fabs(u) - limits[7:9],
        limits[9] - gaps[0],
        -gaps[1],
    )


def _hull_gaps(edge_count: int) -> ca.Function:
    """Lower bounds on the payload's and the rope's distance, over the hull of three poses."""
    hull, polygon = ca.SX.sym("hull", 3, 3), geometry.polygon_symbol(edge_count)
    point = ca.SX.sym("point", 2)
    distance = geometry.signed_distance(point, polygon)
    # The distance is convex, so its tangent plane at the middle of the step lies below it.
    tangent = [distance + ca.jtimes(distance, point, p - point) for p in ca.horzsplit(hull[1:, :])]
    bound = ca.substitute(geometry.smallest(tangent), point, (hull[1:, 0] + hull[1:, 2]) / 2)
    gaps = ca.vertcat(bound, geometry.rope_gap(ca.horzsplit(hull), polygon))
    return ca.Function("hull_gaps", [hull, polygon], [gaps], {"never_inline": True, "cse": True})
