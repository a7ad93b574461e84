"""The trust-region LP: minimise `gradient.d`, with bounds on the step `d` and on `jacobian @ d`."""

from typing import Protocol

import highspy
import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.solver.nlp import Bounds, Nlp
from fslp_rt.solver.options import Options, Stats
from fslp_rt.solver.simplex import COLUMN_WISE, MINIMISE, Simplex, Status
from fslp_rt.values import Array


class LinearProgram(Protocol):
    """Keeps its basis from one solve to the next."""

    unbounded: bool

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        """Take these bounds on the step and, if it has changed, the NLP's linearisation."""

    def set_row_bounds(self, lower: Array, upper: Array) -> None: ...

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool = False) -> Array | None:
        """Return the optimal step, or None."""

    def step_multipliers(self) -> Array:
        """The last solution's multipliers of the bounds on `d`: positive at an upper bound."""

    def forget(self) -> None:
        """Start the next solve cold."""

    def reorder(self, variables: NDArray[np.int64], rows: NDArray[np.int64]) -> None:
        """Hint that variable i and row j now play the parts of `variables[i]` and `rows[j]`."""


class SparseProgram:
    """The LP as it stands, with every row and variable."""

    def __init__(self, nlp: Nlp, options: Options) -> None:
        self._nlp = nlp
        self._simplex = Simplex(options, nlp.row_count + nlp.variable_count)
        self._highs = self._simplex.highs
        self._all_rows = np.arange(nlp.row_count, dtype=np.int32)
        self._all_columns = np.arange(nlp.variable_count, dtype=np.int32)
        self._continuous = np.zeros(nlp.variable_count, dtype=np.int32)
        self._basis: highspy.HighsBasis | None = None
        self.unbounded = False

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        nlp = self._nlp
        if not relinearised:
            self._highs.changeColsBounds(len(bounds.lbx), self._all_columns, bounds.lbx, bounds.ubx)
            self.set_row_bounds(bounds.lbg, bounds.ubg)
            return
        self._highs.passModel(
            *(nlp.variable_count, nlp.row_count, len(nlp.rows), COLUMN_WISE, MINIMISE, 0.0),
            *(nlp.gradient, bounds.lbx, bounds.ubx, bounds.lbg, bounds.ubg),
            *(nlp.column_starts, nlp.rows, nlp.jacobian, self._continuous),
        )
        if self._basis is not None:
            self._highs.setBasis(self._basis)

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        self._highs.changeRowsBounds(len(lower), self._all_rows, lower, upper)

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool = False) -> Array | None:
        try:
            status = self._simplex.solve(budget, stats, expect_feasible)
        finally:  # Also at the deadline, so that the next solve goes on from here.
            basis = self._highs.getBasis()
            self._basis = basis if basis.valid else None
        self.unbounded = status == Status.kUnbounded
        return np.array(self._highs.getSolution().col_value) if status == Status.kOptimal else None

    def step_multipliers(self) -> Array:
        return -np.array(self._highs.getSolution().col_dual)

    def row_multipliers(self) -> Array:
        return -np.array(self._highs.getSolution().row_dual)

    def forget(self) -> None:
        self._basis = None

    def reorder(self, variables: NDArray[np.int64], rows: NDArray[np.int64]) -> None:
        """Moving a basis through Python lists costs about as much as the pivots that it saves."""
