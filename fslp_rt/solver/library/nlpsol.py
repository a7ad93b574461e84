"""FSLP as a library: restore feasibility if need be, optimise, and say how it ended."""

import functools
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fslp_rt.budget import Budget, Clock
from fslp_rt.solver.library import arguments, table
from fslp_rt.solver.library.descent import Descent, Outcome
from fslp_rt.solver.library.divergence import DivergenceWatch
from fslp_rt.solver.library.restoration import Restoration
from fslp_rt.solver.library.result import Result, Statistics, Status
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds, Point
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.values import Array

Callback = Callable[[Iteration], object]


def nlpsol(
    problem: Mapping[str, Any],
    options: Mapping[str, Any] | None = None,
    *,
    clock: Clock = time.perf_counter,
) -> "Solver":
    """Build a solver for: minimise f(x, p) with lbx <= x <= ubx and lbg <= g(x, p) <= ubg.

    `problem` has the keys "x", "f", "g" and "p", all SX or all MX; only "x" is required.
    `options` may start from `{"preset": "paper"}`. Deadlines are read from `clock`, in seconds.
    """
    return Solver(problem, {} if options is None else options, clock)


class Solver:
    """Made by `nlpsol`. Call it any number of times, from one thread at a time."""

    def __init__(
        self, problem: Mapping[str, Any], options: Mapping[str, Any], clock: Clock
    ) -> None:
        self._settings, self._clock = Settings.from_options(options), clock
        self._nlp = arguments.read_problem(problem, self._settings.compile)
        size = self._nlp.variable_count
        self._region = arguments.read_region(self._settings.trust_region_scale, size)
        self._restoration = Restoration(self._nlp, self._settings)
        self._descent = Descent(self._nlp, self._settings)
        self._last_x: Array = np.zeros(size)

    def __call__(
        self,
        *,
        x0: Any = None,
        p: Any = None,
        lbx: Any = None,
        ubx: Any = None,
        lbg: Any = None,
        ubg: Any = None,
        lam_x0: Any = None,
        lam_g0: Any = None,
        deadline: float | None = None,
        callback: Callback | None = None,
        warm_start: bool = False,
    ) -> Result:
        """Solve from `x0` (default: zeros), which need not be feasible.

        Vectors may be scalars, lists, NumPy arrays or DM. `deadline` is in seconds from now.
        `callback` sees the best feasible point after each iteration, and stops the solve by
        returning True. `warm_start` keeps the last solve's LP basis, and its x unless `x0` is
        given. `lam_x0` and `lam_g0` are checked but not used: the basis plays their part.
        """
        started = self._clock()
        nlp = self._nlp
        n, m = nlp.variable_count, nlp.row_count
        budget = Budget(started + arguments.read_deadline(deadline), self._clock)
        bounds = Bounds(
            *arguments.read_range("x", lbx, ubx, n), *arguments.read_range("g", lbg, ubg, m)
        )
        if x0 is None:
            x0 = self._last_x if warm_start else 0.0
        start = np.clip(arguments.read_finite("x0", x0, n), bounds.lbx, bounds.ubx)
        if p is None and nlp.parameter_count:
            raise ValueError(f"p is missing: the problem has {nlp.parameter_count} parameters")
        if p is not None:
            nlp.set_parameters(arguments.read_finite("p", p, nlp.parameter_count))
        for name, guess, size in (("lam_x0", lam_x0, n), ("lam_g0", lam_g0, m)):
            if guess is not None:
                arguments.read_finite(name, guess, size)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")

        if not warm_start:
            self._restoration.forget()
            self._descent.forget()
        if self._settings.verbose:
            table.print_header()
        # A NaN or an infinity at a trial point is expected, and shrinks the step.
        with np.errstate(invalid="ignore", over="ignore"):
            result = self._solve(start, bounds, budget, callback, started)
        self._last_x = result.x.copy()
        if self._settings.verbose:
            table.print_result(result)
        return result

    def _solve(
        self, x: Array, bounds: Bounds, budget: Budget, callback: Callback | None, started: float
    ) -> Result:
        stats = Stats(constraint_evaluations=1)
        point = self._nlp.evaluate(x)
        violation = _violation(point, bounds)
        failure = None if math.isfinite(violation) else Status.BAD_EVALUATION
        if failure is None and violation > self._settings.feasibility_tol:
            show = functools.partial(self._show, restoring=True)
            x, failure = self._restoration.run(x, bounds, self._region, budget, stats, show)
            point = self._nlp.evaluate(x)
            stats.constraint_evaluations += 1
        restoration_iterations = stats.iterations
        if failure is None:
            outcome = self._optimise(point, bounds, budget, stats, callback)
        else:
            outcome = Outcome(point, failure)

        point, multipliers = outcome.point, outcome.multipliers
        return Result(
            x=point.x,
            f=point.f,
            g=point.g,
            status=outcome.status,
            feasible=point.infeasibility(bounds) <= self._settings.feasibility_tol,
            violation=_violation(point, bounds),
            lam_x=None if multipliers is None else multipliers.lam_x,
            lam_g=None if multipliers is None else multipliers.lam_g,
            stats=Statistics(
                **asdict(stats),
                restoration_iterations=restoration_iterations,
                seconds=self._clock() - started,
            ),
        )

    def _optimise(
        self, start: Point, bounds: Bounds, budget: Budget, stats: Stats, callback: Callback | None
    ) -> Outcome:
        settings = self._settings
        watch = DivergenceWatch(
            self._nlp, start, bounds, settings, settings.divergence_limit, stats
        )
        diverged = False

        def on_iteration(iteration: Iteration) -> bool:
            nonlocal diverged
            self._show(iteration, restoring=False)
            if callback is not None and callback(replace(iteration, x=iteration.x.copy())):
                return True
            diverged = watch.sees_divergence(iteration, budget)
            return diverged

        outcome = self._descent.run(start.x, bounds, self._region, budget, stats, on_iteration)
        if diverged or (outcome.status is Status.STALLED and watch.explains_stall(budget)):
            return Outcome(outcome.point, Status.UNBOUNDED)
        return outcome

    def _show(self, iteration: Iteration, restoring: bool) -> None:
        if self._settings.verbose:
            table.print_row(iteration, restoring)


def _violation(point: Point, bounds: Bounds) -> float:
    """Unlike `infeasibility`, this does not mind an objective that is not defined at the point."""
    return replace(point, f=0.0).infeasibility(bounds)
