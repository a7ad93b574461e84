"""Feasibility iterations by least distance: Newton steps onto the constraints.

Like Algorithm 2 they keep the Jacobian, but only for as long as that converges quickly. The
distance weighs a variable or a row the more the nearer it is to a bound, which so holds it.
"""

import math

import numpy as np

from fslp_rt.solver.nlp import Point
from fslp_rt.solver.options import Options
from fslp_rt.solver.qp.scaled import FIRMEST, HELD, Scaled
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# Shares of the error: an iteration that leaves more than the first renews the Jacobian, more than
# the second is a setback, and more than the third ends the attempt.
_SLOW, _SETBACK, _DIVERGING = 0.1, 0.7, 3.0
_MOST_SETBACKS = 3
# What is left of the violation is noise in f, so it is taken this far below the tolerance.
_POLISH = 1e-3
# The corrections go about this many times as far as the rows are off.
_REACH = 3.0
# A correction that passes a bound by this share of the error is made anew, up to so many times.
_PASSES, _MOST_TRIES = 0.01, 6


def project(
    scaled: Scaled, x: Array, planned: Array | None, options: Options, stats: Stats
) -> Work[Point | None]:
    """A feasible point near `x`. Rows that were `planned` to be at a bound are taken there."""
    bounds, tolerance = scaled.bounds, options.feasibility_tol
    x, corrector, feasible = np.clip(x, bounds.lbx, bounds.ubx), None, None
    least, last, setbacks = math.inf, math.inf, 0
    for _ in range(options.max_feasibility_iterations):
        yield
        point = scaled.nlp.evaluate(x)
        stats.constraint_evaluations += 1
        wanted = np.minimum(np.maximum(point.g, bounds.lbg), bounds.ubg)
        violation = np.abs(wanted - point.g).max(initial=0.0)
        if not math.isfinite(violation + point.f):
            break
        if corrector is None:
            wanted = wanted if planned is None else _active(scaled, point, planned, wanted)
            missed = np.abs(wanted - point.g)
            if missed.max(initial=0.0) <= _POLISH * tolerance:
                return point
            corrector = _Corrector(scaled, point, wanted, stats)
        elif violation <= tolerance:
            if violation <= _POLISH * tolerance or feasible is not None:
                return point
            feasible = point
        elif feasible is not None:
            break
        errors = (wanted - point.g) / scaled.row_sizes
        error = math.sqrt(errors @ errors)
        setbacks += error > _SETBACK * least
        if setbacks >= _MOST_SETBACKS or error > _DIVERGING * least:
            break
        if error > _SLOW * last and not corrector.relinearise(x):
            break
        least, last = min(least, error), error
        stats.feasibility_iterations += 1
        x = corrector.corrected(point, errors, _PASSES * error)
    return feasible


def _active(scaled: Scaled, point: Point, planned: Array, otherwise: Array) -> Array:
    """`planned` for the rows that it has nearer to a bound than they are from it."""
    lower, upper = scaled.bounds.lbg, scaled.bounds.ubg
    planned = np.clip(planned, lower, upper)
    room = np.minimum(planned - lower, upper - planned)
    return np.where(room < np.abs(planned - point.g), planned, otherwise)


class _Corrector:
    def __init__(self, scaled: Scaled, point: Point, wanted: Array, stats: Stats) -> None:
        self._scaled, self._stats = scaled, stats
        reach = _REACH * np.abs((wanted - point.g) / scaled.row_sizes).max()
        self._weights = scaled.weights(scaled.rooms(Point(point.x, 0.0, wanted)), reach)
        scaled.factorise_distance(self._weights, stats)

    def relinearise(self, x: Array) -> bool:
        if is_finite := self._scaled.linearise(x, self._stats, rescale=False):
            self._scaled.factorise_distance(self._weights, self._stats)
        return is_finite

    def corrected(self, point: Point, errors: Array, slight: float) -> Array:
        """What the step would take past a bound is held there, and the step is made anew."""
        scaled, weights, n = self._scaled, self._weights, len(point.x)
        (lowest, highest), right = scaled.step_bounds(point), np.append(np.zeros(n), errors)
        for _ in range(_MOST_TRIES):
            step = scaled.kkt.solve(right)
            step[n:] = scaled.kkt.rows_at(step)
            allowed = np.minimum(np.maximum(step, lowest), highest)
            passed = np.flatnonzero((np.abs(step - allowed) > slight) & (weights < FIRMEST))
            if not len(passed):
                break
            weights[passed] = np.clip(weights[passed] * HELD, HELD, FIRMEST)
            right[passed] = allowed[passed] * np.where(passed < n, weights[passed], 1.0)
            scaled.factorise_distance(weights, self._stats)
        return np.clip(point.x + scaled.sizes * step[:n], scaled.bounds.lbx, scaled.bounds.ubx)
