"""The search for a first feasible point. The objective plays no part.

Least-distance steps nearly always find one. Where they do not, FSLP minimises the sum of the
violations, which is slower, but can tell a local minimum.
"""

import dataclasses
import math

import numpy as np

from fslp_rt.solver.library.descent import LinearDescent, Outcome
from fslp_rt.solver.library.elastic import ElasticNlp
from fslp_rt.solver.library.result import Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds, Nlp, Region
from fslp_rt.solver.qp.approach import approach
from fslp_rt.solver.qp.scaled import Scaled
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.solver.work import Iterations, watched
from fslp_rt.values import Array

# A maximum or a saddle of the violation is stationary too, and x0 = 0 often is one. So a point
# counts as locally infeasible only if descents from this many points beside it do no better.
_NUDGES, _NUDGE_SIZE, _MAX_DESCENTS = 3, 1e-2, 30
# A saddle can be flat for a long way. Further starts lie this far off, in the variables' sizes.
_RESTARTS = (0.1, 1.0, -1.0, 10.0, -0.1, 100.0)
_FAILURES = {
    Status.OPTIMAL: Status.LOCALLY_INFEASIBLE,
    Status.BAD_EVALUATION: Status.BAD_EVALUATION,
}


class Restoration:
    def __init__(self, nlp: Nlp, settings: Settings, scaled: Scaled | None) -> None:
        """Without `scaled` it takes no least-distance steps."""
        self._nlp, self._settings, self._scaled = nlp, settings, scaled
        self._tolerance = settings.feasibility_tol
        self._elastic = ElasticNlp(nlp, self._tolerance)
        # A row with a tiny slope can still be met, far away.
        settings = dataclasses.replace(
            settings,
            optimality_tol=self._tolerance / 100,
            refine=True,
            tie_break=1e-10,
            second_order=False,
        )
        # With all of x anchored, a step is the shortest that removes the violation.
        self._descent = LinearDescent(self._elastic, settings, anchored=self._elastic.is_original)

    def forget(self) -> None:
        self._descent.forget()

    def run(
        self, x: Array, bounds: Bounds, region: Region, stats: Stats
    ) -> Iterations[tuple[Array, Status | None]]:
        """Return a feasible point and None, or the least infeasible point and why.

        An iteration's `f` is the sum of the violations.
        """
        random, closest, least = np.random.default_rng(0), x, math.inf
        for size in (0.0, *_RESTARTS) if self._scaled else ():
            assert self._scaled is not None
            start = inside(x, abs(size), bounds, np.sign(size) * random.uniform(0.5, 1, len(x)))
            point = yield from approach(self._scaled, start, self._settings, stats)
            violations = point.violations(bounds)
            if violations.max() <= self._tolerance:
                return point.x, None
            if violations.sum() < least * (1 - 1e-6):
                closest, least = point.x, violations.sum()
        x, failure = yield from self._minimise_violations(closest, bounds, region, stats)
        if failure is Status.LOCALLY_INFEASIBLE and self._is_on_a_plateau(x, bounds, stats):
            return x, Status.NO_FEASIBLE_POINT_YET
        return x, failure

    def _is_on_a_plateau(self, x: Array, bounds: Bounds, stats: Stats) -> bool:
        """Some variables of violated rows have lost all effect, as controls do when the final time
        is zero. The violation may then fall further off, where no descent can see it."""
        nlp, violations = self._nlp, self._nlp.evaluate(x).violations(bounds)
        nlp.linearise(x)
        stats.constraint_evaluations += 2
        stats.jacobian_evaluations += 1
        slopes = np.bincount(nlp.columns, np.abs(nlp.jacobian), len(x))
        matters = np.bincount(nlp.columns, violations[nlp.rows] > self._tolerance, len(x)) > 0
        is_idle = matters & (slopes <= self._tolerance) & (bounds.lbx < bounds.ubx)
        nudged = nlp.evaluate(np.where(is_idle, inside(x, _NUDGE_SIZE, bounds, 1.0), x))
        rise = nudged.violations(bounds).sum() - violations.sum()
        return bool(is_idle.any() and rise <= self._tolerance)

    def _minimise_violations(
        self, x: Array, bounds: Bounds, region: Region, stats: Stats
    ) -> Iterations[tuple[Array, Status | None]]:
        elastic, random = self._elastic, np.random.default_rng(0)
        posed = elastic.pose(bounds, region)

        def is_feasible(lifted: Array) -> bool:
            return bool(lifted[~elastic.is_original].max() <= self._tolerance)

        def watch(iteration: Iteration) -> Iterations[Outcome | None]:
            yield dataclasses.replace(iteration, x=iteration.x[elastic.is_original])
            return Outcome(iteration.x, Status.STOPPED) if is_feasible(iteration.x) else None

        closest, status, least, nudges = x, Status.STALLED, math.inf, 0
        for _ in range(_MAX_DESCENTS):
            outcome = yield from watched(self._descent.run(elastic.lift(x), *posed, stats), watch)
            x, total = outcome.x[elastic.is_original], outcome.x[~elastic.is_original].sum()
            if is_feasible(outcome.x):
                return x, None
            if total < least * (1 - 1e-6):
                closest, status, least, nudges = x, outcome.status, total, 0
            if nudges == _NUDGES:
                return closest, _FAILURES.get(status, Status.NO_FEASIBLE_POINT_YET)
            nudges += 1
            nudge = _NUDGE_SIZE * region.scale * random.uniform(-1, 1, len(x))
            x = closest + nudge
            x = np.where((x < bounds.lbx) | (x > bounds.ubx), closest - nudge, x)
            self._descent.forget()
        return closest, Status.NO_FEASIBLE_POINT_YET


def inside(x: Array, size: float, bounds: Bounds, shift: Array | float = 0.0) -> Array:
    """At least `size` times its own size from each bound, after moving by `shift` times that."""
    widths = bounds.ubx - bounds.lbx
    moves = np.minimum(size * np.minimum(np.maximum(np.abs(x), 1.0), widths), widths / 4)
    return np.clip(x + shift * moves, bounds.lbx + moves, bounds.ubx - moves)
