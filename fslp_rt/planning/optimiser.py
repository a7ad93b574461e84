"""Carries an iterate of the time-optimal problem from period to period, and improves it."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.control import SolverConfig
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.goal import Goal, Mismatch
from fslp_rt.planning.grid import grid_for
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.problem import Instance, Problem
from fslp_rt.planning.profile import Profile
from fslp_rt.planning.tracking import Tracker
from fslp_rt.solver.solution import Solution, Stop
from fslp_rt.values import Array

# The share of a move's time past which it gets the problem with more clearance samples.
_MOST_FOR_MARGINS = 0.006
# An iterate has stopped changing after this share of the move's time.
_QUIET_SHARE = 0.05
# A warm solve starts from the last radius, kept wide enough to undo one period's noise.
_WARM_RADII = (0.03, 0.1)
# The mismatch of a solved and eased iterate costs as much as the rest of a period. It counts twice
# once it has come about, so it is kept for this share of the time to go, or these radians of swing.
_MISMATCH_SHARE, _MISMATCH_PHASE = 0.1, 0.5
# To serve a range of lengths, each change of the travel speed needs twice the steps.
_FOR_AN_ENSEMBLE = 1.5

Solve = Callable[[Problem, Instance, Budget, float | None], Solution]
Foresee = Callable[[Motion], Mismatch | None]


class Progress(enum.IntEnum):
    GUESSED = enum.auto()
    IMPROVED = enum.auto()
    SOLVED = enum.auto()
    """To the end, though perhaps for an earlier start."""


@dataclass(slots=True, eq=False)
class Iterate:
    motion: Motion
    problem: Problem
    progress: Progress = Progress.GUESSED
    iterations: int = 0
    stop_reason: str = "idle"
    """Like `iterations`, of the last solve."""
    cost: float = math.inf
    """When it ends, plus the penalty on its slacks."""
    radius: float | None = None
    solved_time: float = 0.0
    """How long the whole move took when it was first solved."""
    ease_at: float = -math.inf
    """When it is next made as gentle as it can be for next to no time."""
    mismatch: Mismatch | None = None
    lift: Motion | None = None
    """What leads up to `motion`."""
    is_put_off: bool = False
    """It has been moved to a new start, and is on course, but has not been solved from there."""

    @property
    def penalty(self) -> float:
        return self.cost - self.motion.t.item(-1)

    @property
    def true_end(self) -> Array:
        """Where it will really leave the crane."""
        return np.asarray(self.motion.x[-1] + (0.0 if self.mismatch is None else self.mismatch.end))

    @property
    def needs_work(self) -> bool:
        is_unfinished = self.stop_reason != Stop.CONVERGED
        return self.is_put_off or is_unfinished or self.ease_at <= self.motion.t.item(0)


class Optimiser:
    def __init__(self, scene: Scene, config: Config) -> None:
        self._scene, self._intervals = scene, config.controller.intervals
        if scene.pendulum.is_ensemble:
            self._intervals = round(_FOR_AN_ENSEMBLE * self._intervals)
        ordinary = Shape(scene.ensemble, self._intervals, 2, strides=False)
        long = Shape(scene.ensemble, self._intervals, 3, strides=True)
        self.problems = [Problem(scene, each, config.solver.compile) for each in (ordinary, long)]
        """For ordinary moves, and for those of many swings, many load radii or waypoints."""
        self.tracker = Tracker(scene, config.solver.compile)
        self._ordinary_halvings = np.full(self._intervals, float(ordinary.least_halvings))
        self.solve: Solve = Problem.solve
        """Replaced by tools that watch the solver or compare it with another."""
        self.eases = True
        """A forecast does without, since it changes the time by next to nothing."""
        self.retune(config.solver)

    def retune(self, settings: SolverConfig) -> None:
        for problem in self.problems:
            problem.set_early_stop(settings.max_iterations, settings.min_gain_ms / 1e3)

    def seeded(self, guess: Profile, time: float, goal: Goal) -> Iterate:
        self._scene.pendulum.narrow_spread(guess.shortest_rope)
        motion = guess.sampled(time, grid_for(guess, self._intervals, goal))
        problem = self._fitting_problem(motion, goal)
        problem.solver.lp.forget()
        return Iterate(motion, problem)

    def improve(
        self,
        iterate: Iterate,
        time: float,
        x: Array,
        goal: Goal,
        budget: Budget,
        foresee: Foresee,
        may_wait: bool = False,
    ) -> Iterate | None:
        """Move its start to state `x` at `time`, and solve until the budget runs out.

        None if nothing is left of it by then. A solve that `may_wait` is put off if the iterate is
        on course, since it would most likely only prove that there is nothing to gain.
        """
        if iterate.lift is not None:  # It has not begun, and begins whenever the lift ends.
            iterate.motion = replace(
                iterate.motion, t=iterate.motion.t - iterate.motion.t[0] + time
            )
        if (motion := self._shifted(iterate, time)) is None:
            return None
        problem, halvings = iterate.problem, self._ordinary_halvings
        if problem.shape.strides:
            halvings = self.tracker.halvings(motion, problem.shape.least_halvings)
        ceilings = goal.ceilings(motion.t[1:])
        iterate.motion = motion = self.tracker.follow(motion, x, goal.steering, halvings, ceilings)
        is_settled = may_wait and iterate.progress is Progress.SOLVED and iterate.ease_at > time
        is_settled = is_settled and problem.is_on_course(motion, goal, iterate.mismatch)
        # A loop that has no time left must go on showing the pacer that its solver gets none.
        iterate.is_put_off = is_settled and not budget.expired()
        if iterate.is_put_off:
            return iterate
        iterate.iterations, iterate.stop_reason = 0, Stop.DEADLINE.value
        if budget.expired():
            return iterate
        age = time - iterate.mismatch.times.item(0) if iterate.mismatch else math.inf
        rate = self._scene.pendulum.rate(x.item(self._scene.layout.rope))
        lasts = min(_MISMATCH_SHARE * motion.duration, _MISMATCH_PHASE / rate)
        if not (0 < age < lasts and iterate.ease_at > time):
            iterate.mismatch = foresee(motion)
        instance = problem.pose(motion, halvings, goal, iterate.mismatch, iterate.solved_time)
        solution = self.solve(problem, instance, budget, iterate.radius)
        self._take(iterate, instance, solution)
        is_due = self.eases and iterate.stop_reason == Stop.CONVERGED and iterate.ease_at <= time
        if is_due and (eased := problem.ease(instance, solution.x, budget)) is not None:
            iterate.motion, iterate.ease_at = instance.motion(eased), math.inf
        # A move gets shorter as it goes on, and may come to fit the cheaper problem.
        if problem is not self.problems[0] or iterate.progress < Progress.SOLVED:
            iterate.problem = self._fitting_problem(iterate.motion, goal)
        return iterate

    @staticmethod
    def _take(iterate: Iterate, instance: Instance, solution: Solution) -> None:
        iterate.iterations, iterate.stop_reason = solution.stats.iterations, solution.stop.value
        iterate.cost = instance.start_time + solution.f
        iterate.radius = min(max(solution.radius, _WARM_RADII[0]), _WARM_RADII[1])
        if solution.stop not in (Stop.CONVERGED, Stop.DEADLINE, Stop.ITERATION_LIMIT):
            iterate.stop_reason = "failed"
            iterate.problem.solver.lp.forget()
        if solution.stats.accepted:
            iterate.motion = motion = instance.motion(solution.x)
            iterate.progress = max(iterate.progress, Progress.IMPROVED)
            # Mending an eased iterate roughens it, so it is eased again once that has stopped.
            time = instance.start_time
            if iterate.ease_at > time and motion.duration > iterate.solved_time / 2:
                iterate.ease_at = time + _QUIET_SHARE * iterate.solved_time
        if iterate.stop_reason in (Stop.CONVERGED, "failed"):
            iterate.progress = Progress.SOLVED
            iterate.solved_time = iterate.solved_time or iterate.motion.duration

    def _shifted(self, iterate: Iterate, time: float) -> Motion | None:
        """The same motion from `time` on. Each interval used up is replaced by halving another."""
        motion = iterate.motion.after(time)
        if motion is None or len(motion.u) == self._intervals:
            return motion
        origins = list(range(self._intervals - len(motion.u), self._intervals))
        while len(origins) < self._intervals:
            motion, halved = motion.split_longest()
            origins.insert(halved, origins[halved])
        iterate.problem.reorder(origins)
        return motion

    def _fitting_problem(self, motion: Motion, goal: Goal) -> Problem:
        (ordinary, long), scene = self.problems, self._scene
        least, layout = ordinary.shape.least_halvings, scene.layout
        if goal.via or self.tracker.halvings(motion, least).max() > least:
            return long
        if not scene.obstacles:
            return ordinary
        # Between two clearance samples the load is kept higher, which costs a quick crane time.
        speeds = motion.x[:, layout.travel_vel] * scene.metres(motion.x[0])[layout.travel]
        way = math.sqrt(np.square(speeds).sum(axis=1).max()) * np.diff(motion.t).max()
        radius, half_chord = scene.load_radius, way / ordinary.shape.samples / 2
        cost = 2 * (math.hypot(radius, half_chord) - radius) / scene.max_vel[layout.rope]
        return long if cost > _MOST_FOR_MARGINS * motion.duration else ordinary
