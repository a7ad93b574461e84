"""The time-optimal problem: turns a motion into a feasible start for FSLP, and solves it."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.geometry.distance import GROUPS
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.rest import REST_ANGLE
from fslp_rt.planning.goal import Goal, Mismatch
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.shooting import CraneNlp
from fslp_rt.planning.terms import Terms
from fslp_rt.planning.waypoints import holding_intervals
from fslp_rt.solver.easing import ease
from fslp_rt.solver.fslp import Fslp
from fslp_rt.solver.kernel.solver import KernelFslp
from fslp_rt.solver.nlp import Bounds, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import OnIteration, Solution
from fslp_rt.values import Array

OPTIONS = Options(initial_radius=0.4, max_radius=1.0, feasibility_tol=1e-5)
# Only a warm solve trusts its multipliers instead of a confirming LP: the next period checks it.
_WARM_FORESIGHT = 0.11
# What a solved plan must gain in order to be changed, as a share of the whole move's time.
_WORTH_A_CHANGE = 0.002
# The share of that which a plan gives up to be gentler.
_EASE = 0.6
# As a share of its limit: a hoist's speed this near its peak is part of that.
_PLATEAU = 0.02


@dataclass(frozen=True, slots=True)
class Instance:
    """One NLP to solve, with a feasible start."""

    shape: Shape
    start_time: float
    shares: Array
    w: Array
    parameters: Array
    bounds: Bounds
    region: Region
    least_gain: float
    """In seconds: a smaller one is not worth a change of plan."""

    def motion(self, w: Array) -> Motion:
        shape = self.shape
        stages, tail = shape.split(w)
        t = np.zeros(len(stages) + 1)
        self.shares.cumsum(out=t[1:])
        x = np.concatenate([stages[:, shape.stage.state], tail[None, shape.tail.state]])
        return Motion(
            self.start_time + t * tail[shape.tail.duration], x, stages[:, shape.stage.control]
        )


class Problem:
    def __init__(self, scene: Scene, shape: Shape, compile: bool = True) -> None:
        self.shape, self._scene = shape, scene
        self._nlp = nlp = CraneNlp(scene, shape, compile)
        self.solver = KernelFslp.build(nlp, OPTIONS, shape.elimination()) or Fslp(nlp, OPTIONS)
        nodes = shape.stage.size * np.arange(shape.intervals + 1)[:, None]
        self._speeds = nodes + np.r_[shape.model.axis_vel]
        self._hoist_controls = nodes[:-1, 0] + shape.stage.control.stop - 1
        self._terms: Terms | None = None
        self._cold_options = self._warm_options = OPTIONS

    def pose(
        self,
        motion: Motion,
        halvings: Array,
        goal: Goal,
        mismatch: Mismatch | None,
        solved_time: float,
    ) -> Instance:
        """The NLP that starts from `motion`, which a `Tracker` has rolled out with `halvings`.

        What noise can break is softened so that the motion is feasible as it stands. Slacks start
        at their smallest values and may not grow, so no iterate is less safe than the last.
        `solved_time` is how long the whole move took when it was first solved, or 0 until then.
        """
        if (terms := self._terms) is None or goal is not terms.goal:
            terms = self._terms = Terms(self._scene, self.shape, goal, motion)
        shape, nlp, duration = self.shape, self._nlp, motion.duration
        n = shape.intervals
        solved = solved_time > 0
        shares = (motion.t[1:] - motion.t[:-1]) / duration
        parameters = terms.parameters.copy()
        grids = parameters[: shape.grid.size * n].reshape(n, shape.grid.size)
        grids[:, shape.grid.share], grids[:, shape.grid.halvings] = shares, halvings
        grids[:, shape.grid.max_angle] = goal.max_angles(motion.t[:-1])
        parameters[grids.size :][shape.constants.pendulum] = self._scene.pendulum.packed
        nlp.set_parameters(parameters)

        w = np.zeros(nlp.variable_count)
        stages, tail = shape.split(w)
        stages[:, shape.stage.state], stages[:, shape.stage.control] = motion.x[:-1], motion.u
        tail[shape.tail.state], tail[shape.tail.duration] = motion.x[-1], duration
        nlp.regroup()
        g = nlp.evaluate(w).g
        held = []
        if goal.via:
            held = self._hold_waypoints(grids, motion, goal, mismatch)
            nlp.set_parameters(parameters)
            g = nlp.evaluate(w).g
        kept = terms.relaxation.giving_way(g, motion, mismatch) if solved else None
        lbg, ubg = kept or self._softened(terms, motion, g, w, grids, mismatch, solved)
        backward, forward = goal.speed_bounds(motion.t)
        terms.lbx[self._speeds], terms.ubx[self._speeds] = -backward, forward
        terms.lbx[self._hoist_controls] = -goal.limits.max_acc[-1]
        terms.ubx[self._hoist_controls] = goal.limits.max_acc[-1]
        is_free = goal.is_plain and not self._scene.pendulum.is_ensemble
        if not (is_free and stages[:, shape.stage.clearance_slack].any()):
            self._calm_hoist(terms, motion, held, is_free and not solved)
        lbx, ubx = np.minimum(terms.lbx, w), np.maximum(terms.ubx, w)
        ubx[terms.stop_slacks] = math.inf
        lbx[shape.stage.state] = ubx[shape.stage.state] = w[shape.stage.state]
        scale = terms.scale.copy()
        if solved:
            # The control in force changes with the next node's speed, the more the nearer it is.
            scale[self._speeds[1]] *= min(max(shares[0] * n, 0.02), 1.0)
        scale[shape.duration] = 0.6 * max(duration, terms.ramp_time)
        return Instance(
            shape,
            float(motion.t[0]),
            shares,
            w,
            parameters,
            Bounds(lbx, ubx, lbg, ubg),
            Region(scale, terms.trusted),
            _WORTH_A_CHANGE * solved_time,
        )

    def is_on_course(self, motion: Motion, goal: Goal, mismatch: Mismatch | None) -> bool:
        """For a motion that has been solved for this goal: it still ends where it should."""
        terms = self._terms
        return bool(terms and goal is terms.goal and terms.relaxation.ends_near(motion, mismatch))

    def _hold_waypoints(
        self, grids: Array, motion: Motion, goal: Goal, mismatch: Mismatch | None
    ) -> list[int]:
        """Once the problem has been evaluated for `motion`. Returns the intervals that do."""
        shape = self.shape
        loads = np.vstack(
            [self._scene.load(motion.x[0]), self._nlp.poses[:, shape.model.pose_load]]
        )
        held = holding_intervals(loads, goal.via, len(grids))
        for k, ball in zip(held, goal.via, strict=True):
            if mismatch is not None and mismatch.loads is not None:
                first, last = mismatch.times.searchsorted(motion.t[k : k + 2]).tolist()
                ball = ball.shrunk_for(mismatch.loads[:, max(first - 2, 0) : last + 2])
            grids[k, shape.grid.waypoint] = *ball.centre, ball.radius
        return held

    def _calm_hoist(self, terms: Terms, motion: Motion, held: list[int], is_first: bool) -> None:
        """A plan goes up once and down once between the intervals in which waypoints are `held`.
        A stop does neither.

        Pumping the rope would take out a sway a little sooner, but sets a sling whirling. The first
        solve of a plain move has no sway to answer yet, and is left free.
        """
        rope, goal, scene = self.shape.model.rope, terms.goal, self._scene
        hoist, ropes = self._speeds[:, rope], motion.x[:, rope].copy()
        if goal.target is None:
            terms.lbx[hoist] = terms.ubx[hoist] = 0.0
            return
        if is_first and scene.pendulum.amplitude(motion.x[0]) < REST_ANGLE:
            return
        ropes[-1] = goal.target[-1]
        for first, end in pairwise([0, *(k + 1 for k in held), len(ropes)]):
            leg = ropes[first:end]
            top = first + np.flatnonzero(leg <= leg.min() + scene.rest.distance)
            turn = (top[0] + top[-1]) // 2
            terms.ubx[hoist[first:turn]] = terms.lbx[hoist[turn + 1 : end]] = 0.0
            if scene.pendulum.is_ensemble:
                self._steady_hoist(terms, motion.x[:, self.shape.model.rope_vel], first, turn, end)

    def _steady_hoist(self, terms: Terms, speeds: Array, first: int, turn: int, end: int) -> None:
        """Its speed peaks once on the way up to the node `turn`, and once on the way down.

        An ensemble's sway is dear to take out, and a hoist that pulsed with the swing would help.
        """
        peaks = []
        for nodes, sign in ((np.arange(first, turn + 1), -1), (np.arange(turn, end), 1)):
            way = sign * speeds[nodes]
            plateau = nodes[way >= way.max() - _PLATEAU * terms.goal.limits.max_vel[-1]]
            peaks.append((plateau[0] + plateau[-1]) // 2)
        (up, down), controls = peaks, self._hoist_controls
        terms.ubx[controls[first:up]] = terms.ubx[controls[down : end - 1]] = 0.0
        terms.lbx[controls[up + 1 : max(down - 1, 0)]] = 0.0

    def _softened(
        self,
        terms: Terms,
        motion: Motion,
        g: Array,
        w: Array,
        grids: Array,
        mismatch: Mismatch | None,
        solved: bool,
    ) -> tuple[Array, Array]:
        """The bounds for the rows `g`. Fills in the slacks of `w` by which it meets them."""
        shape = self.shape
        (stages, tail), lbg, ubg = shape.split(w), terms.lbg.copy(), terms.ubg.copy()
        rows, low, high = (shape.by_interval(array) for array in (g, lbg, ubg))
        relaxation, end, least = terms.relaxation, g[shape.end_rows], lbg[shape.end_rows]
        most = ubg[shape.end_rows]
        if self._scene.obstacles:
            rooms = rows[:, shape.rows.clearances]
            low[:, shape.rows.clearances] = relaxation.least_rooms(motion, rooms, mismatch, solved)
            lacking = (low[:, shape.rows.clearances] - rooms).max(axis=1)
            stages[:, shape.stage.clearance_slack] = np.maximum(lacking, 0)
        for row, slack, least_rooms in (
            (shape.rows.angle, shape.stage.angle_slack, relaxation.least_angle_rooms),
            (shape.rows.waypoint, shape.stage.waypoint_slack, relaxation.least_waypoint_rooms),
        ):
            low[:, row] = least_rooms(rows[:, row], solved)
            stages.T[slack] = (low[:, row] - rows[:, row]).max(axis=1, initial=0.0)
        least[:], most[:] = relaxation.end_bounds(end, least, most, mismatch, solved)
        tail[shape.tail.shortfall] = np.maximum(least - end, 0)
        tail[shape.tail.overshoot] = np.maximum(end - most, 0)
        self._soften_ranges(
            rows[:, shape.rows.ranges],
            low[:, shape.rows.ranges],
            high[:, shape.rows.ranges],
            stages,
            grids,
        )
        return lbg, ubg

    def _soften_ranges(
        self, reach: Array, low: Array, high: Array, stages: Array, grids: Array
    ) -> None:
        """What passes a range's end takes a slack. Within the back-off the bounds just give way:
        the drives act on the axes directly, so the motion is already on its way back."""
        if ((low <= reach) & (reach <= high)).all():
            return
        shape, inside = self.shape, np.clip(reach, *self._scene.inner_range)
        # The first interval is bound by the start, which may lie on the very end.
        inside[0] = reach[0]
        slack = stages[:, shape.stage.clearance_slack]
        np.maximum(slack, np.abs(inside - reach).max(axis=1), out=slack)
        grids[:, shape.grid.inward] = np.sign(inside - reach)
        softened = reach + grids[:, shape.grid.inward] * slack[:, None]
        np.minimum(low, np.minimum(inside, softened), out=low)
        np.maximum(high, np.maximum(inside, softened), out=high)

    def solve(
        self,
        instance: Instance,
        budget: Budget,
        radius: float | None = None,
        on_iteration: OnIteration | None = None,
    ) -> Solution:
        """A warm solve has a `radius` to start from."""
        options = self._cold_options if radius is None else self._warm_options
        if instance.least_gain > options.optimality_tol:
            options = _with_least_gain(options, instance.least_gain)
        self.solver.options = options
        self.solver.nlp.set_parameters(instance.parameters)
        w, bounds, region = instance.w, instance.bounds, instance.region
        return self.solver.solve(w, bounds, region, budget, radius, on_iteration)

    def ease(self, instance: Instance, w: Array, budget: Budget) -> Array | None:
        """A solution nearly as quick as `w` whose speeds change less. None if time ran out."""
        if not isinstance(self.solver, KernelFslp):
            return w
        shape, speeds, top = self.shape, self._speeds, self._scene.max_vel

        def roughness(w: Array) -> float:
            return float(np.square(np.diff(w[speeds], axis=0) / top).sum())

        def smoothed(w: Array) -> Array:
            wish, v = w.copy(), w[speeds]
            wish[speeds[1:-1]] = (v[:-2] + 2 * v[1:-1] + v[2:]) / 4
            wish[shape.duration] = longest
            return wish

        longest = (1 + _EASE * _WORTH_A_CHANGE) * w[shape.duration]
        bounds, region = instance.bounds, instance.region
        return ease(self.solver, w, bounds, region, budget, roughness, smoothed)

    def reorder(self, origins: list[int]) -> None:
        """Tell the LP that interval k is, or is a half of, what was interval `origins[k]`."""
        self.solver.lp.reorder(_heirs(self.shape, tuple(origins)))

    def set_early_stop(self, max_iterations: int, min_gain: float) -> None:
        self._cold_options = dataclasses.replace(
            OPTIONS, max_iterations=max_iterations, optimality_tol=max(min_gain, 1e-7)
        )
        self._warm_options = dataclasses.replace(self._cold_options, foresight=_WARM_FORESIGHT)


@functools.lru_cache(maxsize=4)
def _with_least_gain(options: Options, gain: float) -> Options:
    return dataclasses.replace(options, optimality_tol=gain)


@functools.lru_cache(maxsize=256)
def _heirs(shape: Shape, origins: tuple[int, ...]) -> NDArray[np.int64]:
    """For each row and then each variable, the one whose place in the basis it takes, or -1."""
    stages, n, height = np.array(origins)[:, None], len(origins), shape.rows.size
    rows, first_variable = height * stages + np.arange(height), height * n + shape.model.size
    variables = first_variable + shape.stage.size * stages + np.arange(shape.stage.size)
    for k in np.flatnonzero(stages[1:] == stages[:-1]):
        # Of twice as many clearance samples, every second one is where an old one was.
        halves = np.full((shape.samples, 2, shape.model.members * GROUPS), -1)
        halves[:, 1] = rows[k, shape.rows.clearances].reshape(shape.samples, -1)
        variables[k + 1] = rows[k + 1] = -1
        rows[k : k + 2, shape.rows.clearances] = halves.reshape(2, -1)
    variables[0, shape.stage.state] = -1
    ends = height * n + np.arange(shape.model.size)
    tail = first_variable + shape.stage.size * n + np.arange(shape.tail.size)
    return np.concatenate([rows.ravel(), ends, variables.ravel(), tail])
