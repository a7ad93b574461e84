"""One HiGHS object, set up for many small hot-started LPs under a deadline."""

from typing import TypeAlias

import highspy

from fslp_rt.budget import Budget
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import OutOfTimeError, Stats

Status: TypeAlias = highspy.HighsModelStatus
COLUMN_WISE, ROW_WISE, MINIMISE = 1, 2, 1
_DEVEX = 1
# A run that needs more pivots than this, per row and column, is cycling.
_MAX_PIVOTS_PER_SIZE = 20
# Each restart loses some progress, and a large LP would never finish on short strides. So past
# this many pivots a stride is a third of those made so far.
_LONG_RUN = 100


class Simplex:
    def __init__(self, options: Options, size: int) -> None:
        """`size` is the largest number of rows plus columns."""
        self.highs = highspy.Highs()
        # HiGHS's own time limit counts every run since the object was made, so it stays off: the
        # pivot limit hands control back to look at the deadline. The interrupt callback is rare.
        for name, value in {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "parallel": "off",
            "threads": 1,
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "primal_feasibility_tolerance": max(1e-10, min(1e-7, options.feasibility_tol / 10)),
        }.items():
            self.highs.setOptionValue(name, value)
        self._stride, self._limit = options.pivots_per_checkpoint, 0
        self._max_pivots = 100 + _MAX_PIVOTS_PER_SIZE * size

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool) -> Status:
        """Solve the loaded LP. A hot start that fails is tried again cold."""
        stats.lp_solves += 1
        status = self._run(budget, stats)
        if status != Status.kOptimal and (expect_feasible or status != Status.kInfeasible):
            stats.cold_retries += 1
            self.highs.clearSolver()
            status = self._run(budget, stats)
        return status

    def _run(self, budget: Budget, stats: Stats) -> Status:
        highs, pivots = self.highs, 0
        while not budget.expired():
            limit = self._stride if pivots < _LONG_RUN else max(self._stride, pivots // 3)
            if limit != self._limit:
                self._limit = limit
                highs.setOptionValue("simplex_iteration_limit", limit)
            highs.run()
            made = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            pivots += made
            stats.pivots += made
            status = highs.getModelStatus()
            if status != Status.kIterationLimit or not made or pivots > self._max_pivots:
                return status
        raise OutOfTimeError
