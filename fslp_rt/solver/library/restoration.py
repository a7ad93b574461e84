"""The search for a first feasible point, as an NLP of its own for FSLP.

Each row of g gets two slacks, and their sum is minimised. Any x is feasible for that problem, and
a minimum of zero is feasible for the original one. The objective plays no part.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.library.descent import Descent
from fslp_rt.solver.library.result import Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.values import Array

# A maximum or a saddle of the violation is stationary too, and x0 = 0 often is one. So a point
# counts as locally infeasible only if descents from this many points beside it do no better.
_NUDGES, _NUDGE_SIZE, _MAX_DESCENTS = 3, 1e-2, 30
_GAIN_TO_SPARE = 0.2
_FAILURES = {
    Status.OPTIMAL: Status.LOCALLY_INFEASIBLE,
    Status.BAD_EVALUATION: Status.BAD_EVALUATION,
}


class Restoration:
    def __init__(self, nlp: Nlp, settings: Settings) -> None:
        self._tolerance = settings.feasibility_tol
        self._elastic = _ElasticNlp(nlp, self._tolerance)
        # A row with a tiny slope can still be met, far away.
        settings = dataclasses.replace(
            settings, optimality_tol=self._tolerance / 100, refine=True, tie_break=1e-10
        )
        # With all of x anchored, a step is the shortest that removes the violation.
        self._descent = Descent(self._elastic, settings, anchored=self._elastic.is_original)

    def forget(self) -> None:
        self._descent.forget()

    def run(
        self,
        x: Array,
        bounds: Bounds,
        region: Region,
        budget: Budget,
        stats: Stats,
        observe: Callable[[Iteration], object],
    ) -> tuple[Array, Status | None]:
        """Return a feasible point and None, or the least infeasible point and why."""
        elastic = self._elastic
        posed = elastic.pose(bounds, region)
        random = np.random.default_rng(0)

        def is_feasible(lifted: Array) -> bool:
            return bool(lifted[~elastic.is_original].max() <= self._tolerance)

        def on_iteration(iteration: Iteration) -> bool:
            observe(iteration)
            return is_feasible(iteration.x)

        best, nudges = None, 0
        for _ in range(_MAX_DESCENTS):
            outcome = self._descent.run(elastic.lift(x), *posed, budget, stats, on_iteration)
            if is_feasible(outcome.point.x):
                return outcome.point.x[elastic.is_original], None
            if best is None or outcome.point.f < best.point.f * (1 - 1e-6):
                best, nudges = outcome, 0
            x = closest = best.point.x[elastic.is_original]
            if outcome.status in (Status.FEASIBLE_AT_DEADLINE, Status.ITERATION_LIMIT):
                break
            if nudges == _NUDGES:
                return x, _FAILURES.get(best.status, Status.NO_FEASIBLE_POINT_YET)
            nudges += 1
            nudge = _NUDGE_SIZE * region.scale * random.uniform(-1, 1, len(x))
            x = x + np.where((x + nudge < bounds.lbx) | (x + nudge > bounds.ubx), -nudge, nudge)
            self._descent.forget()
        return closest, Status.NO_FEASIBLE_POINT_YET


class _ElasticNlp(Nlp):
    """Variables [x, shortfall, excess], rows g(x) + shortfall - excess, on `nlp`'s functions."""

    def __init__(self, nlp: Nlp, tolerance: float) -> None:
        self._nlp, self._tolerance = nlp, tolerance
        self._slack_sum = math.inf
        n, m = nlp.variable_count, nlp.row_count
        self.compiled = nlp.compiled
        self.variable_count, self.row_count = n + 2 * m, m
        self.is_original = np.arange(self.variable_count) < n
        self.rows = np.append(nlp.rows, np.tile(np.arange(m), 2)).astype(np.int32)
        self.columns = np.append(nlp.columns, np.arange(n, self.variable_count))
        slack_ends = len(nlp.rows) + 1 + np.arange(2 * m)
        self.column_starts = np.append(nlp.column_starts, slack_ends).astype(np.int32)
        self.gradient = np.where(self.is_original, 0.0, 1.0)
        self._slack_entries = np.repeat([1.0, -1.0], m)
        self._lbg = self._ubg = np.zeros(m)

    @property
    def jacobian(self) -> Array:
        return np.append(self._nlp.jacobian, self._slack_entries)

    def pose(self, bounds: Bounds, region: Region) -> tuple[Bounds, Region]:
        """Take the original bounds and region, and return this problem's."""
        self._lbg, self._ubg = bounds.lbg, bounds.ubg
        most_slack = np.where(np.isfinite(np.append(bounds.lbg, bounds.ubg)), np.inf, 0.0)
        return (
            Bounds(self.lift(bounds.lbx), np.append(bounds.ubx, most_slack), self._lbg, self._ubg),
            Region(np.append(region.scale, np.ones(2 * self.row_count)), self.is_original),
        )

    def lift(self, x: Array) -> Array:
        """A start. Its first evaluation fills in the slacks."""
        self._slack_sum = math.inf
        return np.append(x, np.zeros(2 * self.row_count))

    def evaluate(self, x: Array) -> Point:
        """Slacks take their smallest values, which makes a step feasible at once.

        If that would cost much of the step's gain, they stay as they are, and the feasibility
        iterations correct the step for curvature.
        """
        original, planned = x[self.is_original], x[~self.is_original]
        g = self._nlp.evaluate(original).g
        smallest = np.maximum(np.append(self._lbg - g, g - self._ubg), 0.0)
        allowance = _GAIN_TO_SPARE * (self._slack_sum - planned.sum())
        if smallest.sum() - planned.sum() > max(allowance, self.row_count * self._tolerance):
            shortfall, excess = np.split(planned, 2)
            return Point(x, planned.sum(), g + shortfall - excess)
        rows = np.clip(g, self._lbg, self._ubg)
        return Point(np.append(original, smallest), smallest.sum(), rows)

    def linearise(self, x: Array) -> bool:
        self._slack_sum = x[~self.is_original].sum()
        self._nlp.linearise(x[self.is_original])
        return bool(np.isfinite(self._nlp.jacobian).all())
