"""FSLP in the C kernel, for a compiled NLP whose dynamics can be eliminated."""

import ctypes
from functools import partial

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.native.structs import doubles, ints
from fslp_rt.solver.kernel.binding import HEADER, load_kernel
from fslp_rt.solver.kernel.condensed import CondensedProgram, Elimination
from fslp_rt.solver.nlp import Bounds, Nlp, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Iteration, OnIteration, OutOfTimeError, Solution, Stats, Stop
from fslp_rt.values import Array

_OUTCOMES = HEADER.enum("Outcome")
_STOPS = {number: Stop[name] for name, number in _OUTCOMES.items() if name in Stop.__members__}
_DONE, _DEADLINE = _OUTCOMES["DONE"], _OUTCOMES["DEADLINE"]
# The kernel calls back through Python's own C function, so an exception there is raised here.
_PYTHON = {
    "python_call": ctypes.cast(ctypes.pythonapi.PyObject_CallNoArgs, ctypes.c_void_p).value or 0,
    "python_false": id(False),
}
_SETTINGS = (
    "max_iterations",
    "feasibility_tol",
    "optimality_tol",
    "max_radius",
    "shrink_factor",
    "foresight",
)


class KernelFslp:
    """Like `Fslp`, and also offers the steps of a solve one by one."""

    def __init__(
        self, nlp: Nlp, options: Options, elimination: Elimination, kernel: ctypes.CDLL
    ) -> None:
        n, m = nlp.variable_count, nlp.row_count
        self.nlp, self.options, self._adopted = nlp, options, Options()
        self.lp = CondensedProgram(nlp, options, elimination)
        most_working = min(m, 2 * self.lp.most_columns)
        work = {
            **doubles(n, "anchor", "weight", "point", "unclipped", "along", "scattered"),
            **doubles(2 * n, "kinks"),
            **doubles(m + n, "multiplier", "residual", "direction"),
            **doubles(most_working**2, "gram", "factor"),
            **ints(m, "working", "kept"),
        }
        calls = nlp.native_calls()
        self._arrays = arrays = {
            **dict(zip(("at", "f_at", "g_at"), nlp.buffers, strict=True)),
            "calls": np.array(calls, dtype=np.uintp),
            **doubles(n, "lbx", "ubx", "scale", "trusted", "x", "lp_step", "step"),
            **doubles(n, "last_solved", "last_correction"),
            **doubles(m, "lbg", "ubg", "g"),
        }
        self._run = HEADER.struct("Run", arrays, call_count=len(calls), **_PYTHON)
        self._nearest = HEADER.struct("Nearest", work, most_working=most_working)
        self._structs = [ctypes.byref(each) for each in (self.lp.state, self._nearest, self._run)]
        self._kernel, self._budget, self._solve_with_highs = kernel, Budget(), self._hand_over
        self._run.solve_with_highs = id(self._solve_with_highs)

    @classmethod
    def build(cls, nlp: Nlp, options: Options, elimination: Elimination) -> "KernelFslp | None":
        """None without a compiler."""
        kernel = load_kernel() if nlp.compiled else None
        return None if kernel is None else cls(nlp, options, elimination, kernel)

    def solve(
        self,
        x0: Array,
        bounds: Bounds,
        region: Region,
        budget: Budget,
        radius: float | None = None,
        on_iteration: OnIteration | None = None,
    ) -> Solution:
        """Improve the feasible `x0`. `radius` overrides the options' first radius."""
        run, arrays = self._run, self._arrays
        self._load(x0, bounds, region, budget, radius or self.options.initial_radius)
        report = on_iteration and partial(self._report, on_iteration)
        run.report = id(report) if report else 0
        try:
            stop = _STOPS[self._kernel.fslp_solve(*self._structs)]
        except OutOfTimeError:
            stop = Stop.DEADLINE
        counts = (
            run.projections,
            run.evaluations,
            run.jacobians,
            run.lp_solves,
            self.lp.state.pivots,
        )
        stats = Stats(run.iterations, run.accepted, *counts, run.handovers)
        return Solution(arrays["x"].copy(), run.f, arrays["g"].copy(), stop, run.radius, stats)

    def begin(self, x: Array, bounds: Bounds, region: Region, budget: Budget) -> float:
        """Make `x` the best point, and return its cost."""
        self._load(x, bounds, region, budget, self.options.initial_radius)
        self._kernel.fslp_begin(*self._structs)
        return float(self._run.f)

    def pose(self, radius: float, relinearise: bool) -> bool:
        """Load the LP at the best point."""
        self._run.radius = radius
        return self._succeeds(self._kernel.fslp_pose(*self._structs, relinearise))

    def solve_lp(self) -> Array | None:
        """The optimal step, unless it gains no more than `optimality_tol`."""
        return (
            self.lp.step.copy()
            if self._succeeds(self._kernel.fslp_solve_lp(*self._structs))
            else None
        )

    def approach(self, wish: Array) -> Array | None:
        """The step nearest to `wish` that the LP allows, which then stands for its solution."""
        self._arrays["lp_step"][:] = wish
        return (
            self.lp.step.copy()
            if self._succeeds(self._kernel.fslp_approach(*self._structs))
            else None
        )

    def project(self) -> tuple[Array, float] | None:
        """A feasible point near the LP's solution, and its cost."""
        if not self._succeeds(self._kernel.fslp_project(*self._structs)):
            return None
        return self._arrays["at"].copy(), self._arrays["f_at"].item()

    def accept(self) -> None:
        """Make that the best point."""
        self._kernel.fslp_accept(*self._structs)

    def _load(
        self, x: Array, bounds: Bounds, region: Region, budget: Budget, radius: float
    ) -> None:
        run, arrays = self._run, self._arrays
        arrays["x"][:], arrays["scale"][:], arrays["trusted"][:] = x, region.scale, region.trusted
        arrays["lbx"][:], arrays["ubx"][:] = bounds.lbx, bounds.ubx
        arrays["lbg"][:], arrays["ubg"][:] = bounds.lbg, bounds.ubg
        self._budget, self._is_expired = budget, budget.expired
        run.radius, run.is_expired = radius, id(self._is_expired)
        if self.options is not self._adopted:
            self._adopted = self.options
            for name in _SETTINGS:
                setattr(run, name, getattr(self.options, name))

    def _hand_over(self) -> bool:
        return self.lp.solve_with_highs(self._budget)

    def _report(self, on_iteration: OnIteration) -> bool:
        run, x = self._run, self._arrays["x"].copy()
        figures = run.f, run.radius, run.predicted_gain, run.ratio, bool(run.is_evaluated)
        return bool(on_iteration(Iteration(run.iterations, x, *figures)))

    @staticmethod
    def _succeeds(outcome: int) -> bool:
        if outcome == _DEADLINE:
            raise OutOfTimeError
        return outcome == _DONE
