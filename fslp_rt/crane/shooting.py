"""The time-optimal problem's functions: multiple shooting with a free final time.

Variables: for each interval [state, control, clearance slack, angle slack]; then the last state,
the duration T, and two slacks for each entry of the last state.
Rows: for each interval [dynamics, cart and rope range, angle, clearance samples]; then the end.
Parameters: each interval's share of T, then `load_radius`, `max_angle` and the polygons, and the
cost of each variable. So compiled code depends on the sizes of a scene, not on its numbers.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fslp_rt.crane import geometry
from fslp_rt.crane.chain import Chain, Use, inline
from fslp_rt.crane.dynamics import pose, pose_velocity, rk4_step
from fslp_rt.crane.scene import EDGE_SIZE, GRAVITY
from fslp_rt.native.functions import compile_once
from fslp_rt.solver.kernel.condensed import Elimination
from fslp_rt.solver.nlp import Nlp

STAGE = 10
CLEARANCE_SLACK, ANGLE_SLACK = 8, 9
RANGE_ROWS, ANGLE_ROW, CLEARANCE_ROWS = slice(6, 8), 8, slice(9, None)
TAIL = 19


@dataclass(frozen=True)
class Shape:
    intervals: int
    obstacles: int
    edges: int
    samples: int
    """Clearance samples in each interval."""
    steps: int
    """Runge-Kutta steps between two samples."""

    @property
    def groups(self) -> int:
        """Rows for each sample. A row keeps the nearest of every other obstacle, from left to
        right: the LP stays small, and still sees both walls of a slot."""
        return min(self.obstacles, 2)

    @property
    def stage_rows(self) -> int:
        return 9 + self.samples * self.groups


def interval_rows(shape: Shape, use: Use = inline) -> tuple[list[ca.SX], ca.SX]:
    """The symbols ([stage, next state, T], share of T, scene) and one interval's rows."""
    z, share = ca.SX.sym("z", STAGE + 7), ca.SX.sym("share")
    load_radius, max_angle = ca.SX.sym("load_radius"), ca.SX.sym("max_angle")
    polygons = [ca.vec(geometry.polygon_symbol(shape.edges)) for _ in range(shape.obstacles)]
    start, u, duration = z[:6], z[6:8], share * z[-1]
    dt = duration / (shape.samples * shape.steps)

    x, peaks, clearances = start, [], []
    for step in range(1, shape.samples * shape.steps + 1):
        swing, time = use(_swing, ca.vertcat(x, u, dt), ca.SX(0, 1)), step * dt
        axes = start[:2] + time * (start[3:5] + time / 2 * u)
        x = ca.vertcat(axes, swing[0], start[3:5] + time * u, swing[1])
        if step % shape.steps:
            continue
        sample = use(_sample, ca.vertcat(x, shape.steps * dt), load_radius)
        peaks.append(sample[4])
        rooms = [use(_room, sample[:3], ca.vertcat(load_radius, each)) for each in polygons]
        for group in range(shape.groups):
            room = geometry.smallest(rooms[group :: shape.groups])
            clearances.append(room - sample[3] + z[CLEARANCE_SLACK])

    # Cart and rope are parabolas, and each node lies between the neighbouring control points.
    control_point = start[:2] + duration / 2 * start[3:5]
    angle_room = (max_angle**2 - geometry.largest(peaks)) / (2 * max_angle) + z[ANGLE_SLACK]
    # The cart's push bends the angle between samples too.
    angle_room -= (shape.steps * dt) ** 2 / 8 * ca.sqrt(u[0] ** 2 + 0.01) / ca.fmax(x[1], 1e-3)
    rows = ca.vertcat(z[STAGE:-1] - x, control_point, angle_room, *clearances)
    return [z, share, ca.vertcat(load_radius, max_angle, *polygons)], rows


def _swing(step: ca.SX, _: ca.SX) -> ca.SX:
    """[state, control, duration] -> [angle, angle_vel] after one Runge-Kutta step."""
    return rk4_step(step[:6], step[6:8], step[8])[[2, 5]]


def _sample(sample: ca.SX, load_radius: ca.SX) -> ca.SX:
    """[state, time between samples] -> [pose, clearance margin, squared peak angle].

    Between samples a path sags by up to acceleration*dt^2/8, and a chord cuts a corner. Both
    margins vanish at rest, so they forbid no place where the load may hang.
    """
    x, dt = sample[:6], sample[6]
    sag = dt**2 / 8
    half_chord_squared = ca.sumsqr(pose_velocity(x)[1:]) * (dt / 2) ** 2
    margin = ca.sqrt(load_radius**2 + half_chord_squared) - load_radius
    margin += sag * (ca.sqrt((GRAVITY * x[2]) ** 2 + 0.01) - 0.1)
    peak = x[2] ** 2 * (1 + 2 * sag * GRAVITY / ca.fmax(x[1], 1e-3))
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
    n, tail = shape.intervals, STAGE * shape.intervals
    w, shares = ca.MX.sym("w", tail + TAIL), ca.MX.sym("shares", n)
    scene, cost = ca.MX.sym("scene", interval_values.size1_in(2)), ca.MX.sym("cost", tail + TAIL)
    columns = np.hstack([STAGE * np.arange(n)[:, None] + np.arange(STAGE + 6), [[tail + 6]] * n])
    arguments = (ca.reshape(w[columns.ravel().tolist()], STAGE + 7, n), shares.T, scene)
    # The scene is passed once, not copied for each interval.
    rows_of, jacobian_of = (
        function.map(f"{function.name()}_map", "serial", n, [2], [])(*arguments)
        for function in (interval_values, interval_jacobian)
    )
    end = w[tail : tail + 6] + w[tail + 7 : tail + 13] - w[tail + 13 :]
    inputs = [w, ca.vertcat(shares, scene, cost)]
    entries = ca.vertcat(jacobian_of.nz[:].reshape((-1, 1)), ca.DM([1] * 12 + [-1] * 6))
    functions = [
        ca.Function("crane_values", inputs, [ca.dot(cost, w), ca.vertcat(ca.vec(rows_of), end)]),
        ca.Function("crane_derivatives", inputs, [cost, entries]),
    ]

    local_rows, local_columns = np.array(interval_jacobian.sparsity_out(0).get_triplet())
    rows = (shape.stage_rows * np.arange(n)[:, None] + local_rows).ravel()
    end_rows = shape.stage_rows * n + np.tile(np.arange(6), 3)
    end_columns = tail + np.delete(np.arange(TAIL), 6)
    all_columns = np.concatenate([columns[:, local_columns].ravel(), end_columns])
    pattern = [ca.MX(ca.DM(each)) for each in (np.concatenate([rows, end_rows]), all_columns)]
    return [*functions, ca.Function("crane_pattern", [], pattern)]


def elimination(shape: Shape) -> Elimination:
    """Leaves the speeds at the nodes as the LP's variables, so their limits are simple bounds.

    A speed row gives the control; the other dynamics rows then give the rest of the next state.
    """
    stages = np.arange(shape.intervals)[:, None]
    rows = shape.stage_rows * stages + [3, 4, 0, 1, 2, 5]
    variables = STAGE * stages + [6, 7, STAGE, STAGE + 1, STAGE + 2, STAGE + 5]
    return Elimination(rows.ravel().astype(np.int64), variables.ravel().astype(np.int64))


def interval_functions(shape: Shape) -> tuple[ca.Function, ca.Function]:
    """One interval's rows, and their Jacobian."""
    chain = Chain()
    symbols, rows = interval_rows(shape, chain.use)
    jacobian = chain.jacobian(rows, symbols[0])
    return (
        ca.Function("interval_values", symbols, [chain.value(rows)], {"cse": True}),
        ca.Function("interval_jacobian", symbols, [jacobian], {"cse": True}),
    )
