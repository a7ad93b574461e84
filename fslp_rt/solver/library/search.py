"""One problem's way from any start to a verdict: restore feasibility if need be, then optimise."""

import math
from dataclasses import replace

import casadi as ca
import numpy as np

from fslp_rt.solver.library.arguments import Expressions, read_region
from fslp_rt.solver.library.descent import Descent, LinearDescent, Outcome, QuadraticDescent
from fslp_rt.solver.library.divergence import DivergenceWatch
from fslp_rt.solver.library.restoration import Restoration, inside
from fslp_rt.solver.library.result import Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.qp.curvature import Curvature
from fslp_rt.solver.qp.scaled import Scaled
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.solver.work import Iterations, watched
from fslp_rt.values import Array

_OFF_THE_BOUNDS = 0.01


class Search:
    """It knows no clock and no limit. Its owner takes as many of its steps as it likes."""

    def __init__(self, problem: Expressions, settings: Settings) -> None:
        self.nlp = nlp = Nlp.from_expressions(*problem, settings.compile)
        self._settings, scale = settings, settings.trust_region_scale
        self._region = read_region(1.0 if scale is None else scale, nlp.variable_count)
        self._descents: list[Descent] = [LinearDescent(nlp, replace(settings, second_order=False))]
        """Each takes over where the one before has stalled."""
        self._scaled: Scaled | None = None
        if settings.second_order:
            curvature, has_one = _curvature(problem, settings.compile)
            self._scaled = Scaled(nlp, curvature, None if scale is None else self._region.scale)
            if has_one:
                self._descents.insert(0, QuadraticDescent(self._scaled, settings))
        self._restoration = Restoration(nlp, settings, self._scaled)
        self.x = np.zeros(nlp.variable_count)
        """The best feasible point so far, or the least infeasible."""
        self.is_restoring, self.stats, self._least = False, Stats(), math.inf

    def forget(self) -> None:
        self._restoration.forget()
        for descent in self._descents:
            descent.forget()

    def begin(self, x: Array, bounds: Bounds) -> Iterations[Outcome]:
        self.x, self.is_restoring, self._least = x, False, math.inf
        if self._scaled is not None:
            self._scaled.pose(bounds)
        return self._run(bounds)

    def evaluate(self) -> Point:
        self.stats.constraint_evaluations += 1
        return self.nlp.evaluate(self.x)

    def _run(self, bounds: Bounds) -> Iterations[Outcome]:
        point = self.evaluate()
        if self._scaled is not None and not self._is_defined(point):
            # A bound often marks where a root or a quotient stops being defined.
            self.x = inside(self.x, _OFF_THE_BOUNDS, bounds)
            point = self.evaluate()
        violations = point.violations(bounds)
        if not math.isfinite(violations.sum()):
            return Outcome(self.x, Status.BAD_EVALUATION)
        if violations.max(initial=0.0) > self._settings.feasibility_tol:
            self.is_restoring, self._least = True, violations.sum()
            restoration = self._restoration.run(self.x, bounds, self._region, self.stats)
            self.x, failure = yield from watched(restoration, self._note_restoring)
            if failure is not None:
                return Outcome(self.x, failure)
            self.is_restoring, point = False, self.evaluate()
        return (yield from self._optimise(point, bounds))

    def _is_defined(self, point: Point) -> bool:
        assert self._scaled is not None
        return (
            math.isfinite(point.g.sum() + point.f)
            and self._scaled.linearise(point.x, self.stats)
            and math.isfinite(self.nlp.gradient[self._scaled.sizes > 0].sum())
        )

    def _note_restoring(self, iteration: Iteration) -> Iterations[None]:
        if iteration.f < self._least:
            self.x, self._least = iteration.x, iteration.f
        yield iteration

    def _optimise(self, start: Point, bounds: Bounds) -> Iterations[Outcome]:
        settings, stats = self._settings, self.stats
        divergence = DivergenceWatch(
            self.nlp, start, bounds, settings, settings.divergence_limit, stats
        )

        def watch(iteration: Iteration) -> Iterations[Outcome | None]:
            self.x = iteration.x
            yield iteration
            diverges = yield from divergence.sees_divergence(iteration)
            return Outcome(self.x, Status.UNBOUNDED) if diverges else None

        for descent in self._descents:
            outcome = yield from watched(descent.run(self.x, bounds, self._region, stats), watch)
            if outcome.status is not Status.STALLED:
                break
            if (yield from divergence.explains_stall()):
                return Outcome(self.x, Status.UNBOUNDED)
        return outcome


def _curvature(problem: Expressions, compile: bool) -> tuple[Curvature, bool]:
    """Zero, and False, for a problem with a part that has only first derivatives."""
    x, p, f, g = problem
    try:
        return Curvature(x, p, f, g, compile), True
    except RuntimeError:
        return Curvature(x, p, type(x)(0), type(x)(ca.DM.zeros(g.numel())), compile=False), False
