"""One HiGHS object, set up for many small hot-started LPs under a deadline."""

from typing import Any, TypeAlias

import highspy
import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.options import Options, OutOfTimeError, Stats

Status: TypeAlias = highspy.HighsModelStatus
COLUMN_WISE, ROW_WISE, MINIMISE = 1, 2, 1
_DEVEX = 1
# A run that needs more pivots than this, per row and column, is cycling.
_MAX_PIVOTS_PER_SIZE = 20
_BASIS_STATUSES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic])


class _Watch:
    """Called by HiGHS at each pivot, to look at the deadline now and then.

    HiGHS's own time limit counts every run since the object was made. And a pivot limit will not
    do: each restart perturbs the costs anew, and a large LP then never finishes.
    """

    def __init__(self, every: int) -> None:
        self._every = every
        self.begin(Budget())

    def begin(self, budget: Budget) -> None:
        self._budget, self._calls = budget, 0
        self.error: BaseException | None = None

    def __call__(self, kind: int, message: str, report: Any, reply: Any, data: None) -> None:
        try:
            self._calls += 1
            if self._calls % self._every == 0 and self._budget.expired():
                raise OutOfTimeError
        except BaseException as error:  # A signal's too: none may unwind through HiGHS.
            self.error = error.with_traceback(None)
        reply.user_interrupt = self.error is not None


class Simplex:
    def __init__(self, options: Options, size: int) -> None:
        """`size` is the largest number of rows plus columns."""
        self.highs = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "parallel": "off",
            "threads": 1,
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "simplex_iteration_limit": 100 + _MAX_PIVOTS_PER_SIZE * size,
            "primal_feasibility_tolerance": max(1e-10, min(1e-7, options.feasibility_tol / 10)),
        }.items():
            self.highs.setOptionValue(name, value)
        self._watch = _Watch(options.pivots_per_checkpoint)
        self.highs.setCallback(self._watch, None)
        self.highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt)

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool) -> Status:
        """Solve the loaded LP. A hot start that fails is tried again cold."""
        stats.lp_solves += 1
        status = self._run(budget, stats)
        if status != Status.kOptimal and (expect_feasible or status != Status.kInfeasible):
            stats.cold_retries += 1
            self.highs.clearSolver()
            status = self._run(budget, stats)
        return status

    def set_basis(self, basic_columns: np.ndarray, basic_rows: np.ndarray) -> None:
        """Take arrays of 0 and 1. The dual simplex finds out which bound the rest is at."""
        basis = highspy.HighsBasis()
        basis.col_status = _BASIS_STATUSES[basic_columns].tolist()
        basis.row_status = _BASIS_STATUSES[basic_rows].tolist()
        basis.valid, basis.alien = True, False
        self.highs.setBasis(basis)

    def _run(self, budget: Budget, stats: Stats) -> Status:
        if budget.expired():
            raise OutOfTimeError
        self._watch.begin(budget)
        self.highs.run()
        stats.pivots += max(0, self.highs.getInfoValue("simplex_iteration_count")[1])
        if self._watch.error is not None:
            raise self._watch.error
        return self.highs.getModelStatus()
