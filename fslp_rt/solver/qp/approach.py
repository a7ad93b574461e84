"""From any point to a feasible one, by least-distance steps.

Each step is the shortest that meets the linearised constraints, or comes near to doing so. It is
shortened until the violation falls, and the next may then leave more of it, as in the method of
Levenberg and Marquardt.
"""

import math
from collections import deque

import numpy as np

from fslp_rt.solver.nlp import Point
from fslp_rt.solver.options import Options
from fslp_rt.solver.qp.program import Qp
from fslp_rt.solver.qp.projection import project
from fslp_rt.solver.qp.scaled import Scaled
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.solver.work import Iterations, Work
from fslp_rt.values import Array

_FIRST_SOFTNESS, _LEAST_SOFTNESS = 1e-5, 1e-12
# In the variables' sizes.
_LONGEST_STEP = 30.0
_SHORTENING, _MOST_SHORTENINGS = 0.4, 8
# Shares of the promised gain: a step needs the first, and is corrected unless it has the second.
_ENOUGH, _GOOD, _MOST_CORRECTIONS = 0.1, 0.7, 2
# After a step that takes out this share of the error, plain Newton steps may well do the rest.
_NEARLY_THERE = 0.6
# It ends when so many steps together have taken out less than such a share.
_STALLS = (4, 1e-5), (25, 0.02)


def approach(scaled: Scaled, x: Array, options: Options, stats: Stats) -> Iterations[Point]:
    """Returns a feasible point, or the one at which progress ended."""
    bounds, kkt, softness = scaled.bounds, scaled.kkt, _FIRST_SOFTNESS
    point, progress = _evaluate(scaled, x, stats), deque([1.0], _STALLS[-1][0])
    while point.violations(bounds).max() > options.feasibility_tol:
        yield None
        has_stalled = any(sum(list(progress)[-count:]) < share for count, share in _STALLS)
        if has_stalled or not scaled.linearise(point.x, stats):
            break
        error, kkt.hessian[:] = _error(scaled, point.g), 0.0
        qp = Qp(scaled.solvers, np.zeros(kkt.n), *scaled.step_bounds(point), softness)
        if not (yield from qp.solve(stats)):
            break
        step = qp.step / max(np.abs(qp.step).max() / _LONGEST_STEP, 1.0)
        trial, share, promised = yield from _search_line(scaled, point, step, stats)
        gain = error - _error(scaled, trial.g)
        softness *= 0.1 if share == 1 else 1 if share >= _SHORTENING else 10
        softness = max(softness, _LEAST_SOFTNESS)
        progress.append(gain / error)
        if gain > _NEARLY_THERE * error:
            trial = (yield from project(scaled, trial.x, None, options, stats)) or trial

        point, accepted = trial, trial is not point
        stats.iterations, stats.accepted = stats.iterations + 1, stats.accepted + accepted
        total, length = point.violations(bounds).sum(), share * np.abs(step).max()
        ratio = gain / promised if accepted else math.nan
        yield Iteration(stats.iterations, point.x, total, length, promised, ratio, accepted)
    return point


def _search_line(
    scaled: Scaled, point: Point, step: Array, stats: Stats
) -> Work[tuple[Point, float, float]]:
    """The point reached, the share of `step` that led there, and the gain promised for that."""
    kkt, error, share = scaled.kkt, _error(scaled, point.g), 1.0
    change = kkt.rows_at(step) * scaled.row_sizes
    for _ in range(_MOST_SHORTENINGS):
        yield
        planned = point.g + share * change
        promised = error - _error(scaled, planned)
        trial = _evaluate(scaled, point.x + share * step * scaled.sizes, stats)
        # The step's own factorisation bends it along a curved valley.
        for _ in range(_MOST_CORRECTIONS):
            if not _error(scaled, trial.g) > error - _GOOD * promised:
                break
            bend = kkt.solve(np.append(np.zeros(kkt.n), (planned - trial.g) / scaled.row_sizes))
            bent = _evaluate(scaled, trial.x + scaled.sizes * bend[: kkt.n], stats)
            if not _error(scaled, bent.g) < _error(scaled, trial.g):
                break
            trial = bent
        if error - _error(scaled, trial.g) > _ENOUGH * promised > 0:
            return trial, share, promised
        share *= _SHORTENING
    return point, 0.0, promised


def _evaluate(scaled: Scaled, x: Array, stats: Stats) -> Point:
    stats.constraint_evaluations += 1
    return scaled.nlp.evaluate(np.clip(x, scaled.bounds.lbx, scaled.bounds.ubx))


def _error(scaled: Scaled, g: Array) -> float:
    errors = (
        np.minimum(np.maximum(g, scaled.bounds.lbg), scaled.bounds.ubg) - g
    ) / scaled.row_sizes
    return math.sqrt(errors @ errors)
