"""Integrates piecewise-constant controls accurately, and bounds the whole path on the way.

Over one small step the path is a parabola to well below the tolerance, so it stays in the triangle
of that parabola's control points, and the bounds hold between the steps too. Cart and rope are
bounded exactly. Obstacles are left to a `DistanceQuery`, which gets each triangle. The function
chooses its own steps, so that a check costs few calls from Python.
"""

from functools import reduce

import casadi as ca

from fslp_rt.machine.dynamics import (
    POSE_SIZE,
    driven,
    pose,
    pose_velocity,
    rk4_step,
    swing_length,
)
from fslp_rt.machine.pendulum import PENDULUM_SIZE
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXES,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    CART,
    ROPE,
    ROPE_VEL,
    STATE_SIZE,
)
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY

STEPS, PIECES = 72, 24
PATH_BREACHES = (
    *(f"{axis}_range" for axis in AXES),
    "max_angle",
    *(f"max_{axis}_vel" for axis in AXES),
    *(f"max_{axis}_acc" for axis in AXES),
)


class Piece:
    """One constant control."""

    _parts = Packing()
    CONTROL, DURATION = _parts.block(AXIS_COUNT), _parts.entry()
    SIZE = _parts.size


class Carried:
    """What a step hands to the next."""

    _parts = Packing()
    STATE = _parts.block(STATE_SIZE)
    EXCESS = _parts.block(len(PATH_BREACHES))
    DONE = _parts.entry()
    """How many pieces are done."""
    ELAPSED = _parts.entry()
    """How much of the present piece is."""
    SIZE = _parts.size


class Node:
    """What is reported after each step."""

    _parts = Packing()
    STATE, DONE = _parts.block(STATE_SIZE), _parts.entry()
    HULL = _parts.block(3 * POSE_SIZE)
    SIZE = _parts.size


class Bound:
    """The crane's limits."""

    _parts = Packing()
    LOWEST, HIGHEST = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    MAX_VEL, MAX_ACC = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    MAX_ANGLE, LOAD_RADIUS = _parts.entry(), _parts.entry()
    PENDULUM = _parts.block(PENDULUM_SIZE)
    SIZE = _parts.size


# Radians of swing in one step: RK4 then drifts by 1e-7 of the amplitude per radian.
_PHASE_STEP = 0.06
# The load moves this share of its radius in one step, which makes the clearance bound pessimistic
# by at most PESSIMISM radii.
_RADIUS_STEP = 0.1
PESSIMISM = 0.002
# The steps for a piece once the load is over the top or reeled in, and nothing can be promised.
_STEPS_WHEN_LOST = 8


def functions() -> list[ca.Function]:
    """(Carried, Pieces, Bound) -> (Carried, Nodes). Pieces of no duration are padding."""
    step = _step()
    carried, pieces = ca.MX.sym("carried", Carried.SIZE), ca.MX.sym("pieces", Piece.SIZE * PIECES)
    scene = ca.MX.sym("scene", step.size1_in(2))
    # Written out, because CasADi's own loop would copy the pieces and the scene for every step.
    path, latest = [], carried
    for _ in range(STEPS):
        latest, node = step(latest, pieces, scene)
        path.append(node)
    return [ca.Function("sweep", [carried, pieces, scene], [latest, ca.horzcat(*path)])]


def _step() -> ca.Function:
    carried, pieces = ca.SX.sym("carried", Carried.SIZE), ca.SX.sym("pieces", Piece.SIZE, PIECES)
    limits = ca.SX.sym("limits", Bound.SIZE)
    x, done = carried[Carried.STATE], carried[Carried.DONE]
    piece = pieces @ (done == ca.SX(range(PIECES)))
    u, duration, elapsed = piece[Piece.CONTROL], piece[Piece.DURATION], carried[Carried.ELAPSED]
    left = duration - elapsed
    steps_left = ca.fmax(ca.ceil(left * _step_rate(x, u, duration, limits)), 1)
    dt, finishes = left / steps_left, steps_left == 1
    end = rk4_step(x, u, dt, limits[Bound.PENDULUM])

    excess = ca.fmax(carried[Carried.EXCESS], _excess(x, u, dt, end, limits))
    done += finishes * (duration > 0)
    following = ca.vertcat(end, excess, done, ca.if_else(finishes, 0, elapsed + dt))
    node = ca.vertcat(end, done, pose(x), pose(x) + dt / 2 * pose_velocity(x), pose(end))
    options = {"cse": True, "never_inline": True}
    return ca.Function("sweep_step", [carried, ca.vec(pieces), limits], [following, node], options)


def _step_rate(x: ca.SX, u: ca.SX, duration: ca.SX, limits: ca.SX) -> ca.SX:
    """Steps a second."""
    rope, max_vel = x[ROPE], limits[Bound.MAX_VEL]
    swing = ca.sqrt((GRAVITY + ca.fabs(u[CART])) / swing_length(x, limits[Bound.PENDULUM]))
    rate = ca.fmax(swing, 2 * ca.fmax(max_vel[ROPE], ca.fabs(x[ROPE_VEL])) / rope) / _PHASE_STEP
    load_speed = ca.hypot(1.5 * max_vel[CART], max_vel[ROPE])
    for_radius = load_speed / (_RADIUS_STEP * limits[Bound.LOAD_RADIUS])
    rate = ca.fmax(rate, ca.fmin(for_radius, 4 * rate))
    # False for NaN too.
    sound = ca.logic_and(rope > limits[Bound.LOWEST][ROPE] / 4, ca.fabs(x[ANGLE]) < ca.pi / 2)
    return ca.if_else(sound, rate, _STEPS_WHEN_LOST / (duration + 1e-9))


def _excess(x: ca.SX, u: ca.SX, dt: ca.SX, end: ca.SX, limits: ca.SX) -> ca.SX:
    """In the order of `PATH_BREACHES`."""
    turn = ca.fmin(ca.fmax(-x[AXIS_VEL] * u / (u**2 + 1e-30), 0), dt)
    positions = [each[AXIS_POS] for each in (x, end, driven(x, u, turn))]
    below = limits[Bound.LOWEST] - reduce(ca.fmin, positions)
    above = reduce(ca.fmax, positions) - limits[Bound.HIGHEST]
    angles = [ca.fabs(each) for each in (x[ANGLE], x[ANGLE] + dt / 2 * x[ANGLE_VEL], end[ANGLE])]
    return ca.vertcat(
        ca.fmax(below, above),
        reduce(ca.fmax, angles) - limits[Bound.MAX_ANGLE],
        ca.fmax(ca.fabs(x[AXIS_VEL]), ca.fabs(end[AXIS_VEL])) - limits[Bound.MAX_VEL],
        ca.fabs(u) - limits[Bound.MAX_ACC],
    )
