"""Keeps one draft of the time-optimal plan, and improves it whenever there is time."""

from collections.abc import Callable

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.control import SolverConfig
from fslp_rt.crane.course import Course
from fslp_rt.crane.goal import Departure, Goal
from fslp_rt.crane.guess import Guess
from fslp_rt.crane.layout import Shape
from fslp_rt.crane.problem import Instance, Problem
from fslp_rt.crane.scene import Scene
from fslp_rt.crane.state import ROPE
from fslp_rt.solver.solution import Solution, Stop
from fslp_rt.values import Array

# (clearance samples, Runge-Kutta steps between them) for ordinary moves and for long ones.
_RESOLUTIONS = ((4, 1), (8, 2))
# Radians of swing in one Runge-Kutta step past which the model is not to be believed.
_LONGEST_PHASE_STEP = 0.3
# A warm solve starts from the last radius, kept wide enough to undo one period's noise.
_WARM_RADII = (0.03, 0.1)
# The optimiser shortens a first guess by about this much.
_EXPECTED_SHRINK = 0.88

Solve = Callable[[Problem, Instance, Budget, float | None], Solution]
Foresee = Callable[[Course], Departure | None]


class Optimiser:
    def __init__(self, scene: Scene, config: Config) -> None:
        obstacles, edges = scene.polygons.shape[:2]
        self._intervals = config.controller.intervals
        self.problems = [
            Problem(scene, Shape(self._intervals, obstacles, edges, *each), config.solver.compile)
            for each in _RESOLUTIONS
        ]
        self.solve: Solve = Problem.solve
        """Replaced by tools that watch the solver or compare it with another."""
        self.draft: Course | None = None
        self.converged_once = False
        """The draft has been solved to the end, though perhaps for an earlier start."""
        self.is_eased = False
        """It has then been made as gentle as it can be for next to no time."""
        self.departure: Departure | None = None
        """Of the true crane from the draft."""
        self._solved_time, self._rate = 0.0, scene.pendulum.rate
        self.iterations, self.stop_reason = 0, "idle"
        self._problem = self.problems[0]
        self._radius: float | None = None
        self.retune(config.solver)

    def retune(self, settings: SolverConfig) -> None:
        for problem in self.problems:
            problem.set_early_stop(settings.max_iterations, settings.min_gain_ms / 1e3)

    def seed(self, guess: Guess, time: float, goal: Goal) -> None:
        """Start a draft from a first guess, unless the move is too long for the grid."""
        count, duration = self._intervals, guess.duration
        # A move starts and ends at full acceleration, so those intervals are as short as a ramp.
        ramp = float((goal.limits.max_vel / goal.limits.max_acc).min()) / _EXPECTED_SHRINK
        ramp = min(max(ramp, duration / count / 10), duration / count)
        times = np.concatenate([[0.0], np.linspace(ramp, duration - ramp, count - 1), [duration]])
        self.draft = guess.sampled(time, times)
        self.converged_once, self._radius = False, None
        self.is_eased, self._solved_time, self.departure = False, 0.0, None
        problem = self._fitting_problem(self.draft)
        if problem is None:
            self.draft = None
        else:
            self._problem = problem
            problem.solver.lp.forget()

    def drop_draft(self) -> None:
        self.draft = None

    def improve(self, time: float, x: Array, goal: Goal, budget: Budget, foresee: Foresee) -> None:
        """Move the draft's start to state `x` at `time`, and solve until the budget runs out."""
        self.iterations, self.stop_reason = 0, "idle"
        self.draft = course = self._shifted(time)
        if course is None:
            return
        problem = self._problem
        self.draft = course = problem.tracker.follow(course, x, goal.steering)
        self.stop_reason = Stop.DEADLINE.value
        if budget.expired():
            return
        self.departure = foresee(course)
        instance = problem.pose(course, goal, self.departure, self._solved_time)
        solution = self.solve(problem, instance, budget, self._radius)
        self.iterations = solution.stats.iterations
        self._radius = min(max(solution.radius, _WARM_RADII[0]), _WARM_RADII[1])
        if solution.stop in (Stop.CONVERGED, Stop.DEADLINE, Stop.ITERATION_LIMIT):
            self.stop_reason = solution.stop.value
        else:
            self.stop_reason = "failed"
            problem.solver.lp.forget()
        self.converged_once |= self.stop_reason in (Stop.CONVERGED, "failed")
        if solution.stats.accepted:
            self.draft = instance.course(solution.x)
        if self.converged_once:
            self._solved_time = self._solved_time or self.draft.duration
        if self.stop_reason == Stop.CONVERGED and not self.is_eased:
            eased = problem.ease(instance, solution.x, budget)
            self.is_eased = eased is not None
            self.draft = self.draft if eased is None else instance.course(eased)
        # A move gets shorter as it goes on, and may come to fit the cheaper problem.
        if problem is not self.problems[0] or not self.converged_once:
            self._problem = self._fitting_problem(self.draft) or self.problems[-1]

    def _shifted(self, time: float) -> Course | None:
        """The same motion from `time` on. Each interval used up is replaced by halving another."""
        course = None if self.draft is None else self.draft.after(time)
        if course is None or len(course.u) == self._intervals:
            return course
        origins = list(range(self._intervals - len(course.u), self._intervals))
        while len(origins) < self._intervals:
            course, halved = course.split_longest()
            origins.insert(halved, origins[halved])
        self._problem.reorder(origins)
        return course

    def _fitting_problem(self, course: Course) -> Problem | None:
        longest = float((course.t[1:] - course.t[:-1]).max())
        phase = longest * self._rate(float(course.x[:, ROPE].min()))
        for problem in self.problems:
            if phase <= _LONGEST_PHASE_STEP * problem.shape.samples * problem.shape.steps:
                return problem
        return None
