"""One HiGHS object, set up for many small hot-started LPs under a deadline."""

from typing import TypeAlias

import highspy

from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work

Status: TypeAlias = highspy.HighsModelStatus
COLUMN_WISE, ROW_WISE, MINIMISE = 1, 2, 1
_DEVEX, _ANY_NUMBER = 1, 0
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
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "primal_feasibility_tolerance": max(1e-10, min(1e-7, options.feasibility_tol / 10)),
        }.items():
            self.highs.setOptionValue(name, value)
        self._stride, self._limit = options.pivots_per_checkpoint, 0
        self._max_pivots = 100 + _MAX_PIVOTS_PER_SIZE * size

    def solve(self, stats: Stats, expect_feasible: bool) -> Work[Status]:
        """Solve the loaded LP. A hot start that fails is tried again cold."""
        stats.lp_solves += 1
        status = yield from self._run(stats)
        if status != Status.kOptimal and (expect_feasible or status != Status.kInfeasible):
            stats.cold_retries += 1
            self.highs.clearSolver()
            status = yield from self._run(stats)
        return status

    def _run(self, stats: Stats) -> Work[Status]:
        highs, pivots = self.highs, 0
        while True:
            yield
            limit = self._stride if pivots < _LONG_RUN else max(self._stride, pivots // 3)
            if limit != self._limit:
                self._limit = limit
                highs.setOptionValue("simplex_iteration_limit", limit)
            self._run_on_any_scheduler()
            made = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            pivots += made
            stats.pivots += made
            status = highs.getModelStatus()
            if status != Status.kIterationLimit or not made or pivots > self._max_pivots:
                return status

    def _run_on_any_scheduler(self) -> None:
        """A thread's first run starts a scheduler, and later runs that ask for another number of
        threads are refused. So use the caller's if there is one, and otherwise leave none behind.
        """
        highs = self.highs
        highs.setOptionValue("threads", 1)
        if highs.run() != highspy.HighsStatus.kError:
            highspy.Highs.resetGlobalScheduler(True)
            return
        highs.setOptionValue("threads", _ANY_NUMBER)
        highs.run()
