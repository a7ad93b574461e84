"""Feasibility iterations (Algorithm 2): from an LP solution back onto the feasible set."""

import math
from collections.abc import Callable

import numpy as np

from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array


def iterate_to_feasibility(
    nlp: Nlp,
    lp: SparseProgram,
    bounds: Bounds,
    base: Point,
    lp_step: Array,
    options: Options,
    stats: Stats,
    scale: Array | float = 1.0,
    observe: Callable[[Point], None] | None = None,
) -> Work[Point | None]:
    """Find a feasible point near `base.x + lp_step`, or None if the step is too long for that.

    `lp` holds the linearisation at `base`. Each iteration solves it again with its rows shifted
    by the linearisation error, so no derivative is evaluated. The watchdog measures as the trust
    region does, in units of `scale`, which is infinite for a variable outside it.
    """
    lp_length = _norm(lp_step)
    step = lp_step
    watched_length = np.abs(lp_step / scale).max()
    previous: tuple[Array, Array] | None = None
    for iteration in range(1, options.max_feasibility_iterations + 1):
        point = nlp.evaluate(np.clip(base.x + step, bounds.lbx, bounds.ubx))
        stats.constraint_evaluations += 1
        if observe is not None:
            observe(point)
        infeasibility = point.infeasibility(bounds)
        projection_ratio = _norm(step - lp_step) / lp_length
        if infeasibility <= options.feasibility_tol and projection_ratio < 0.5:
            return point
        if projection_ratio > 1 or not math.isfinite(infeasibility):
            return None

        step = point.x - base.x
        offset = point.g - nlp.jacobian_times(step)
        lp.set_row_bounds(bounds.lbg - offset, bounds.ubg - offset)
        stats.feasibility_iterations += 1
        solved = yield from lp.solve(stats)
        if solved is None:
            return None
        correction = solved - step

        if iteration % options.watchdog_interval == 0:
            length = np.abs(correction / scale).max()
            too_slow = length > options.watchdog_contraction * watched_length
            if too_slow or projection_ratio >= 0.5:
                return None
            watched_length = length
        step = solved
        if options.anderson and previous is not None:
            step = _anderson_step(solved, correction, *previous)
        previous = solved, correction
    return None


def _anderson_step(
    solved: Array, correction: Array, last_solved: Array, last_correction: Array
) -> Array:
    """Depth 1: the mix of the last two LP solutions whose correction is smallest."""
    change = correction - last_correction
    denominator = change @ change
    if denominator <= 1e-12 * (correction @ correction):
        return solved
    return solved - (correction @ change) / denominator * (solved - last_solved)


def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)
