"""The feasibility iterations of one outer iteration, seen from inside (figure 5)."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.feasibility import iterate_to_feasibility
from fslp_rt.solver.library.arguments import read_problem
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.lp.anchored import AnchoredProgram
from fslp_rt.solver.nlp import Bounds, Point
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import finish
from fslp_rt.values import Array


@dataclass(frozen=True)
class Contraction:
    radius: float
    succeeded: bool
    infeasibilities: Array
    projection_ratios: Array
    corrections: Array
    """The length of each, in the trust region's norm."""

    @property
    def rate(self) -> float:
        """The geometric mean of the ratios of successive corrections."""
        if len(self.corrections) < 2:
            return math.nan
        return (self.corrections[-1] / self.corrections[0]) ** (1 / (len(self.corrections) - 1))


def first_iteration(
    problem: dict[str, Any],
    arguments: dict[str, Array],
    scale: Array,
    radii: list[float],
    feasibility_tol: float = 1e-7,
) -> list[Contraction]:
    """From the feasible `x0`, with the paper's parameters but no watchdog to end a slow run."""
    settings = Settings.from_options({"preset": "paper", "feasibility_tol": feasibility_tol})
    options = dataclasses.replace(settings, watchdog_interval=10**6)
    nlp = read_problem(problem, compile=False)
    nlp.set_parameters(arguments["p"])
    bounds = Bounds(*(arguments[name] for name in ("lbx", "ubx", "lbg", "ubg")))
    base = nlp.evaluate(arguments["x0"])
    nlp.linearise(base.x)

    def at(radius: float) -> Contraction:
        lp = AnchoredProgram(nlp, options, settings.tie_break)
        lp.choose(np.isinf(scale))
        lower = np.maximum(bounds.lbx - base.x, -radius * scale)
        upper = np.minimum(bounds.ubx - base.x, radius * scale)
        lp.load(True, Bounds(lower, upper, bounds.lbg - base.g, bounds.ubg - base.g))
        step = finish(lp.solve(Stats()), Budget())
        if step is None:
            raise ValueError("the first LP has no solution; is x0 feasible?")
        points: list[Point] = []
        feasible = finish(
            iterate_to_feasibility(
                nlp, lp, bounds, base, step, options, Stats(), scale, points.append
            ),
            Budget(),
        )
        z = np.array([point.x for point in points])
        return Contraction(
            radius,
            succeeded=feasible is not None,
            infeasibilities=np.array([point.infeasibility(bounds) for point in points]),
            projection_ratios=np.linalg.norm(z - z[0], axis=1) / np.linalg.norm(step),
            corrections=np.abs(np.diff(z, axis=0) / scale).max(axis=1),
        )

    return [at(radius) for radius in radii]
