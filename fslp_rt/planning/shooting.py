"""The time-optimal problem's functions: multiple shooting with a free final time."""

from collections.abc import Callable
from functools import reduce

import casadi as ca
import numpy as np

from fslp_rt.geometry.distance import GROUPS, DistanceQuery, Totals
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.dynamics import POSE_LOAD, POSE_SIZE, driven, pose, pose_velocity, with_swing
from fslp_rt.machine.planar import ANGLE, AXIS_POS, AXIS_VEL, CART, ROPE, STATE_SIZE
from fslp_rt.machine.stride import many_steps, one_step
from fslp_rt.native.chain import Chain, Use
from fslp_rt.native.functions import compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.planning.layout import (
    Constants,
    Grid,
    Interval,
    Rows,
    Shape,
    Stage,
    Tail,
    interval_rows_of,
)
from fslp_rt.solver.nlp import Nlp, Point
from fslp_rt.values import GRAVITY, Array

# What is found at each clearance sample.
_found = Packing()
_POSE, _MARGIN, _PEAK = _found.block(POSE_SIZE), _found.entry(), _found.entry()


class CraneNlp(Nlp):
    """The generated functions know no obstacles. They give poses, and take the rooms' slopes."""

    def __init__(self, scene: Scene, shape: Shape, compile: bool = True) -> None:
        (values, derivatives, pattern), compiled = compile_once(_functions, compile, shape)
        rows, columns = (np.array(each, dtype=np.int64).ravel() for each in pattern.call([]))
        super().__init__(values, derivatives, rows, columns, compiled)
        _, g, poses = self._values.outputs
        clearances = interval_rows_of(np.arange(len(g)), shape)[:, Rows.CLEARANCES].ravel()
        totals = Totals(g, clearances, self._derivatives.inputs[2])
        self._query = DistanceQuery(scene, poses.reshape(-1, POSE_SIZE), compile, totals)
        self._gauge_call = self._query.native_call()
        self.compiled &= self._gauge_call is not None

    def set_parameters(self, p: Array) -> None:
        """The scene counts among them."""
        super().set_parameters(p)
        self._query.follow_scene()

    def native_calls(self) -> list[list[int]]:
        values, derivatives = super().native_calls()
        assert self._gauge_call is not None
        return [values, self._gauge_call, derivatives]

    def evaluate(self, x: Array) -> Point:
        at, f, g = self.buffers
        at[:] = x
        self._values.evaluate()
        self._query.add_clearances()
        return Point(x, f.item(), g.copy())

    def linearise(self, x: Array) -> bool:
        self.evaluate(x)
        return super().linearise(x)


def interval_rows(
    shape: Shape, use: Use, rooms_at: Callable[[ca.SX], list[ca.SX]]
) -> tuple[list[ca.SX], ca.SX]:
    """The symbols (an `Interval`, its `Grid`, the `Constants`) and its `Rows`.

    `rooms_at` is given each sample's pose, and returns a room for each clearance row.
    """
    z, grid = ca.SX.sym("z", Interval.SIZE), ca.SX.sym("grid", Grid.SIZE)
    constants = ca.SX.sym("constants", Constants.SIZE)
    pendulum, max_angle = constants[Constants.PENDULUM], grid[Grid.MAX_ANGLE]
    start, u, duration = z[Stage.STATE], z[Stage.CONTROL], grid[Grid.SHARE] * z[Interval.DURATION]
    dt, halvings = duration / shape.samples, grid[Grid.HALVINGS] - shape.least_halvings

    x, peaks, clearances = start, [], []
    for step in range(1, shape.samples + 1):
        if shape.strides:
            swing = use(many_steps(), ca.vertcat(x, u, dt), ca.vertcat(halvings, pendulum))
        else:
            swing = use(one_step, ca.vertcat(x, u, dt), pendulum)
        x = with_swing(driven(start, u, step * dt), swing)
        sample = use(_sample, ca.vertcat(x, dt), constants[Constants.LOAD_RADIUS])
        peaks.append(sample[_PEAK])
        spare = z[Stage.CLEARANCE_SLACK] - sample[_MARGIN]
        clearances += [room + spare for room in rooms_at(sample[_POSE])]

    rows = ca.SX.zeros(Rows.CLEARANCES.start)
    rows[Rows.DYNAMICS] = z[Interval.NEXT_STATE] - x
    # Cart and rope are parabolas, and each node lies between the neighbouring control points.
    rows[Rows.RANGES] = start[AXIS_POS] + duration / 2 * start[AXIS_VEL]
    rows[Rows.RANGES] += grid[Grid.INWARD] * z[Stage.CLEARANCE_SLACK]
    angle_room = (max_angle**2 - reduce(ca.fmax, peaks)) / (2 * max_angle) + z[Stage.ANGLE_SLACK]
    # The cart's push bends the angle between samples too.
    bend = _sag(dt, x) * ca.sqrt(u[CART] ** 2 + 1e-4) / ca.fmax(x[ROPE], 1e-3)
    rows[Rows.ANGLE] = angle_room - bend
    return [z, grid, constants], ca.vertcat(rows, *clearances)


def _sag(dt: ca.SX, x: ca.SX) -> ca.SX:
    """How far a unit of acceleration bends a path between samples. A swing comes back."""
    return ca.fmin(dt**2 / 8, 2 * ca.fmax(x[ROPE], 1e-3) / GRAVITY)


def _sample(sample: ca.SX, load_radius: ca.SX) -> ca.SX:
    """[state, time between samples] -> [pose, clearance margin, squared peak angle].

    Between samples a path sags by up to acceleration*dt^2/8, and a chord cuts a corner. Both
    margins vanish at rest, so they forbid no place where the load may hang.
    """
    x, dt = sample[:STATE_SIZE], sample[-1]
    sag = _sag(dt, x)
    half_chord_squared = ca.sumsqr(pose_velocity(x)[POSE_LOAD]) * (dt / 2) ** 2
    margin = ca.sqrt(load_radius**2 + half_chord_squared) - load_radius
    margin += sag * (ca.sqrt((GRAVITY * x[ANGLE]) ** 2 + 0.01) - 0.1)
    peak = x[ANGLE] ** 2 * (1 + 2 * sag * GRAVITY / ca.fmax(x[ROPE], 1e-3))
    return ca.vertcat(pose(x), margin, peak)


def _functions(shape: Shape) -> list[ca.Function]:
    interval_values, interval_jacobian = _interval_functions(shape)
    n, tail = shape.intervals, Stage.SIZE * shape.intervals
    w, grids = ca.MX.sym("w", tail + Tail.SIZE), ca.MX.sym("grids", Grid.SIZE * n)
    constants, cost = ca.MX.sym("constants", Constants.SIZE), ca.MX.sym("cost", w.numel())
    slopes = ca.MX.sym("slopes", interval_jacobian.size1_in(3), n)
    own_columns = Stage.SIZE * np.arange(n)[:, None] + np.arange(Interval.DURATION)
    columns = np.hstack([own_columns, [[tail + Tail.DURATION]] * n])
    intervals = ca.reshape(w[columns.ravel().tolist()], Interval.SIZE, n)

    def mapped(function: ca.Function, *more: ca.MX) -> list[ca.MX]:
        each = function.map(f"{function.name()}_map", "serial", n, [2], [])
        return list(each.call([intervals, ca.reshape(grids, Grid.SIZE, n), constants, *more]))

    (rows_of, poses), (jacobian_of,) = mapped(interval_values), mapped(interval_jacobian, slopes)
    end, (end_rows, end_columns, end_entries) = last_rows(w[tail:])
    inputs, g = [w, ca.vertcat(grids, constants, cost)], ca.vertcat(ca.vec(rows_of), end)
    entries = ca.vertcat(jacobian_of.nz[:].reshape((-1, 1)), end_entries)
    functions = [
        ca.Function("crane_values", inputs, [ca.dot(cost, w), g, poses]),
        ca.Function("crane_derivatives", [*inputs, slopes], [cost, entries]),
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


def _interval_functions(shape: Shape) -> tuple[ca.Function, ca.Function]:
    """One interval's rows without the rooms, and its poses; and the rows' whole Jacobian."""
    chain, poses, slopes = Chain(), list[ca.SX](), list[ca.SX]()

    def tangent_rooms(at: ca.SX) -> list[ca.SX]:
        poses.append(at)
        slopes.append(ca.SX.sym("slope", POSE_SIZE, GROUPS))
        return list(ca.vertsplit(slopes[-1].T @ at))

    symbols, rows = interval_rows(shape, chain.use, tangent_rooms)
    slope, jacobian = ca.vec(ca.horzcat(*slopes)), chain.jacobian(rows, symbols[0])
    values = chain.value(ca.vertcat(ca.substitute(rows, slope, ca.SX.zeros(slope.shape)), *poses))
    outputs = values[: rows.numel()], values[rows.numel() :]
    return (
        ca.Function("interval_values", symbols, list(outputs), {"cse": True}),
        ca.Function("interval_jacobian", [*symbols, slope], [jacobian], {"cse": True}),
    )
