"""The time-optimal problem: turns a course into a feasible start for FSLP, and solves it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config.schema import Pair
from fslp_rt.crane.course import Course
from fslp_rt.crane.scene import Scene, swing_rate
from fslp_rt.crane.shooting import (
    ANGLE_ROW,
    ANGLE_SLACK,
    CLEARANCE_ROWS,
    CLEARANCE_SLACK,
    RANGE_ROWS,
    STAGE,
    TAIL,
    Shape,
    build_nlp,
    elimination,
)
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
    limits: Array
    """[speeds, accelerations] of cart and rope."""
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
        stages = w[:-TAIL].reshape(-1, STAGE)
        t = np.zeros(len(stages) + 1)
        self.shares.cumsum(out=t[1:])
        x = np.concatenate([stages[:, :6], w[None, -TAIL : 6 - TAIL]])
        return Course(self.start_time + t * w[6 - TAIL], x, stages[:, 6:8])


class Problem:
    def __init__(self, scene: Scene, shape: Shape, compile: bool = True) -> None:
        self.shape, self._scene = shape, scene
        self.solver = Fslp(build_nlp(shape, compile), OPTIONS, elimination(shape))
        self.tracker = Tracker(shape.intervals, shape.samples * shape.steps, compile)
        self._goal: Goal | None = None
        self._cold_options = self._warm_options = OPTIONS

    def _aim(self, goal: Goal, course: Course) -> None:
        """Set up what stays the same throughout a move; `course` gives its scales."""
        self._goal, n, crane = goal, self.shape.intervals, self._scene.crane
        rope = max(float(course.x[:, 1].mean()), crane.rope_range[0])
        rate = swing_rate(rope)
        self._ramp_time = 1.5 / rate
        (max_vel, max_acc), inf = goal.limits.tolist(), math.inf

        def per_variable(
            state: Sequence[float], rest: Sequence[float], end: Sequence[float]
        ) -> Array:
            return np.array([*state, *rest] * n + [*state, *end], dtype=float)

        top = [inf, inf, inf, *max_vel, inf]
        self._ubx = per_variable(top, [*max_acc, 0, 0], [inf, *[0] * 12])
        self._lbx = -self._ubx
        self._lbx[6 - TAIL] = 0.05 / rate

        per_metre = _PENALTY / min(max_vel)
        end = [per_metre * c for c in (1, 1, rope, 1 / rate, 1 / rate, rope / rate)]
        cost = per_variable([0] * 6, [0, 0, per_metre, per_metre * rope], [1, *end, *end])
        # The last interval's slack stays for as long as the load hangs there.
        cost[STAGE * (n - 1) + CLEARANCE_SLACK] *= n
        scene = [crane.load_radius, goal.max_angle, *self._scene.polygons.ravel()]
        self._parameters = np.concatenate([np.zeros(n), scene, cost])

        # Scales come from the crane, so the same options fit any size. The trust region covers the
        # speeds and T, from which everything else follows.
        angle = min(0.5, 4 * goal.max_angle)
        state = [
            0.55 * rope,
            0.55 * rope,
            angle,
            5 * max_vel[0],
            5 * max_vel[1],
            2.4 * rate * angle,
        ]
        slacks = [0.1 * size for size in state]
        controls = [4 * max_acc[0], 4 * max_acc[1], slacks[0], slacks[2]]
        self._scale = per_variable(state, controls, [1, *slacks, *slacks])
        self._trusted = per_variable([0, 0, 0, 1, 1, 0], [0] * 4, [1] + [0] * 12) > 0

        clearances = self.shape.stage_rows - 9
        end_low, end_high = [*goal.lowest, 0, 0, 0, 0], [*goal.highest, 0, 0, 0, 0]
        if goal.target is not None:
            end_low = end_high = [goal.target[0], -goal.target[1], 0, 0, 0, 0]
        self._lbg = np.array(([0] * 6 + [*goal.lowest, 0] + [0] * clearances) * n + end_low)
        self._ubg = np.array(([0] * 6 + [*goal.highest, inf] + [inf] * clearances) * n + end_high)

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
        stages, tail = w[:-TAIL].reshape(n, STAGE), w[-TAIL:]
        stages[:, :6], stages[:, 6:8] = course.x[:-1], course.u
        tail[:6], tail[6] = course.x[-1], duration
        g, lbg, ubg = nlp.evaluate(w).g, self._lbg.copy(), self._ubg.copy()
        rows, low, high = (array[:-6].reshape(n, -1) for array in (g, lbg, ubg))

        if self.shape.obstacles:
            wanted = self._wanted_clearance(course, goal)
            low[:, CLEARANCE_ROWS] = wanted[:, None]
            stages[:, CLEARANCE_SLACK] = np.maximum(wanted - rows[:, CLEARANCE_ROWS].min(axis=1), 0)
        stages[:, ANGLE_SLACK] = np.maximum(-rows[:, ANGLE_ROW], 0)
        tail[7:13], tail[13:] = np.maximum(lbg[-6:] - g[-6:], 0), np.maximum(g[-6:] - ubg[-6:], 0)
        # The drives act on cart and rope directly, so their bounds need no slack: they give way
        # as far as the course, which is already on its way back inside.
        low[:, RANGE_ROWS] = np.minimum(low[:, RANGE_ROWS], rows[:, RANGE_ROWS])
        high[:, RANGE_ROWS] = np.maximum(high[:, RANGE_ROWS], rows[:, RANGE_ROWS])
        lbx, ubx = np.minimum(self._lbx, w), np.maximum(self._ubx, w)
        lbx[:6] = ubx[:6] = w[:6]
        scale = self._scale.copy()
        scale[6 - TAIL] = 0.6 * max(duration, self._ramp_time)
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
        variables, rows = STAGE * stages + np.arange(STAGE), height * stages + np.arange(height)
        groups, samples = self.shape.groups, self.shape.samples
        for k in np.flatnonzero(stages[1:] == stages[:-1]):
            # Of twice as many clearance samples, every second one is where an old one was.
            halves = np.stack([~rows[k, CLEARANCE_ROWS], rows[k, CLEARANCE_ROWS]])
            halves = halves.reshape(2, samples, groups).transpose(1, 0, 2)
            variables[k + 1], rows[k + 1] = ~variables[k + 1], ~rows[k + 1]
            rows[k : k + 2, CLEARANCE_ROWS] = halves.reshape(2, -1)
        variables[0, :6] = ~variables[0, :6]
        self.solver.lp.reorder(
            np.append(variables, STAGE * n + np.arange(TAIL)),
            np.append(rows, height * n + np.arange(6)),
        )

    def set_early_stop(self, max_iterations: int, min_gain: float) -> None:
        self._cold_options = dataclasses.replace(
            OPTIONS, max_iterations=max_iterations, optimality_tol=max(min_gain, 1e-7)
        )
        self._warm_options = dataclasses.replace(self._cold_options, foresight=_WARM_FORESIGHT)

    def _wanted_clearance(self, course: Course, goal: Goal) -> Array:
        # The payload cannot be pushed aside at once, so half of the reserve is given up for the
        # near future. That is the room in which noise is absorbed without violent corrections.
        ahead = (course.t[:-1] - course.t[0]) / self._ramp_time
        wanted = goal.clearance / 2 * (1 + np.minimum(ahead, 1))
        for place, room in goal.tight_places:
            away = np.abs(course.x[:, 0] + course.x[:, 1] * np.sin(course.x[:, 2]) - place)
            wanted = np.minimum(wanted, room + _RESERVE_SLOPE * np.minimum(away[1:], away[:-1]))
        return wanted
