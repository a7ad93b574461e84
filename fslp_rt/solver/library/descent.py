"""FSLP from a feasible point, run until there is a verdict that can be trusted."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.fslp import Fslp, OnIteration
from fslp_rt.solver.library.optimality import Multipliers, multipliers_at
from fslp_rt.solver.library.result import Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.lp.anchored import AnchoredProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.solver.solution import Iteration, Stats, Stop
from fslp_rt.values import Array

# Each refinement asks for this much less promised gain than the last.
_REFINEMENT_FACTOR, _MAX_REFINEMENTS = 1e-2, 5
# Wide enough for the LP to see every active constraint after the region has collapsed.
_VERDICT_RADIUS = 1e-6
# The feasibility tolerance is noise in f, and can end progress just short of stationarity_tol.
_NOISE_LEEWAY = 10
_INTERRUPTIONS = {
    Stop.DEADLINE: Status.FEASIBLE_AT_DEADLINE,
    Stop.ITERATION_LIMIT: Status.ITERATION_LIMIT,
    Stop.CALLBACK: Status.STOPPED,
    Stop.BAD_EVALUATION: Status.BAD_EVALUATION,
}


@dataclass(frozen=True, slots=True)
class Outcome:
    point: Point
    status: Status
    multipliers: Multipliers | None = None
    """Only if optimal."""


class Descent:
    """Keeps the LP's basis, and the radius of an interrupted run, until told to `forget`."""

    def __init__(self, nlp: Nlp, settings: Settings, anchored: np.ndarray | None = None) -> None:
        """`anchored` overrides the choice of the variables that move least in a tie."""
        self._anchored = anchored
        self._settings = settings
        self._lp = AnchoredProgram(nlp, settings, settings.tie_break)
        self._fslp = Fslp(nlp, settings, lp=self._lp)
        self._radius = settings.initial_radius

    def forget(self) -> None:
        self._lp.forget()
        self._radius = self._settings.initial_radius

    def run(
        self,
        x: Array,
        bounds: Bounds,
        region: Region,
        budget: Budget,
        stats: Stats,
        on_iteration: OnIteration,
    ) -> Outcome:
        """Adds its work to `stats`, whose iterations so far count towards the limit."""
        settings = self._settings
        anchored = self._anchored
        if anchored is None:
            anchored = ~(region.trusted & self._is_in_an_equality(bounds))
        self._lp.choose(anchored)
        radius, self._radius = self._radius, settings.initial_radius
        tolerance = settings.optimality_tol
        refinements = _MAX_REFINEMENTS if settings.refine else 0

        def numbered(iteration: Iteration) -> bool | None:
            number = stats.iterations + iteration.number
            return on_iteration(dataclasses.replace(iteration, number=number))

        while True:
            is_last_look = math.isinf(tolerance)
            left = 1 if is_last_look else settings.max_iterations - stats.iterations
            self._fslp.options = dataclasses.replace(
                settings, optimality_tol=tolerance, max_iterations=left
            )
            solution = self._fslp.solve(x, bounds, region, budget, radius, numbered)
            _add(stats, solution.stats)
            x, radius, stop = solution.x, solution.radius, solution.stop
            point = Point(x, solution.f, solution.g)

            if stop in _INTERRUPTIONS:
                self._radius = max(radius, _VERDICT_RADIUS**2)
                return Outcome(point, _INTERRUPTIONS[stop])
            if stop is Stop.CONVERGED:
                proposed = self._lp.row_multipliers()
                multipliers = multipliers_at(point, proposed, self._fslp.nlp, bounds, settings)
                leeway = _NOISE_LEEWAY if is_last_look and settings.refine else 1
                if multipliers.stationarity <= leeway * settings.stationarity_tol:
                    return Outcome(point, Status.OPTIMAL, multipliers)
            if is_last_look:
                return Outcome(point, Status.STALLED)
            blames_region = stop is Stop.UNBOUNDED or (stop is Stop.STALLED and settings.refine)
            if blames_region and not region.trusted.all():
                # The variables outside the trust region may not be as linear as that needs.
                region = Region(region.scale, np.ones_like(region.trusted))
                radius = settings.initial_radius
            elif stop is Stop.CONVERGED and refinements:
                tolerance, refinements = tolerance * _REFINEMENT_FACTOR, refinements - 1
            else:  # One more LP, for its multipliers alone.
                tolerance, radius = math.inf, _VERDICT_RADIUS

    def _is_in_an_equality(self, bounds: Bounds) -> np.ndarray:
        """Such a variable is seldom free to wander, and anchoring it costs many pivots."""
        nlp = self._fslp.nlp
        tied = nlp.columns[(bounds.lbg == bounds.ubg)[nlp.rows]]
        return np.bincount(tied, minlength=nlp.variable_count) > 0


def _add(total: Stats, part: Stats) -> None:
    for field in dataclasses.fields(Stats):
        setattr(total, field.name, getattr(total, field.name) + getattr(part, field.name))
