"""The time-optimal problem's functions: multiple shooting with a free final time."""

from collections.abc import Callable
from functools import reduce

import casadi as ca
import numpy as np

from fslp_rt.geometry.distance import GROUPS, DistanceQuery, Totals
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.stride import many_steps, one_step
from fslp_rt.native.chain import Chain, Part, Use
from fslp_rt.native.functions import compile_once
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.members import for_each_member
from fslp_rt.planning.waypoints import room_in_ball
from fslp_rt.solver.nlp import Nlp, Point
from fslp_rt.values import GRAVITY, Array

# In load radii: it keeps the rope's margin smooth at rest.
_ROUNDING = 1e-3


class CraneNlp(Nlp):
    """The generated functions know no obstacles. They give poses, and take the rooms' slopes."""

    def __init__(self, scene: Scene, shape: Shape, compile: bool = True) -> None:
        (values, derivatives, pattern), compiled = compile_once(_functions, compile, shape)
        rows, columns = (np.array(each, dtype=np.int64).ravel() for each in pattern.call([]))
        super().__init__(values, derivatives, rows, columns, compiled)
        _, g, poses = self._values.outputs
        clearances = shape.by_interval(np.arange(len(g)))[:, shape.rows.clearances].ravel()
        totals = Totals(g, clearances, self._derivatives.inputs[2])
        self._query = DistanceQuery(
            scene, poses.reshape(-1, shape.model.pose_size), compile, totals
        )
        self._members = shape.model.members
        self._gauge_call = self._query.native_call()
        self.compiled &= self._gauge_call is not None

    def set_parameters(self, p: Array) -> None:
        """The scene counts among them."""
        super().set_parameters(p)
        self._query.follow_scene()

    def regroup(self) -> None:
        """At the next evaluation, give each sample's nearest obstacle a row of its own."""
        self._query.regroup()

    @property
    def poses(self) -> Array:
        """Of each sample, at the last evaluation. In an ensemble they are the first member's."""
        return self._query.poses[:: self._members]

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
    """The symbols ([a `Stage`, the next state, T], its `Grid`, the `Constants`) and its `Rows`.

    `rooms_at` is given each sample's pose, and returns a room for each clearance row.
    """
    model, sample_at = shape.model, _sampler(shape.model)
    z, grid = ca.SX.sym("z", shape.stage.size + model.size + 1), ca.SX.sym("grid", shape.grid.size)
    constants = ca.SX.sym("constants", shape.constants.size)
    pendulum, max_angle = constants[shape.constants.pendulum], grid[shape.grid.max_angle]
    start, u = z[shape.stage.state], z[shape.stage.control]
    duration = grid[shape.grid.share] * z[-1]
    dt, halvings = duration / shape.samples, grid[shape.grid.halvings] - shape.least_halvings

    x, peaks, clearances, loads = start, [], [], [model.pose(start)[model.pose_load]]
    for step in range(1, shape.samples + 1):
        if shape.strides:
            swing = use(many_steps(model), ca.vertcat(x, u, dt), ca.vertcat(halvings, pendulum))
        else:
            swing = use(one_step(model), ca.vertcat(x, u, dt), pendulum)
        x = model.with_swing(model.driven(start, u, step * dt), swing)
        sample = use(sample_at, ca.vertcat(x, dt), constants[shape.constants.load_radius])
        pose, margin, peak = sample[:-2], sample[-2], sample[-1]
        peaks.append(peak)
        loads.append(pose[model.pose_load])
        spare = z[shape.stage.clearance_slack] - margin
        clearances += [room + spare for room in rooms_at(pose)]

    rows = ca.SX.zeros(shape.rows.clearances.start)
    rows[shape.rows.dynamics] = z[shape.stage.size : -1] - x
    # The axes move in parabolas, and each node lies between the neighbouring control points.
    rows[shape.rows.ranges] = start[model.axis_pos] + duration / 2 * start[model.axis_vel]
    rows[shape.rows.ranges] += grid[shape.grid.inward] * z[shape.stage.clearance_slack]
    angle_room = (max_angle**2 - reduce(ca.fmax, peaks)) / (2 * max_angle) + z[
        shape.stage.angle_slack
    ]
    # The pivot's push bends the angle between samples too.
    push, rope = ca.sumsqr(model.pivot_acceleration(x, u)), ca.fmax(x[model.rope], 1e-3)
    bend = _sag(dt, rope) * ca.sqrt(push + 1e-4) / rope
    rows[shape.rows.angle] = angle_room - bend
    if shape.strides:
        room = use(room_in_ball, ca.vertcat(*loads), grid[shape.grid.waypoint])
        rows[shape.rows.waypoint] = room + z[shape.stage.waypoint_slack]
    return [z, grid, constants], ca.vertcat(rows, *clearances)


def _sag(dt: ca.SX, rope: ca.SX) -> ca.SX:
    """How far a unit of acceleration bends a path between samples. A swing comes back."""
    return ca.fmin(dt**2 / 8, 2 * rope / GRAVITY)


def _sampler(model: Model) -> Part:
    def sample(argument: ca.SX, load_radius: ca.SX) -> ca.SX:
        """[state, time between samples] -> [pose, clearance margin, squared peak angle].

        Between samples a path sags by up to acceleration*dt^2/8, and a chord cuts a corner. Both
        margins vanish at rest, so they forbid no place where the load may hang.
        """
        x, dt = argument[:-1], argument[-1]
        rope, tilt_squared = ca.fmax(x[model.rope], 1e-3), ca.sumsqr(x[model.angles])
        sag = _sag(dt, rope)
        velocity = model.pose_velocity(x)
        half_chord_squared = ca.sumsqr(velocity[model.pose_load]) * (dt / 2) ** 2
        margin = ca.sqrt(load_radius**2 + half_chord_squared) - load_radius
        # The rope has no radius to round a corner with, so it keeps all of the half chord.
        longer = ca.fmax(half_chord_squared, ca.sumsqr(velocity[model.pose_pivot] * dt / 2))
        rounding = _ROUNDING * load_radius
        pose = model.pose(x, ca.sqrt(longer + rounding**2) - rounding - margin)
        margin += sag * (ca.sqrt(GRAVITY**2 * tilt_squared + 0.01) - 0.1)
        return ca.vertcat(pose, margin, tilt_squared * (1 + 2 * sag * GRAVITY / rope))

    return sample


def _functions(shape: Shape) -> list[ca.Function]:
    interval_values, interval_jacobian = _interval_functions(shape)
    n, tail = shape.intervals, shape.stage.size * shape.intervals
    w, grids = ca.MX.sym("w", tail + shape.tail.size), ca.MX.sym("grids", shape.grid.size * n)
    constants, cost = ca.MX.sym("constants", shape.constants.size), ca.MX.sym("cost", w.numel())
    slopes = ca.MX.sym("slopes", interval_jacobian.size1_in(3), n)
    own_columns = shape.stage.size * np.arange(n)[:, None] + np.arange(
        shape.stage.size + shape.model.size
    )
    columns = np.hstack([own_columns, [[tail + shape.tail.duration]] * n])
    intervals = ca.reshape(w[columns.ravel().tolist()], -1, n)

    def mapped(function: ca.Function, *more: ca.MX) -> list[ca.MX]:
        each = function.map(f"{function.name()}_map", "serial", n, [2], [])
        return list(each.call([intervals, ca.reshape(grids, shape.grid.size, n), constants, *more]))

    (rows_of, poses), (jacobian_of,) = mapped(interval_values), mapped(interval_jacobian, slopes)
    end, (end_rows, end_columns, end_entries) = last_rows(shape, w[tail:])
    inputs, g = [w, ca.vertcat(grids, constants, cost)], ca.vertcat(ca.vec(rows_of), end)
    entries = ca.vertcat(jacobian_of.nz[:].reshape((-1, 1)), end_entries)
    functions = [
        ca.Function("crane_values", inputs, [ca.dot(cost, w), g, poses]),
        ca.Function("crane_derivatives", [*inputs, slopes], [cost, entries]),
    ]

    local_rows, local_columns = np.array(interval_jacobian.sparsity_out(0).get_triplet())
    rows = (shape.rows.size * np.arange(n)[:, None] + local_rows).ravel()
    end_rows, end_columns = shape.rows.size * n + end_rows, tail + end_columns
    all_columns = np.concatenate([columns[:, local_columns].ravel(), end_columns])
    pattern = [ca.MX(ca.DM(each)) for each in (np.concatenate([rows, end_rows]), all_columns)]
    return [*functions, ca.Function("crane_pattern", [], pattern)]


def last_rows(shape: Shape, tail: ca.MX) -> tuple[ca.MX, tuple[np.ndarray, np.ndarray, ca.DM]]:
    """The rows that a `Tail` must bring to the goal; their Jacobian's rows, columns and entries."""
    state, shortfall, overshoot = parts = (
        shape.tail.state,
        shape.tail.shortfall,
        shape.tail.overshoot,
    )
    entries = ca.DM(np.repeat([1.0, 1.0, -1.0], shape.model.size))
    jacobian = np.tile(np.arange(shape.model.size), len(parts)), np.r_[parts], entries
    return tail[state] + tail[shortfall] - tail[overshoot], jacobian


def _interval_functions(shape: Shape, **options: bool) -> tuple[ca.Function, ca.Function]:
    """One interval's rows without the rooms, and its poses; and the rows' whole Jacobian."""
    if shape.model.members > 1:
        plain = Shape(shape.model.plain, shape.intervals, shape.least_halvings, shape.strides)
        return for_each_member(shape, plain, *_interval_functions(plain, never_inline=True))
    chain, poses, slopes = Chain(), list[ca.SX](), list[ca.SX]()

    def tangent_rooms(at: ca.SX) -> list[ca.SX]:
        poses.append(at)
        slopes.append(ca.SX.sym("slope", shape.model.pose_size, GROUPS))
        return list(ca.vertsplit(slopes[-1].T @ at))

    symbols, rows = interval_rows(shape, chain.use, tangent_rooms)
    slope, jacobian = ca.vec(ca.horzcat(*slopes)), chain.jacobian(rows, symbols[0])
    values = chain.value(ca.vertcat(ca.substitute(rows, slope, ca.SX.zeros(slope.shape)), *poses))
    outputs = values[: rows.numel()], values[rows.numel() :]
    return (
        ca.Function("interval_values", symbols, list(outputs), {"cse": True, **options}),
        ca.Function("interval_jacobian", [*symbols, slope], [jacobian], {"cse": True, **options}),
    )
