"""Trades a little of the objective for a second aim, by projected gradient steps.

Each round linearises, takes several steps on the LP's constraints, and returns to the feasible set
by FSLP's own feasibility iterations.
"""

import math
from collections.abc import Callable

from fslp_rt.budget import Budget
from fslp_rt.solver.kernel.solver import KernelFslp
from fslp_rt.solver.nlp import Bounds, Region
from fslp_rt.solver.solution import OutOfTimeError
from fslp_rt.values import Array

_ROUNDS, _STEPS, _MOMENTUM = 6, 8, 0.7
_FIRST_RADIUS = 0.1
# The rounds end when one lowers the second aim by less than this share.
_WORTH_A_ROUND = 0.01


def ease(
    solver: KernelFslp,
    x: Array,
    bounds: Bounds,
    region: Region,
    budget: Budget,
    measure: Callable[[Array], float],
    wish: Callable[[Array], Array],
) -> Array | None:
    """A feasible point with a lower `measure` than the feasible `x`, or None if time ran out.

    `wish` takes a gradient step on `measure`. It also gives the variables that have a cost the
    values that can be afforded.
    """
    cost, best, radius, moved = solver.begin(x, bounds, region, budget), x, _FIRST_RADIUS, True
    try:
        for _ in range(_ROUNDS):
            if not solver.pose(radius, relinearise=moved):
                break
            allowance = float(solver.nlp.gradient @ (wish(x) - x))
            step = last = 0 * best
            for _ in range(_STEPS):
                wanted = wish(best + step + _MOMENTUM * (step - last)) - best
                if (nearest := solver.approach(wanted)) is None:
                    return best
                step, last = nearest, step
            (trial, trial_cost), before = solver.project() or (best, math.inf), measure(best)
            if not (moved := trial_cost <= cost + 1.25 * allowance and measure(trial) < before):
                radius /= 3
                continue
            solver.accept()
            best = trial
            if measure(best) > (1 - _WORTH_A_ROUND) * before:
                break
    except OutOfTimeError:
        return None
    return best
