"""Feasible sequential linear programming: the outer iterations (Algorithm 1).

Each iteration solves an LP in a trust region, pulls its solution back onto the feasible set, and
compares the gain with the one the LP promised. A quarter of it or less shrinks the region; three
quarters or more doubles it, if the step reached its edge. Any gain at all is accepted, so every
iterate is feasible and better than the last, and the solve may be cut at any time.

kernel/fslp.c has the same loop, for the controller.
"""

import math

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.feasibility import iterate_to_feasibility
from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Iteration, OnIteration, OutOfTimeError, Solution, Stats, Stop
from fslp_rt.values import Array

_ACCEPT_RATIO, _POOR_RATIO, _GOOD_RATIO = 1e-8, 0.25, 0.75
_MIN_RADIUS = 1e-12


class Fslp:
    """Solves one NLP again and again, keeping the LP's basis in between."""

    def __init__(self, nlp: Nlp, options: Options, lp: SparseProgram | None = None) -> None:
        self.nlp, self.options, self.lp = nlp, options, lp or SparseProgram(nlp, options)

    def solve(
        self,
        x0: Array,
        bounds: Bounds,
        region: Region,
        budget: Budget,
        radius: float | None = None,
        on_iteration: OnIteration | None = None,
    ) -> Solution:
        """Improve the feasible `x0`. `radius` overrides the options' first radius."""
        run = _Run(self, x0, bounds, region, budget, radius or self.options.initial_radius)
        try:
            stop = run.check_start() or run.iterate(on_iteration)
        except OutOfTimeError:
            stop = Stop.DEADLINE
        return Solution(run.best.x, run.best.f, run.best.g, stop, run.radius, run.stats)


class _Run:
    """The state of one solve."""

    def __init__(
        self, solver: Fslp, x0: Array, bounds: Bounds, region: Region, budget: Budget, radius: float
    ) -> None:
        self._nlp, self._lp, self._options = solver.nlp, solver.lp, solver.options
        self._bounds, self._budget = bounds, budget
        self._scale = np.where(region.trusted, region.scale, math.inf)
        self.radius = radius
        self.best = self._nlp.evaluate(np.minimum(np.maximum(x0, bounds.lbx), bounds.ubx))
        self.stats = Stats(constraint_evaluations=1)

    def check_start(self) -> Stop | None:
        infeasibility = self.best.infeasibility(self._bounds)
        if not math.isfinite(infeasibility):
            return Stop.BAD_EVALUATION
        return Stop.INFEASIBLE_START if infeasibility > self._options.feasibility_tol else None

    def iterate(self, on_iteration: OnIteration | None) -> Stop:
        stats, accepted = self.stats, True
        while stats.iterations < self._options.max_iterations:
            if not self._pose_lp(relinearise=accepted):
                return Stop.BAD_EVALUATION
            step = self._lp.solve(self._budget, stats, expect_feasible=True)
            if step is None:
                return Stop.UNBOUNDED if self._lp.unbounded else Stop.LP_FAILED
            predicted_gain = -float(self._nlp.gradient.dot(step))
            if predicted_gain <= self._options.optimality_tol:
                return Stop.CONVERGED

            trial = self._make_feasible(step)
            ratio = math.nan if trial is None else (self.best.f - trial.f) / predicted_gain
            accepted = ratio > _ACCEPT_RATIO
            if trial is not None and accepted:
                self.best = trial
                stats.accepted += 1
            exhausted = self._resize_region(step, ratio, predicted_gain)
            stats.iterations += 1

            x, f = self.best.x, self.best.f
            if on_iteration is not None and on_iteration(
                Iteration(stats.iterations, x, f, self.radius, predicted_gain, ratio, accepted)
            ):
                return Stop.CALLBACK
            if exhausted:
                return Stop.CONVERGED
            if self.radius < _MIN_RADIUS:
                return Stop.STALLED
        return Stop.ITERATION_LIMIT

    def _pose_lp(self, relinearise: bool) -> bool:
        if self._budget.expired():
            raise OutOfTimeError
        bounds, best, reach = self._bounds, self.best, self.radius * self._scale
        lower, upper = (
            np.maximum(bounds.lbx - best.x, -reach),
            np.minimum(bounds.ubx - best.x, reach),
        )
        # The iterate is feasible only within a tolerance. Keeping the zero step feasible stops
        # that remainder from making the LP infeasible in a small trust region.
        row_lower, row_upper = (
            np.minimum(bounds.lbg - best.g, 0),
            np.maximum(bounds.ubg - best.g, 0),
        )
        self.stats.jacobian_evaluations += relinearise
        if relinearise and not self._nlp.linearise(best.x):
            return False
        self._lp.load(relinearise, Bounds(lower, upper, row_lower, row_upper))
        return True

    def _make_feasible(self, step: Array) -> Point | None:
        budget, stats = self._budget, self.stats
        nlp, lp, options = self._nlp, self._lp, self._options
        return iterate_to_feasibility(
            nlp, lp, self._bounds, self.best, step, options, budget, stats, self._scale
        )

    def _resize_region(self, step: Array, ratio: float, predicted_gain: float) -> bool:
        """Update the radius, and tell whether another iteration would gain nothing."""
        options, lengths = self._options, np.abs(step) / self._scale
        length, edge = lengths.item(lengths.argmax()), self.radius * (1 - 1e-6)
        if not ratio >= _POOR_RATIO:
            self.radius = options.shrink_factor * length
            return False
        if ratio > _GOOD_RATIO and length >= edge:
            self.radius = min(2 * self.radius, options.max_radius)
        if length >= options.foresight:
            return False
        # What the step fell short by, and to first order what one more like it would gain.
        remaining = abs(1 - ratio) * predicted_gain
        if length >= edge:
            remaining += self._lp.step_multipliers().dot(step * (lengths >= edge))
        return remaining <= options.optimality_tol
