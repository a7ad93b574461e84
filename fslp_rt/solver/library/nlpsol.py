"""FSLP as a library: take a call's arguments, search for as long as allowed, and report."""

import functools
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple, replace
from typing import Any, TypeAlias

import casadi as ca
import numpy as np

from fslp_rt.budget import Budget, Clock
from fslp_rt.solver.library import arguments, table
from fslp_rt.solver.library.descent import Outcome
from fslp_rt.solver.library.history import IterationHistory, Table
from fslp_rt.solver.library.result import Result, Statistics, Status
from fslp_rt.solver.library.search import Search
from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds
from fslp_rt.solver.solution import Iteration, Stats
from fslp_rt.solver.work import Iterations
from fslp_rt.values import Array

log = logging.getLogger(__name__)

Callback = Callable[[Iteration], object]
Problem: TypeAlias = Mapping[str, Any] | ca.Function

_PAUSES = Status.FEASIBLE_AT_DEADLINE, Status.ITERATION_LIMIT, Status.STOPPED
# CasADi's names for how any of its solvers ends. As with Ipopt, the rest are unknown.
_UNIFIED = {
    Status.OPTIMAL: "SOLVER_RET_SUCCESS",
    Status.FEASIBLE_AT_DEADLINE: "SOLVER_RET_LIMITED",
    Status.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Status.NO_FEASIBLE_POINT_YET: "SOLVER_RET_LIMITED",
    Status.BAD_EVALUATION: "SOLVER_RET_NAN",
}


def nlpsol(*arguments: Any, clock: Clock = time.perf_counter, **named: Any) -> "Solver":
    """Build a solver for: minimise f(x, p) with lbx <= x <= ubx and lbg <= g(x, p) <= ubg.

    Call it as `nlpsol(problem, options)`, or like CasADi's `nlpsol(name, "fslp", ...)`.
    `problem` has the keys "x", "f", "g" and "p", all SX or all MX; only "x" is required. Or it is a
    `Function` from (x, p) to (f, g).
    `options` may start from `{"preset": "paper"}`. Deadlines are read from `clock`, in seconds.
    """
    if len(arguments) > 1 and isinstance(arguments[0], str):
        if not isinstance(arguments[1], str) or arguments[1] != "fslp":
            raise ValueError(f"the solver after the name must be 'fslp', not {arguments[1]!r}")
        arguments = arguments[2:]

    if "opts" in named and "options" not in named:  # CasADi's name
        named["options"] = named.pop("opts")

    def nlpsol(problem: Problem, options: Mapping[str, Any] | None = None) -> Solver:
        return Solver(problem, {} if options is None else options, clock)

    return nlpsol(*arguments, **named)


class Solver:
    """Made by `nlpsol`. Call it any number of times, from one thread at a time."""

    def __init__(self, problem: Problem, options: Mapping[str, Any], clock: Clock) -> None:
        self._settings, self._clock = Settings.from_options(options), clock
        self._problem = arguments.read_expressions(problem, self._settings.expand)
        self._search = Search(self._problem, self._settings)
        self._paused: tuple[Iterations[Outcome], Array] | None = None
        """A search that was cut short, and the numbers that posed it."""
        self._last: tuple[Result, IterationHistory, float] | None = None
        """With its iterates, and the processor time that it took."""

    def stats(self) -> dict[str, Any]:
        """Of the last call, under CasADi's names and under those of `Statistics`."""
        if self._last is None:
            raise RuntimeError("there are no statistics before the first solve")
        last, history, processor_time = self._last
        return {
            "success": last.status is Status.OPTIMAL,
            "return_status": last.status.value,
            "unified_return_status": _UNIFIED.get(last.status, "SOLVER_RET_UNKNOWN"),
            "iter_count": last.stats.iterations,
            "t_wall_total": last.stats.seconds,
            "t_proc_total": processor_time,
            "feasible": last.feasible,
            **asdict(last.stats),
            "iterations": history,
        }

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

        Vectors may be scalars, lists, NumPy arrays or DM; an empty DM is no guess.
        `deadline` is in seconds from now.
        `callback` sees the best feasible point after each iteration, and stops the solve by
        returning True. `warm_start` keeps the last solve's multipliers or basis, and its x unless
        `x0` is given; a solve that was cut short goes on exactly where it stopped. `lam_x0` and
        `lam_g0` are checked but not used.
        """
        started, processor_time = self._clock(), time.process_time()
        x0, lam_x0, lam_g0 = map(arguments.unless_empty, (x0, lam_x0, lam_g0))
        search, nlp = self._search, self._search.nlp
        n, m = nlp.variable_count, nlp.row_count
        budget = Budget(started + arguments.read_deadline(deadline), self._clock)
        bounds = Bounds(
            *arguments.read_range("x", lbx, ubx, n), *arguments.read_range("g", lbg, ubg, m)
        )
        if x0 is None:
            x0 = search.x if warm_start else 0.0
        start = np.clip(arguments.read_finite("x0", x0, n), bounds.lbx, bounds.ubx)
        if p is None and nlp.parameter_count:
            raise ValueError(f"p is missing: the problem has {nlp.parameter_count} parameters")
        p = arguments.read_finite("p", [] if p is None else p, nlp.parameter_count)
        for name, guess, size in (("lam_x0", lam_x0, n), ("lam_g0", lam_g0, m)):
            if guess is not None:
                arguments.read_finite(name, guess, size)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")

        posed = np.concatenate([p, *astuple(bounds)])
        paused, self._paused = self._paused, None
        goes_on = paused and np.array_equal(paused[1], posed) and np.array_equal(start, search.x)
        if not warm_start:
            search.forget()
        nlp.set_parameters(p)
        work = paused[0] if paused and warm_start and goes_on else search.begin(start, bounds)
        if self._settings.verbose:
            table.print_header()
        before, path = replace(search.stats), [start]
        # A NaN or an infinity at a trial point is expected, and shrinks the step.
        with np.errstate(all="ignore"):
            outcome, restoring = self._pursue(work, budget, callback, path)
            if outcome.status in _PAUSES:
                self._paused = work, posed
            result = self._result(outcome, bounds, before, restoring, started)
        history = IterationHistory.of(
            result.stats.iterations, functools.partial(self._tabulated, path, p, bounds)
        )
        self._last = result, history, time.process_time() - processor_time
        self._announce(result)
        return result

    def _pursue(
        self,
        work: Iterations[Outcome],
        budget: Budget,
        callback: Callback | None,
        path: list[Array],
    ) -> tuple[Outcome, int]:
        """Also returns how many iterations went on restoration. `path` gains each iterate."""
        search, settings, count, restoring = self._search, self._settings, 0, 0
        pause = None
        while pause is None:
            try:
                iteration = next(work)
            except StopIteration as end:
                return end.value, restoring
            if iteration is not None:
                count, restoring = count + 1, restoring + search.is_restoring
                iteration = replace(iteration, number=count, x=iteration.x.copy())
                path.append(path[-1] if np.array_equal(path[-1], search.x) else search.x.copy())
                if settings.verbose:
                    table.print_row(iteration, search.is_restoring)
                if not search.is_restoring and callback is not None and callback(iteration):
                    pause = Status.STOPPED
            elif count >= settings.max_iterations:
                pause = Status.ITERATION_LIMIT
            elif budget.expired():
                pause = Status.FEASIBLE_AT_DEADLINE
        return Outcome(search.x, pause), restoring

    def _result(
        self, outcome: Outcome, bounds: Bounds, before: Stats, restoring: int, started: float
    ) -> Result:
        search, status, multipliers = self._search, outcome.status, outcome.multipliers
        point = outcome.point or search.evaluate()
        violation = float(point.violations(bounds).max(initial=0.0))
        feasible = point.infeasibility(bounds) <= self._settings.feasibility_tol
        if status in _PAUSES and not feasible:
            status = Status.NO_FEASIBLE_POINT_YET
        work = {name: count - getattr(before, name) for name, count in asdict(search.stats).items()}
        return Result(
            x=point.x.copy(),
            f=point.f,
            g=point.g,
            status=status,
            feasible=feasible,
            violation=violation,
            lam_x=None if multipliers is None else multipliers.lam_x,
            lam_g=None if multipliers is None else multipliers.lam_g,
            stats=Statistics(
                **work, restoration_iterations=restoring, seconds=self._clock() - started
            ),
            lam_p=None if multipliers is None else self._lam_p(point.x, multipliers.lam_g),
        )

    def _lam_p(self, x: Array, lam_g: Array) -> Array | None:
        p = self._search.nlp.parameters
        if not len(p):
            return p.copy()
        if not self._settings.calc_lam_p:
            return np.full(len(p), np.nan)
        return None if self._sensitivity is None else self._sensitivity(x, p, lam_g).full().ravel()

    @functools.cached_property
    def _sensitivity(self) -> ca.Function | None:
        """None if f or g has no derivative by p, which the solve itself does not need."""
        x, p, f, g = self._problem
        lam_g = type(x).sym("lam_g", g.numel())
        try:
            slope = ca.gradient(f + ca.dot(lam_g, ca.densify(g)), p)
        except RuntimeError:
            return None
        return ca.Function("sensitivity", [x, p, lam_g], [-ca.densify(slope)])

    def _tabulated(self, path: list[Array], p: Array, bounds: Bounds) -> Table:
        """Under Ipopt's names: the objective and the largest violation, at each iterate."""
        values = ca.Function("values", self._problem[:2], self._problem[2:])
        f, g = zip(*(values(x, p) for x in path), strict=True)
        rows = (each.full().ravel() for each in g)
        excess = (np.maximum(bounds.lbg - each, each - bounds.ubg) for each in rows)
        return {"obj": list(map(float, f)), "inf_pr": [float(e.max(initial=0.0)) for e in excess]}

    def _announce(self, result: Result) -> None:
        settings = self._settings
        if result.status is Status.BAD_EVALUATION and (error := self._search.nlp.error):
            log.warning("f, g or a derivative could not be evaluated: %s", error)
        if settings.verbose:
            table.print_result(result)
        if settings.print_time:
            print(f"fslp: {result.stats.iterations} iterations in {result.stats.seconds:.3g} s")
        if settings.error_on_fail and result.status is not Status.OPTIMAL:
            raise RuntimeError(f"the solve ended {result.status}. {result.status.message}")
