"""Telling that an NLP is unbounded, although the trust region bounds each of its LPs.

No finite test is a proof, so two things must agree. Feasible points run far away while the
objective falls; and the linearisation, with no trust region, has no minimum.
"""

import math

import numpy as np

from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# Curvature in other variables can keep the radius small while x drifts away for ever.
_ITERATIONS_PER_PROBE, _PROBE_GROWTH = 32, 100.0
_DRIFT_SHARE = 0.1


class DivergenceWatch:
    """Follows one solve from the feasible point `start`."""

    def __init__(
        self, nlp: Nlp, start: Point, bounds: Bounds, options: Options, limit: float, stats: Stats
    ) -> None:
        self._nlp, self._start, self._bounds, self._options = nlp, start, bounds, options
        self._limit, self._stats = limit, stats
        self._size = max(1.0, float(np.abs(start.x).max()))
        self._probed_at = start.x
        self._last: Iteration | None = None
        self._infeasible_majority = 0

    def sees_divergence(self, iteration: Iteration) -> Work[bool]:
        """Call after each iteration. It may linearise the NLP, but only at the iterate."""
        self._last, x, f = iteration, iteration.x, iteration.f
        if not iteration.accepted:
            self._infeasible_majority += 1 if math.isnan(iteration.ratio) else -1
        if math.isinf(self._limit):
            return False
        runs_away = iteration.accepted and self._is_far(x, f, self._limit)
        if not runs_away and iteration.number % _ITERATIONS_PER_PROBE == 0:
            drift, self._probed_at = x - self._probed_at, x
            main_drift = drift * (np.abs(drift) >= _DRIFT_SHARE * np.abs(drift).max())
            runs_away = self._ray_runs_away(x, f, main_drift) or self._ray_runs_away(x, f, drift)
        return runs_away and (yield from self._has_no_linear_minimum(x))

    def explains_stall(self) -> Work[bool]:
        """Far out, rounding alone exceeds the feasibility tolerance, and no step is accepted.

        Beside a distant minimum, steps fail in the other way: they are feasible but gain nothing.
        """
        last = self._last
        return (
            last is not None
            and self._infeasible_majority > 0
            and self._is_far(last.x, last.f, math.sqrt(self._limit))
            and (yield from self._has_no_linear_minimum(last.x))
        )

    def _is_far(self, x: Array, f: float, limit: float) -> bool:
        # A sum of squares with a distant minimum also falls for a long way, but not through zero.
        fallen = (self._start.f - f) / max(1.0, abs(self._start.f))
        return fallen > limit * limit or (fallen > 1 and np.abs(x).max() > limit * self._size)

    def _ray_runs_away(self, x: Array, f: float, direction: Array) -> bool:
        bounds = self._bounds
        while direction.any() and not self._is_far(x, f, self._limit):
            direction = _PROBE_GROWTH * direction
            point = self._nlp.evaluate(np.clip(x + direction, bounds.lbx, bounds.ubx))
            self._stats.constraint_evaluations += 1
            rounding = 1e-14 * np.abs(point.x).max()
            feasible = point.infeasibility(bounds) <= self._options.feasibility_tol + rounding
            if not (feasible and point.f < f):
                return False
            x, f = point.x, point.f
        return bool(direction.any())

    def _has_no_linear_minimum(self, x: Array) -> Work[bool]:
        nlp, bounds = self._nlp, self._bounds
        g = nlp.evaluate(x).g
        self._stats.constraint_evaluations += 1
        self._stats.jacobian_evaluations += 1
        if not nlp.linearise(x):
            return False
        rows = np.minimum(bounds.lbg - g, 0), np.maximum(bounds.ubg - g, 0)
        steps = Bounds(bounds.lbx - x, bounds.ubx - x, *rows)
        return (yield from SparseProgram(nlp, self._options).has_no_minimum(steps, self._stats))
