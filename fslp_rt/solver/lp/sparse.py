"""The trust-region LP: minimise `gradient.d`, with bounds on the step `d` and on `jacobian @ d`."""

import highspy
import numpy as np
from numpy.typing import NDArray

from fslp_rt.solver.lp.simplex import COLUMN_WISE, MINIMISE, Simplex, Status
from fslp_rt.solver.nlp import Bounds, Nlp
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array


class SparseProgram:
    """It has every row and variable, and keeps its basis from one solve to the next."""

    def __init__(self, nlp: Nlp, options: Options) -> None:
        self._nlp = nlp
        self._simplex = Simplex(options, nlp.row_count + nlp.variable_count)
        self._highs = self._simplex.highs
        self._all_rows = np.arange(nlp.row_count, dtype=np.int32)
        self._basis: highspy.HighsBasis | None = None
        self._model_refused = self._rows_refused = False
        self.unbounded = False

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        nlp = self._nlp
        if relinearised:
            self._pass_model(nlp.gradient, bounds, nlp.column_starts, nlp.rows, nlp.jacobian)
            return
        columns = np.arange(nlp.variable_count, dtype=np.int32)
        self._highs.changeColsBounds(len(columns), columns, bounds.lbx, bounds.ubx)
        self.set_row_bounds(bounds.lbg, bounds.ubg)

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        status = self._highs.changeRowsBounds(len(lower), self._all_rows, lower, upper)
        self._rows_refused = status == highspy.HighsStatus.kError

    def solve(self, stats: Stats, expect_feasible: bool = False) -> Work[Array | None]:
        self.unbounded = False
        # HiGHS refuses huge numbers, and would then solve the LP that it held before.
        if self._model_refused or self._rows_refused:
            return None
        try:
            status = yield from self._simplex.solve(stats, expect_feasible)
        finally:  # Also at the deadline, so that the next solve goes on from here.
            basis = self._highs.getBasis()
            self._basis = basis if basis.valid else None
        self.unbounded = status == Status.kUnbounded
        return np.array(self._highs.getSolution().col_value) if status == Status.kOptimal else None

    def has_no_minimum(self, bounds: Bounds, stats: Stats) -> Work[bool]:
        """Whether the LP is unbounded, however small or large the gradient is."""
        nlp = self._nlp
        cost = nlp.gradient / (np.abs(nlp.gradient).max() or 1.0)
        self._pass_model(cost, bounds, nlp.column_starts, nlp.rows, nlp.jacobian)
        return (yield from self.solve(stats)) is None and self.unbounded

    def step_multipliers(self) -> Array:
        """Of the bounds on `d`: positive at an upper bound."""
        return -np.array(self._highs.getSolution().col_dual)

    def row_multipliers(self) -> Array:
        return -np.array(self._highs.getSolution().row_dual)

    def forget(self) -> None:
        self._basis = None

    def reorder(self, heirs: NDArray[np.int64]) -> None:
        """Moving a basis through Python lists costs about as much as the pivots that it saves."""

    def _pass_model(
        self,
        cost: Array,
        bounds: Bounds,
        starts: NDArray[np.int32],
        rows: NDArray[np.int32],
        entries: Array,
    ) -> None:
        status = self._highs.passModel(
            *(len(cost), len(bounds.lbg), len(rows), COLUMN_WISE, MINIMISE, 0.0),
            *(cost, bounds.lbx, bounds.ubx, bounds.lbg, bounds.ubg),
            *(starts, rows, entries, np.zeros(len(cost), dtype=np.int32)),
        )
        self._model_refused, self._rows_refused = status == highspy.HighsStatus.kError, False
        if self._basis is not None:
            self._highs.setBasis(self._basis)
