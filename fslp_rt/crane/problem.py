"""The time-optimal problem: turns a course into a feasible start for FSLP, and solves it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fslp_rt.budget import Budget
from fslp_rt.config.schema import Pair
from fslp_rt.crane.course import Course
from fslp_rt.crane.layout import (
    DURATION,
    END_ROWS,
    Rows,
    Shape,
    Stage,
    Tail,
    elimination,
    interval_rows_of,
    split_variables,
)
from fslp_rt.crane.limits import Limits
from fslp_rt.crane.scene import Scene, rest_state, swing_rate
from fslp_rt.crane.shooting import build_nlp
from fslp_rt.crane.state import ANGLE, AXIS_POS, AXIS_VEL, CART, ROPE, STATE_SIZE, in_state_order
from fslp_rt.crane.tracking import Tracker
from fslp_rt.solver.fslp import Fslp, OnIteration
from fslp_rt.solver.nlp import Bounds, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Solution
from fslp_rt.values import Array

OPTIONS = Options(initial_radius=0.4, max_radius=1.0, feasibility_tol=1e-5, projection=True)
# Only a warm solve trusts its multipliers instead of a confirming LP: the next period checks it.
_WARM_FORESIGHT = 0.11
# A slack costs this many times what it would take to make up for it at full speed. Much more lets
# T run away on hard cases; much less lets the optimiser buy time with slack.
_PENALTY = 12.0
# Clearance reserve grows back by this much for each metre away from a tight start or target.
_RESERVE_SLOPE = 0.25


@dataclass(frozen=True, slots=True)
class Goal:
    """Where a plan must end, and the reserves that it keeps on the way."""

    target: Pair | None
    """None asks for rest anywhere."""
    limits: Limits
    lowest: Array
    highest: Array
    max_angle: float
    clearance: float
    tight_places: tuple[Pair, ...]
    """(x, room) of a start or target that is legal but has less room than `clearance`."""


@dataclass(frozen=True, slots=True)
class Instance:
    """One NLP to solve, with a feasible start."""

    start_time: float
    shares: Array
    w: Array
    parameters: Array
    bounds: Bounds
    region: Region

    def course(self, w: Array) -> Course:
        stages, tail = split_variables(w)
        t = np.zeros(len(stages) + 1)
        self.shares.cumsum(out=t[1:])
        x = np.concatenate([stages[:, Stage.STATE], tail[None, Tail.STATE]])
        return Course(self.start_time + t * tail[Tail.DURATION], x, stages[:, Stage.CONTROL])


class Problem:
    def __init__(self, scene: Scene, shape: Shape, compile: bool = True) -> None:
        self.shape, self._scene = shape, scene
        self.solver = Fslp(build_nlp(shape, compile), OPTIONS, elimination(shape))
        self.tracker = Tracker(shape.intervals, shape.samples * shape.steps, compile)
        nodes = Stage.SIZE * np.arange(shape.intervals + 1)[:, None]
        self._speeds = nodes + np.r_[AXIS_VEL]
        self._goal: Goal | None = None
        self._cold_options = self._warm_options = OPTIONS

    def _aim(self, goal: Goal, course: Course) -> None:
        """Set up what stays the same throughout a move; `course` gives its scales."""
        self._goal, crane, limits = goal, self._scene.crane, goal.limits
        rope = max(float(course.x[:, ROPE].mean()), crane.rope_range[0])
        rate = swing_rate(rope)
        self._ramp_time = 1.5 / rate

        top = np.full(STATE_SIZE, math.inf)
        top[AXIS_VEL] = limits.max_vel
        self._ubx = self._per_variable(state=top, control=limits.max_acc, duration=math.inf)
        self._lbx = -self._ubx
        self._lbx[DURATION] = 0.05 / rate

        # Costs and scales come from the crane, so the same options fit any size.
        per_metre = _PENALTY / min(limits.max_vel.tolist())
        metres = in_state_order(
            cart=1, rope=1, angle=rope, cart_vel=1 / rate, rope_vel=1 / rate, angle_vel=rope / rate
        )
        cost = self._per_variable(duration=1, slack=per_metre * np.array(metres))
        # The last interval's slack stays for as long as the load hangs there.
        split_variables(cost)[0][-1, Stage.CLEARANCE_SLACK] *= self.shape.intervals
        scene = [crane.load_radius, goal.max_angle, *self._scene.polygons.ravel()]
        self._parameters = np.concatenate([np.zeros(self.shape.intervals), scene, cost])

        angle = min(0.5, 4 * goal.max_angle)
        sizes = in_state_order(
            cart=0.55 * rope,
            rope=0.55 * rope,
            angle=angle,
            cart_vel=5 * limits.max_vel[CART],
            rope_vel=5 * limits.max_vel[ROPE],
            angle_vel=2.4 * rate * angle,
        )
        self._scale = self._per_variable(sizes, 4 * limits.max_acc, 1, 0.1 * np.array(sizes))
        # The trust region covers the speeds and T, from which everything else follows.
        self._trusted = self._per_variable(state=np.isfinite(top), duration=1) > 0
        self._bound_rows(goal)

    def _per_variable(
        self,
        state: ArrayLike = 0,
        control: ArrayLike = 0,
        duration: float = 0,
        slack: ArrayLike = 0,
    ) -> Array:
        """A number for each variable. `slack` is by entry of the state; a clearance is a length."""
        w = np.empty(self.solver.nlp.variable_count)
        stages, tail = split_variables(w)
        stages[:, Stage.STATE] = tail[Tail.STATE] = state
        stages[:, Stage.CONTROL], tail[Tail.DURATION] = control, duration
        tail[Tail.SHORTFALL] = tail[Tail.OVERSHOOT] = slack
        stages[:, Stage.CLEARANCE_SLACK] = tail[Tail.SHORTFALL][CART]
        stages[:, Stage.ANGLE_SLACK] = tail[Tail.SHORTFALL][ANGLE]
        return w

    def _bound_rows(self, goal: Goal) -> None:
        self._lbg, self._ubg = np.zeros((2, self.solver.nlp.row_count))
        low, high = (interval_rows_of(each, self.shape) for each in (self._lbg, self._ubg))
        low[:, Rows.RANGES], high[:, Rows.RANGES] = goal.lowest, goal.highest
        high[:, Rows.ANGLE] = high[:, Rows.CLEARANCES] = math.inf
        if goal.target is None:
            self._lbg[END_ROWS][AXIS_POS], self._ubg[END_ROWS][AXIS_POS] = goal.lowest, goal.highest
        else:
            self._lbg[END_ROWS] = self._ubg[END_ROWS] = rest_state(goal.target)

    def pose(self, course: Course, goal: Goal) -> Instance:
        """The NLP that starts from `course`, which `tracker` has rolled out.

        What noise can break is softened so that the course is feasible as it stands. Slacks start
        at their smallest values and may not grow, so no iterate is less safe than the last.
        """
        if goal is not self._goal:
            self._aim(goal, course)
        n, nlp, duration = self.shape.intervals, self.solver.nlp, course.duration
        shares = (course.t[1:] - course.t[:-1]) / duration
        parameters = self._parameters.copy()
        parameters[:n] = shares
        nlp.set_parameters(parameters)

        w = np.zeros(nlp.variable_count)
        stages, tail = split_variables(w)
        stages[:, Stage.STATE], stages[:, Stage.CONTROL] = course.x[:-1], course.u
        tail[Tail.STATE], tail[Tail.DURATION] = course.x[-1], duration
        g, lbg, ubg = nlp.evaluate(w).g, self._lbg.copy(), self._ubg.copy()
        rows, low, high = (interval_rows_of(array, self.shape) for array in (g, lbg, ubg))

        if self.shape.obstacles:
            wanted = self._wanted_clearance(course, goal)
            low[:, Rows.CLEARANCES] = wanted[:, None]
            lacking = wanted - rows[:, Rows.CLEARANCES].min(axis=1)
            stages[:, Stage.CLEARANCE_SLACK] = np.maximum(lacking, 0)
        stages[:, Stage.ANGLE_SLACK] = np.maximum(-rows[:, Rows.ANGLE], 0)
        tail[Tail.SHORTFALL] = np.maximum(lbg[END_ROWS] - g[END_ROWS], 0)
        tail[Tail.OVERSHOOT] = np.maximum(g[END_ROWS] - ubg[END_ROWS], 0)
        # The drives act on cart and rope directly, so their bounds need no slack: they give way
        # as far as the course, which is already on its way back inside.
        low[:, Rows.RANGES] = np.minimum(low[:, Rows.RANGES], rows[:, Rows.RANGES])
        high[:, Rows.RANGES] = np.maximum(high[:, Rows.RANGES], rows[:, Rows.RANGES])
        self._lbx[self._speeds] = -goal.limits.backward
        self._ubx[self._speeds] = goal.limits.forward
        lbx, ubx = np.minimum(self._lbx, w), np.maximum(self._ubx, w)
        lbx[Stage.STATE] = ubx[Stage.STATE] = w[Stage.STATE]
        scale = self._scale.copy()
        scale[DURATION] = 0.6 * max(duration, self._ramp_time)
        return Instance(
            float(course.t[0]),
            shares,
            w,
            parameters,
            Bounds(lbx, ubx, lbg, ubg),
            Region(scale, self._trusted),
        )

    def solve(
        self,
        instance: Instance,
        budget: Budget,
        radius: float | None = None,
        on_iteration: OnIteration | None = None,
    ) -> Solution:
        """A warm solve has a `radius` to start from."""
        self.solver.options = self._cold_options if radius is None else self._warm_options
        self.solver.nlp.set_parameters(instance.parameters)
        w, bounds, region = instance.w, instance.bounds, instance.region
        return self.solver.solve(w, bounds, region, budget, radius, on_iteration)

    def reorder(self, origins: list[int]) -> None:
        """Tell the LP that interval k is, or is a half of, what was interval `origins[k]`."""
        stages, n, height = np.array(origins)[:, None], len(origins), self.shape.stage_rows
        variables = Stage.SIZE * stages + np.arange(Stage.SIZE)
        rows = height * stages + np.arange(height)
        groups, samples = self.shape.groups, self.shape.samples
        for k in np.flatnonzero(stages[1:] == stages[:-1]):
            # Of twice as many clearance samples, every second one is where an old one was.
            halves = np.stack([~rows[k, Rows.CLEARANCES], rows[k, Rows.CLEARANCES]])
            halves = halves.reshape(2, samples, groups).transpose(1, 0, 2)
            variables[k + 1], rows[k + 1] = ~variables[k + 1], ~rows[k + 1]
            rows[k : k + 2, Rows.CLEARANCES] = halves.reshape(2, -1)
        variables[0, Stage.STATE] = ~variables[0, Stage.STATE]
        self.solver.lp.reorder(
            np.append(variables, Stage.SIZE * n + np.arange(Tail.SIZE)),
            np.append(rows, height * n + np.arange(STATE_SIZE)),
        )

    def set_early_stop(self, max_iterations: int, min_gain: float) -> None:
        self._cold_options = dataclasses.replace(
            OPTIONS, max_iterations=max_iterations, optimality_tol=max(min_gain, 1e-7)
        )
        self._warm_options = dataclasses.replace(self._cold_options, foresight=_WARM_FORESIGHT)

    def _wanted_clearance(self, course: Course, goal: Goal) -> Array:
        # The payload cannot be pushed aside at once, so half of the reserve is given up for the
        # near future. That is the room in which noise is absorbed without violent corrections.
        x, ahead = course.x, (course.t[:-1] - course.t[0]) / self._ramp_time
        wanted = goal.clearance / 2 * (1 + np.minimum(ahead, 1))
        for place, room in goal.tight_places:
            away = np.abs(x[:, CART] + x[:, ROPE] * np.sin(x[:, ANGLE]) - place)
            wanted = np.minimum(wanted, room + _RESERVE_SLOPE * np.minimum(away[1:], away[:-1]))
        return wanted
