"""The time-optimal problem's functions: multiple shooting with a free final time."""

import casadi as ca
import numpy as np

from fslp_rt.crane import geometry
from fslp_rt.crane.chain import Chain, Use, inline
from fslp_rt.crane.dynamics import (
    POSE_LOAD,
    POSE_SIZE,
    driven,
    pose,
    pose_velocity,
    rk4_step,
    with_swing,
)
from fslp_rt.crane.layout import Interval, Rows, Shape, Stage, Tail
from fslp_rt.crane.pendulum import GRAVITY, PENDULUM_SIZE
from fslp_rt.crane.scene import EDGE_SIZE
from fslp_rt.crane.state import ANGLE, AXIS_POS, AXIS_VEL, CART, ROPE, STATE_SIZE, SWING
from fslp_rt.native.functions import compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.solver.nlp import Nlp

# What is found at each clearance sample.
_found = Packing()
_POSE, _MARGIN, _PEAK = _found.block(POSE_SIZE), _found.entry(), _found.entry()


def interval_rows(shape: Shape, use: Use = inline) -> tuple[list[ca.SX], ca.SX]:
    """The symbols (an `Interval`, its share of T, the scene) and its `Rows`."""
    z, share = ca.SX.sym("z", Interval.SIZE), ca.SX.sym("share")
    load_radius, max_angle = ca.SX.sym("load_radius"), ca.SX.sym("max_angle")
    pendulum = ca.SX.sym("pendulum", PENDULUM_SIZE)
    polygons = [ca.vec(geometry.polygon_symbol(shape.edges)) for _ in range(shape.obstacles)]
    start, u, duration = z[Stage.STATE], z[Stage.CONTROL], share * z[Interval.DURATION]
    dt = duration / (shape.samples * shape.steps)

    x, peaks, clearances = start, [], []
    for step in range(1, shape.samples * shape.steps + 1):
        swing = use(_swing, ca.vertcat(x, u, dt), pendulum)
        x = with_swing(driven(start, u, step * dt), swing)
        if step % shape.steps:
            continue
        sample = use(_sample, ca.vertcat(x, shape.steps * dt), load_radius)
        peaks.append(sample[_PEAK])
        rooms = [use(_room, sample[_POSE], ca.vertcat(load_radius, each)) for each in polygons]
        for group in range(shape.groups):
            room = geometry.smallest(rooms[group :: shape.groups])
            clearances.append(room - sample[_MARGIN] + z[Stage.CLEARANCE_SLACK])

    rows = ca.SX.zeros(Rows.CLEARANCES.start)
    rows[Rows.DYNAMICS] = z[Interval.NEXT_STATE] - x
    # Cart and rope are parabolas, and each node lies between the neighbouring control points.
    rows[Rows.RANGES] = start[AXIS_POS] + duration / 2 * start[AXIS_VEL]
    angle_room = (max_angle**2 - geometry.largest(peaks)) / (2 * max_angle) + z[Stage.ANGLE_SLACK]
    # The cart's push bends the angle between samples too.
    bend = (shape.steps * dt) ** 2 / 8 * ca.sqrt(u[CART] ** 2 + 0.01) / ca.fmax(x[ROPE], 1e-3)
    rows[Rows.ANGLE] = angle_room - bend
    scene = ca.vertcat(load_radius, max_angle, pendulum, *polygons)
    return [z, share, scene], ca.vertcat(rows, *clearances)


def _swing(step: ca.SX, pendulum: ca.SX) -> ca.SX:
    """[state, control, duration] -> the swing after one Runge-Kutta step."""
    return rk4_step(step[Stage.STATE], step[Stage.CONTROL], step[-1], pendulum)[SWING]


def _sample(sample: ca.SX, load_radius: ca.SX) -> ca.SX:
    """[state, time between samples] -> [pose, clearance margin, squared peak angle].

    Between samples a path sags by up to acceleration*dt^2/8, and a chord cuts a corner. Both
    margins vanish at rest, so they forbid no place where the load may hang.
    """
    x, dt = sample[:STATE_SIZE], sample[-1]
    sag = dt**2 / 8
    half_chord_squared = ca.sumsqr(pose_velocity(x)[POSE_LOAD]) * (dt / 2) ** 2
    margin = ca.sqrt(load_radius**2 + half_chord_squared) - load_radius
    margin += sag * (ca.sqrt((GRAVITY * x[ANGLE]) ** 2 + 0.01) - 0.1)
    peak = x[ANGLE] ** 2 * (1 + 2 * sag * GRAVITY / ca.fmax(x[ROPE], 1e-3))
    return ca.vertcat(pose(x), margin, peak)


def _room(at: ca.SX, constants: ca.SX) -> ca.SX:
    """A pose, and [load radius, polygon] -> how far it is from touching."""
    return geometry.room(at, ca.reshape(constants[1:], EDGE_SIZE, -1), constants[0])


def build_nlp(shape: Shape, compile: bool = True) -> Nlp:
    (values, derivatives, pattern), compiled = compile_once(_functions, compile, shape)
    rows, columns = (np.array(each, dtype=np.int64).ravel() for each in pattern.call([]))
    return Nlp(values, derivatives, rows, columns, compiled)


def _functions(shape: Shape) -> list[ca.Function]:
    interval_values, interval_jacobian = interval_functions(shape)
    n, tail = shape.intervals, Stage.SIZE * shape.intervals
    w, shares = ca.MX.sym("w", tail + Tail.SIZE), ca.MX.sym("shares", n)
    scene, cost = ca.MX.sym("scene", interval_values.size1_in(2)), ca.MX.sym("cost", w.numel())
    own_columns = Stage.SIZE * np.arange(n)[:, None] + np.arange(Interval.DURATION)
    columns = np.hstack([own_columns, [[tail + Tail.DURATION]] * n])
    arguments = (ca.reshape(w[columns.ravel().tolist()], Interval.SIZE, n), shares.T, scene)
    # The scene is passed once, not copied for each interval.
    rows_of, jacobian_of = (
        function.map(f"{function.name()}_map", "serial", n, [2], [])(*arguments)
        for function in (interval_values, interval_jacobian)
    )
    end, (end_rows, end_columns, end_entries) = last_rows(w[tail:])
    inputs = [w, ca.vertcat(shares, scene, cost)]
    entries = ca.vertcat(jacobian_of.nz[:].reshape((-1, 1)), end_entries)
    functions = [
        ca.Function("crane_values", inputs, [ca.dot(cost, w), ca.vertcat(ca.vec(rows_of), end)]),
        ca.Function("crane_derivatives", inputs, [cost, entries]),
    ]

    local_rows, local_columns = np.array(interval_jacobian.sparsity_out(0).get_triplet())
    rows = (shape.stage_rows * np.arange(n)[:, None] + local_rows).ravel()
    end_rows, end_columns = shape.stage_rows * n + end_rows, tail + end_columns
    all_columns = np.concatenate([columns[:, local_columns].ravel(), end_columns])
    pattern = [ca.MX(ca.DM(each)) for each in (np.concatenate([rows, end_rows]), all_columns)]
    return [*functions, ca.Function("crane_pattern", [], pattern)]


def last_rows(tail: ca.MX) -> tuple[ca.MX, tuple[np.ndarray, np.ndarray, ca.DM]]:
    """The rows that a `Tail` must bring to the goal; their Jacobian's rows, columns and entries."""
    parts = Tail.STATE, Tail.SHORTFALL, Tail.OVERSHOOT
    entries = ca.DM(np.repeat([1.0, 1.0, -1.0], STATE_SIZE))
    jacobian = np.tile(np.arange(STATE_SIZE), len(parts)), np.r_[parts], entries
    return tail[Tail.STATE] + tail[Tail.SHORTFALL] - tail[Tail.OVERSHOOT], jacobian


def interval_functions(shape: Shape) -> tuple[ca.Function, ca.Function]:
    """One interval's rows, and their Jacobian."""
    chain = Chain()
    symbols, rows = interval_rows(shape, chain.use)
    jacobian = chain.jacobian(rows, symbols[0])
    return (
        ca.Function("interval_values", symbols, [chain.value(rows)], {"cse": True}),
        ca.Function("interval_jacobian", symbols, [jacobian], {"cse": True}),
    )
