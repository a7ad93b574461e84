"""Feasible sequential linear programming: the outer iterations (Algorithm 1).

Each iteration solves an LP in a trust region, pulls its solution back onto the feasible set, and
compares the gain with the one the LP promised. A quarter of it or less shrinks the region; three
quarters or more doubles it, if the step reached its edge. Any gain at all is accepted, so every
iterate is feasible and better than the last, and the solve may be cut at any time.

kernel/fslp.c has the same loop, for the controller.
"""

import math
from typing import Protocol

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.feasibility import iterate_to_feasibility
from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Iteration, OnIteration, Solution, Stats, Stop
from fslp_rt.solver.work import Iterations, Work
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
        radius = radius or self.options.initial_radius
        run = Run(self.nlp, self.options, LinearSteps(self.nlp, self.lp), bounds, region, radius)
        stop, work = run.start(x0), run.iterate()
        try:
            while stop is None:
                if (iteration := next(work)) is None:
                    stop = Stop.DEADLINE if budget.expired() else None
                elif on_iteration is not None and on_iteration(iteration):
                    stop = Stop.CALLBACK
        except StopIteration as end:
            stop = end.value
        work.close()
        return Solution(run.best.x, run.best.f, run.best.g, stop, run.radius, run.stats)


class Steps(Protocol):
    """The model that is minimised in the trust region, and the way back to the feasible set."""

    edge: float
    """A step of this share of the radius has reached the region's edge."""

    def propose(self, run: "Run", relinearise: bool) -> Work[tuple[Array, float] | Stop]:
        """A step from the best point and the gain that it promises, or why there is none."""

    def make_feasible(self, run: "Run", step: Array) -> Work[Point | None]: ...

    def step_multipliers(self) -> Array: ...


class Run:
    """The state of one solve."""

    best: Point

    def __init__(
        self,
        nlp: Nlp,
        options: Options,
        steps: Steps,
        bounds: Bounds,
        region: Region,
        radius: float,
        stats: Stats | None = None,
    ) -> None:
        self._nlp, self._steps, self.options, self.bounds = nlp, steps, options, bounds
        self.scale = np.where(region.trusted, region.scale, math.inf)
        self.radius, self.stats = radius, stats or Stats()

    def start(self, x0: Array) -> Stop | None:
        self.best = self._nlp.evaluate(np.minimum(np.maximum(x0, self.bounds.lbx), self.bounds.ubx))
        self.stats.constraint_evaluations += 1
        infeasibility = self.best.infeasibility(self.bounds)
        if not math.isfinite(infeasibility):
            return Stop.BAD_EVALUATION
        return Stop.INFEASIBLE_START if infeasibility > self.options.feasibility_tol else None

    def iterate(self) -> Iterations[Stop]:
        stats, accepted = self.stats, True
        for _ in range(self.options.max_iterations):
            yield None
            proposal = yield from self._steps.propose(self, relinearise=accepted)
            if isinstance(proposal, Stop):
                return proposal
            step, predicted_gain = proposal
            if predicted_gain <= self.options.optimality_tol:
                return Stop.CONVERGED

            trial = yield from self._steps.make_feasible(self, step)
            ratio = math.nan if trial is None else (self.best.f - trial.f) / predicted_gain
            accepted = ratio > _ACCEPT_RATIO
            if trial is not None and accepted:
                self.best = trial
                stats.accepted += 1
            exhausted = self._resize_region(step, ratio, predicted_gain)
            stats.iterations += 1

            x, f = self.best.x, self.best.f
            yield Iteration(stats.iterations, x, f, self.radius, predicted_gain, ratio, accepted)
            if exhausted:
                return Stop.CONVERGED
            if self.radius < _MIN_RADIUS:
                return Stop.STALLED
        return Stop.ITERATION_LIMIT

    def step_bounds(self) -> Bounds:
        """On a step from the best point, and on the change of the rows."""
        bounds, best, reach = self.bounds, self.best, self.radius * self.scale
        # The iterate is feasible only within a tolerance. Keeping the zero step feasible stops
        # that remainder from making the LP infeasible in a small trust region.
        return Bounds(
            np.maximum(bounds.lbx - best.x, -reach),
            np.minimum(bounds.ubx - best.x, reach),
            np.minimum(bounds.lbg - best.g, 0),
            np.maximum(bounds.ubg - best.g, 0),
        )

    def _resize_region(self, step: Array, ratio: float, predicted_gain: float) -> bool:
        """Update the radius, and tell whether another iteration would gain nothing."""
        options, lengths = self.options, np.abs(step) / self.scale
        length, edge = lengths.item(lengths.argmax()), self.radius * self._steps.edge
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
            remaining += self._steps.step_multipliers().dot(step * (lengths >= edge))
        return remaining <= options.optimality_tol


class LinearSteps:
    """The paper's: an LP, and Algorithm 2."""

    edge = 1 - 1e-6

    def __init__(self, nlp: Nlp, lp: SparseProgram) -> None:
        self._nlp, self._lp = nlp, lp

    def propose(self, run: Run, relinearise: bool) -> Work[tuple[Array, float] | Stop]:
        run.stats.jacobian_evaluations += relinearise
        if relinearise and not self._nlp.linearise(run.best.x):
            return Stop.BAD_EVALUATION
        self._lp.load(relinearise, run.step_bounds())
        step = yield from self._lp.solve(run.stats, expect_feasible=True)
        if step is None:
            return Stop.UNBOUNDED if self._lp.unbounded else Stop.LP_FAILED
        return step, -float(self._nlp.gradient.dot(step))

    def make_feasible(self, run: Run, step: Array) -> Work[Point | None]:
        return iterate_to_feasibility(
            self._nlp, self._lp, run.bounds, run.best, step, run.options, run.stats, run.scale
        )

    def step_multipliers(self) -> Array:
        return self._lp.step_multipliers()

    def row_multipliers(self) -> Array:
        return self._lp.row_multipliers()

    def forget(self) -> None:
        self._lp.forget()
