"""The trust-region LP, on one HiGHS object that keeps its basis from solve to solve."""

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.solver.nlp import Nlp
from fslp_rt.solver.options import Options, OutOfTimeError, Stats
from fslp_rt.values import Array

_Status = highspy.HighsModelStatus
_COLUMN_WISE, _MINIMISE = 1, 1
_DEVEX = 1
# A hot start that needs more pivots than this, per row and column, is cycling.
_MAX_PIVOTS_PER_SIZE = 20


class LinearProgram:
    """Minimise `gradient.d` over steps `d`, with bounds on `d` and on `jacobian @ d`."""

    def __init__(self, nlp: Nlp, options: Options) -> None:
        self._nlp = nlp
        self._highs = highspy.Highs()
        # HiGHS's own time limit counts every run since the object was made, so it stays off: the
        # pivot limit hands control back often enough to look at the deadline.
        for name, value in {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "parallel": "off",
            "threads": 1,
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "simplex_iteration_limit": options.pivots_per_checkpoint,
            "primal_feasibility_tolerance": max(1e-10, min(1e-7, options.feasibility_tol / 10)),
        }.items():
            self._highs.setOptionValue(name, value)
        self._all_rows = np.arange(nlp.row_count, dtype=np.int32)
        self._all_columns = np.arange(nlp.variable_count, dtype=np.int32)
        self._continuous = np.zeros(nlp.variable_count, dtype=np.int32)
        self._max_pivots = 100 + _MAX_PIVOTS_PER_SIZE * (nlp.row_count + nlp.variable_count)
        self.basis: highspy.HighsBasis | None = None
        """Where the next `load` starts from."""
        self.unbounded = False

    def load(self, lower: Array, upper: Array, row_lower: Array, row_upper: Array) -> None:
        """Take the NLP's present linearisation, with these bounds."""
        nlp = self._nlp
        self._highs.passModel(
            *(nlp.variable_count, nlp.row_count, len(nlp.rows), _COLUMN_WISE, _MINIMISE, 0.0),
            *(nlp.gradient, lower, upper, row_lower, row_upper),
            *(nlp.column_starts, nlp.rows, nlp.jacobian, self._continuous),
        )
        if self.basis is not None:
            self._highs.setBasis(self.basis)

    def set_step_bounds(self, lower: Array, upper: Array) -> None:
        self._highs.changeColsBounds(len(lower), self._all_columns, lower, upper)

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        self._highs.changeRowsBounds(len(lower), self._all_rows, lower, upper)

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool = False) -> Array | None:
        """Return the optimal step, or None. A hot start that fails is tried again cold."""
        stats.lp_solves += 1
        status = self._run(budget, stats)
        if status != _Status.kOptimal and (expect_feasible or status != _Status.kInfeasible):
            stats.cold_retries += 1
            self.basis = None
            self._highs.clearSolver()
            status = self._run(budget, stats)
        self.unbounded = status == _Status.kUnbounded
        if status != _Status.kOptimal:
            return None
        self.basis = self._highs.getBasis()
        return np.array(self._highs.getSolution().col_value)

    def multipliers(self) -> tuple[Array, Array]:
        """The last LP's multipliers of (x, g), signed as in CasADi: positive at an upper bound."""
        solution = self._highs.getSolution()
        return -np.array(solution.col_dual), -np.array(solution.row_dual)

    def _run(self, budget: Budget, stats: Stats) -> highspy.HighsModelStatus:
        highs, pivots = self._highs, 0
        while True:
            if budget.expired():
                if pivots:  # The next solve goes on from here.
                    self.basis = highs.getBasis()
                raise OutOfTimeError
            highs.run()
            made = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            pivots += made
            stats.pivots += made
            status = highs.getModelStatus()
            if status != _Status.kIterationLimit or not made or pivots > self._max_pivots:
                return status


def make_basis(
    basic_columns: Sequence[bool] | NDArray[np.bool_],
    basic_rows: Sequence[bool] | NDArray[np.bool_],
) -> highspy.HighsBasis:
    """A basis for `LinearProgram.basis`, with as many basic entries as there are rows."""
    statuses = (highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic)
    basis = highspy.HighsBasis()
    basis.col_status = [statuses[bool(basic)] for basic in basic_columns]
    basis.row_status = [statuses[bool(basic)] for basic in basic_rows]
    basis.valid, basis.alien = True, False
    return basis
