"""Trades a little of the objective for a second aim, by projected gradient steps.

Each round linearises, takes several steps on the LP's constraints, and returns to the feasible set
by FSLP's own feasibility iterations. It needs the C kernel; without it the point stays as it is.
"""

from collections.abc import Callable

from fslp_rt.budget import Budget
from fslp_rt.solver.fslp import Fslp, Run
from fslp_rt.solver.nlp import Bounds, Region
from fslp_rt.solver.solution import OutOfTimeError
from fslp_rt.values import Array

_ROUNDS, _STEPS, _MOMENTUM = 6, 8, 0.7
_FIRST_RADIUS = 0.1
# The rounds end when one lowers the second aim by less than this share.
_WORTH_A_ROUND = 0.01


def ease(
    solver: Fslp,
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
    if (projection := solver.projection) is None:
        return x
    run, moved = Run(solver, x, bounds, region, budget, _FIRST_RADIUS), True
    cost = run.best.f
    try:
        for _ in range(_ROUNDS):
            base = run.best.x
            if not run.pose_lp(relinearise=moved):
                break
            allowance = float(solver.nlp.gradient @ (wish(x) - x))
            step = last = 0 * base
            for _ in range(_STEPS):
                wanted = wish(base + step + _MOMENTUM * (step - last)) - base
                if (nearest := projection.approach(wanted)) is None:
                    return base
                step, last = nearest, step
            trial, before = projection.project(budget, run.stats), measure(base)
            moved = trial is not None and trial.f <= cost + 1.25 * allowance
            if trial is None or not (moved := moved and measure(trial.x) < before):
                run.radius /= 3
                continue
            run.best = trial
            if measure(trial.x) > (1 - _WORTH_A_ROUND) * before:
                break
    except OutOfTimeError:
        return None
    return run.best.x
