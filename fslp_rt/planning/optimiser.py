"""Keeps one iterate of the time-optimal plan, and improves it whenever there is time."""

import math
from collections.abc import Callable

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.control import SolverConfig
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import CART_VEL
from fslp_rt.machine.stride import halvings_for
from fslp_rt.planning.goal import Goal, Mismatch
from fslp_rt.planning.grid import grid_for
from fslp_rt.planning.guess import Guess
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.problem import Instance, Problem
from fslp_rt.planning.tracking import Tracker
from fslp_rt.solver.solution import Solution, Stop
from fslp_rt.values import Array

# The share of a move's time past which it gets the problem with more clearance samples.
_MOST_FOR_MARGINS = 0.006
# An iterate has stopped changing after this share of the move's time.
_QUIET_SHARE = 0.05
# A warm solve starts from the last radius, kept wide enough to undo one period's noise.
_WARM_RADII = (0.03, 0.1)

Solve = Callable[[Problem, Instance, Budget, float | None], Solution]
Foresee = Callable[[Motion], Mismatch | None]


class Optimiser:
    def __init__(self, scene: Scene, config: Config) -> None:
        self._intervals, compile = config.controller.intervals, config.solver.compile
        shapes = Shape(self._intervals, 2, strides=False), Shape(self._intervals, 3, strides=True)
        self.problems = [Problem(scene, shape, compile) for shape in shapes]
        """For ordinary moves, and for those of many swings or many load radii."""
        self.tracker = Tracker(scene.pendulum, compile)
        self._ordinary_halvings = np.full(self._intervals, float(shapes[0].least_halvings))
        self.solve: Solve = Problem.solve
        """Replaced by tools that watch the solver or compare it with another."""
        self.iterate: Motion | None = None
        self.converged_once = False
        """The iterate has been solved to the end, though perhaps for an earlier start."""
        self.is_improved = False
        """It is more than its first guess."""
        self.is_eased = False
        """It has then been made as gentle as it can be for next to no time."""
        self.mismatch: Mismatch | None = None
        """Of the true crane from the iterate."""
        self._solved_time, self._scene, self._pendulum = 0.0, scene, scene.pendulum
        self.iterations, self.stop_reason = 0, "idle"
        self._problem = self.problems[0]
        self._ease_at = math.inf
        self._radius: float | None = None
        self.retune(config.solver)

    def retune(self, settings: SolverConfig) -> None:
        for problem in self.problems:
            problem.set_early_stop(settings.max_iterations, settings.min_gain_ms / 1e3)

    def seed(self, guess: Guess, time: float, goal: Goal) -> None:
        """Start an iterate from a first guess."""
        self.iterate = guess.sampled(time, grid_for(guess, self._intervals, goal))
        self.converged_once, self.is_improved, self._radius = False, False, None
        self.is_eased, self._solved_time, self.mismatch = False, 0.0, None
        self._ease_at = math.inf
        self._problem = self._fitting_problem(self.iterate)
        self._problem.solver.lp.forget()

    def drop_iterate(self) -> None:
        self.iterate = None

    def improve(self, time: float, x: Array, goal: Goal, budget: Budget, foresee: Foresee) -> None:
        """Move the iterate's start to state `x` at `time`, and solve until the budget runs out."""
        self.iterations, self.stop_reason = 0, "idle"
        self.iterate = motion = self._shifted(time)
        if motion is None:
            return
        problem = self._problem
        halvings = self._ordinary_halvings
        if problem.shape.strides:
            halvings = halvings_for(motion, self._pendulum, problem.shape.least_halvings)
        ceilings = goal.ceilings(motion.t[1:])
        self.iterate = motion = self.tracker.follow(motion, x, goal.steering, halvings, ceilings)
        self.stop_reason = Stop.DEADLINE.value
        if budget.expired():
            return
        self.mismatch = foresee(motion)
        instance = problem.pose(motion, halvings, goal, self.mismatch, self._solved_time)
        solution = self.solve(problem, instance, budget, self._radius)
        self.iterations = solution.stats.iterations
        self._radius = min(max(solution.radius, _WARM_RADII[0]), _WARM_RADII[1])
        if solution.stop in (Stop.CONVERGED, Stop.DEADLINE, Stop.ITERATION_LIMIT):
            self.stop_reason = solution.stop.value
        else:
            self.stop_reason = "failed"
            problem.solver.lp.forget()
        self.converged_once |= self.stop_reason in (Stop.CONVERGED, "failed")
        self.is_improved |= solution.stats.accepted > 0 or solution.stop is Stop.CONVERGED
        if solution.stats.accepted:
            self.iterate = instance.motion(solution.x)
        if self.converged_once:
            self._solved_time = self._solved_time or self.iterate.duration
        self._note_change(time, solution.stats.accepted > 0)
        if self.stop_reason == Stop.CONVERGED and not self.is_eased:
            eased = problem.ease(instance, solution.x, budget)
            self.is_eased = eased is not None
            self.iterate = self.iterate if eased is None else instance.motion(eased)
        # A move gets shorter as it goes on, and may come to fit the cheaper problem.
        if problem is not self.problems[0] or not self.converged_once:
            self._problem = self._fitting_problem(self.iterate)

    def _note_change(self, time: float, is_changed: bool) -> None:
        """Mending an eased iterate roughens it, so it is eased again once that has stopped."""
        assert self.iterate is not None
        if is_changed and self.is_eased and self.iterate.duration > self._solved_time / 2:
            self._ease_at = time + _QUIET_SHARE * self._solved_time
        elif time >= self._ease_at:
            self.is_eased, self._ease_at = False, math.inf

    def _shifted(self, time: float) -> Motion | None:
        """The same motion from `time` on. Each interval used up is replaced by halving another."""
        motion = None if self.iterate is None else self.iterate.after(time)
        if motion is None or len(motion.u) == self._intervals:
            return motion
        origins = list(range(self._intervals - len(motion.u), self._intervals))
        while len(origins) < self._intervals:
            motion, halved = motion.split_longest()
            origins.insert(halved, origins[halved])
        self._problem.reorder(origins)
        return motion

    def _fitting_problem(self, motion: Motion) -> Problem:
        ordinary, long = self.problems
        least = ordinary.shape.least_halvings
        if halvings_for(motion, self._pendulum, least).max() > least:
            return long
        # Between two clearance samples the load is kept higher, which costs a quick crane time.
        crane, step = self._scene.crane, np.diff(motion.t).max() / ordinary.shape.samples
        way = np.abs(motion.x[:, CART_VEL]).max() * step
        cost = 2 * (math.hypot(crane.load_radius, way / 2) - crane.load_radius) / crane.max_rope_vel
        return (
            long
            if self._scene.obstacles and cost > _MOST_FOR_MARGINS * motion.duration
            else ordinary
        )
