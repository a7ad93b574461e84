"""FSLP from a feasible point, run until there is a verdict that can be trusted."""

import dataclasses
import math
import sys
from collections import deque
from dataclasses import dataclass

import numpy as np

from fslp_rt.solver.fslp import LinearSteps, Run
from fslp_rt.solver.library.optimality import Multipliers, multipliers_at
from fslp_rt.solver.library.result import Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.lp.anchored import AnchoredProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.solver.qp.scaled import Scaled
from fslp_rt.solver.qp.steps import QuadraticSteps
from fslp_rt.solver.solution import Iteration, Stats, Stop
from fslp_rt.solver.work import Iterations, watched
from fslp_rt.values import Array

# Each refinement asks for this much less promised gain than the last.
_REFINEMENT_FACTOR, _MAX_REFINEMENTS = 1e-2, 5
# Wide enough for the LP to see every active constraint after the region has collapsed.
_VERDICT_RADIUS = 1e-6
# The feasibility tolerance is noise in f, and can end progress just short of stationarity_tol.
_NOISE_LEEWAY = 10
# That noise can also keep a collapsed region alive, which shows after this many iterations.
_CREEPING = 30


@dataclass(frozen=True, slots=True)
class Outcome:
    x: Array
    status: Status
    multipliers: Multipliers | None = None
    """Only if optimal, like the point that they were judged at."""
    point: Point | None = None


class Descent:
    """Keeps what its steps have learnt, and the radius of an unfinished run, until `forget`."""

    _steps: LinearSteps | QuadraticSteps

    def __init__(self, nlp: Nlp, settings: Settings) -> None:
        self._nlp, self._settings = nlp, settings
        self._unfinished: Run | None = None

    def forget(self) -> None:
        self._steps.forget()
        self._unfinished = None

    def run(self, x: Array, bounds: Bounds, region: Region, stats: Stats) -> Iterations[Outcome]:
        settings, last = self._settings, self._unfinished
        radius = settings.initial_radius if last is None else max(last.radius, _VERDICT_RADIUS**2)
        run = Run(self._nlp, settings, self._steps, bounds, region, radius, stats)
        if stop := run.start(x):
            return Outcome(
                run.best.x, Status.BAD_EVALUATION if stop is Stop.BAD_EVALUATION else Status.STALLED
            )
        self._unfinished = run
        outcome = yield from self._to_a_verdict(run, region, self._prepare(run, region))
        self._unfinished = None
        return outcome

    def _prepare(self, run: Run, region: Region) -> float:
        """Returns the size of f, at most 1, to which the tolerances are relative."""
        raise NotImplementedError

    def _to_a_verdict(self, run: Run, region: Region, f_unit: float) -> Iterations[Outcome]:
        settings, tolerance = self._settings, f_unit * self._settings.optimality_tol
        refinements = _MAX_REFINEMENTS if settings.refine else 0
        recent: deque[Iteration] = deque(maxlen=_CREEPING)

        def watch(iteration: Iteration) -> Iterations[Stop | None]:
            yield iteration
            recent.append(iteration)
            return Stop.STALLED if settings.refine and self._is_creeping(recent) else None

        while True:
            is_last_look = math.isinf(tolerance)
            run.options = dataclasses.replace(
                settings, optimality_tol=tolerance, max_iterations=sys.maxsize
            )
            recent.clear()
            stop = yield from watched(run.iterate(), watch)
            if stop is Stop.BAD_EVALUATION:
                return Outcome(run.best.x, Status.BAD_EVALUATION)
            if stop is Stop.CONVERGED:
                is_stuck = is_last_look and settings.refine
                multipliers = self._multipliers(run, f_unit, is_stuck)
                if (
                    multipliers.stationarity
                    <= (_NOISE_LEEWAY if is_stuck else 1) * settings.stationarity_tol
                ):
                    return Outcome(run.best.x, Status.OPTIMAL, multipliers, run.best)
            if is_last_look:
                return Outcome(run.best.x, Status.STALLED)
            blames_region = stop is Stop.UNBOUNDED or (stop is Stop.STALLED and settings.refine)
            if blames_region and np.isinf(run.scale).any():
                # The variables outside the trust region may not be as linear as that needs.
                run.scale, run.radius = region.scale, settings.initial_radius
            elif stop is Stop.CONVERGED and refinements:
                tolerance, refinements = tolerance * _REFINEMENT_FACTOR, refinements - 1
            else:  # One more model, for its multipliers alone.
                tolerance, run.radius = math.inf, _VERDICT_RADIUS

    def _multipliers(self, run: Run, f_unit: float, is_stuck: bool) -> Multipliers:
        proposed = self._steps.row_multipliers()
        return multipliers_at(
            run.best, proposed, self._nlp, run.bounds, self._settings, f_unit, is_stuck
        )

    def _is_creeping(self, recent: deque[Iteration]) -> bool:
        noise = _CREEPING * self._settings.feasibility_tol * max(1.0, abs(recent[0].f))
        return (
            len(recent) == _CREEPING
            and recent[0].f - recent[-1].f < noise
            and all(each.radius < _VERDICT_RADIUS for each in recent)
        )


class LinearDescent(Descent):
    def __init__(self, nlp: Nlp, settings: Settings, anchored: np.ndarray | None = None) -> None:
        """`anchored` overrides the choice of the variables that move least in a tie."""
        super().__init__(nlp, settings)
        self._anchored, self._lp = anchored, AnchoredProgram(nlp, settings, settings.tie_break)
        self._steps = LinearSteps(nlp, self._lp)

    def _prepare(self, run: Run, region: Region) -> float:
        # A variable in an equality is seldom free to wander, and anchoring it costs many pivots.
        nlp, bounds = self._nlp, run.bounds
        tied = nlp.columns[(bounds.lbg == bounds.ubg)[nlp.rows]]
        is_tied = np.bincount(tied, minlength=nlp.variable_count) > 0
        self._lp.choose(~(region.trusted & is_tied) if self._anchored is None else self._anchored)
        return 1.0


class QuadraticDescent(Descent):
    _steps: QuadraticSteps

    def __init__(self, scaled: Scaled, settings: Settings) -> None:
        super().__init__(scaled.nlp, settings)
        self._steps = QuadraticSteps(scaled)

    def _prepare(self, run: Run, region: Region) -> float:
        return min(1.0, max(abs(run.best.f), self._steps.begin(run)))

    def _multipliers(self, run: Run, f_unit: float, is_stuck: bool) -> Multipliers:
        # A step that failed may have linearised elsewhere since.
        self._nlp.linearise(run.best.x)
        run.stats.jacobian_evaluations += 1
        return super()._multipliers(run, f_unit, is_stuck)
