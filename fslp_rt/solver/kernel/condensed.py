"""The trust-region LP, condensed for HiGHS by a small C kernel. The optimum is the same."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.native.structs import doubles, ints
from fslp_rt.solver.kernel.binding import HEADER, load_kernel
from fslp_rt.solver.lp.simplex import MINIMISE, ROW_WISE, Simplex, Status
from fslp_rt.solver.nlp import Bounds, Nlp
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import OutOfTimeError, Stats
from fslp_rt.values import Array

_DEFINING, _COLUMN, _CANDIDATE = map(HEADER.enum("Role").get, ("DEFINING", "COLUMN", "CANDIDATE"))
# A row is in the LP if this many times its recent movement would take it to a bound.
_CAUTION = 1.5


@dataclass(frozen=True)
class Elimination:
    """Equality row `rows[i]` defines `variables[i]`, given the free variables and earlier ones."""

    rows: NDArray[np.int64]
    variables: NDArray[np.int64]


class CondensedProgram:
    def __init__(
        self, nlp: Nlp, options: Options, elimination: Elimination, kernel: ctypes.CDLL
    ) -> None:
        n, m, eliminated = nlp.variable_count, nlp.row_count, len(elimination.rows)
        by_row = np.lexsort((nlp.columns, nlp.rows))
        keys = nlp.rows[by_row].astype(np.int64) * n + nlp.columns[by_row]
        role = np.array([_CANDIDATE] * m + [_COLUMN] * n)
        role[elimination.rows], role[m + elimination.variables] = _DEFINING, _CANDIDATE
        structure = {
            "starts": np.searchsorted(nlp.rows[by_row], np.arange(m + 1)),
            "variable": nlp.columns[by_row],
            "source": nlp.by_column[by_row],
            "defining_row": elimination.rows,
            "defined": elimination.variables,
            "pivot": np.searchsorted(keys, elimination.rows * n + elimination.variables),
            "role": role,
        }
        # Room for a dense LP; only the pages that the small one touches become resident.
        self.max_columns = n - eliminated
        capacity = m * self.max_columns
        self._arrays = arrays = {
            **{"jacobian": nlp.entries, "gradient": nlp.gradient},
            **{name: array.astype(np.int32) for name, array in structure.items()},
            **doubles(len(keys), "by_row"),
            **doubles(n, "adjoint", "inverse_pivot"),
            **doubles(m + n, "lower", "upper", "value", "last_move"),
            **ints(m + n, "tight", "wanted"),
            **doubles(n, "cost", "column_lower", "column_upper"),
            **doubles(m + n, "row_lower", "row_upper", "solution"),
            **doubles(capacity, "matrix"),
            **ints(n, "column_source", "column_basic"),
            **ints(m + 1, "row_source", "row_basic", "row_starts", "basics"),
            **ints(capacity, "matrix_column"),
            **doubles(n, "reduced_cost", "saved"),
            **doubles((self.max_columns + 1) * self.max_columns, "factor"),
            **ints(n, "pivot_column", "pivot_row"),
        }
        tolerances = {"tolerance": options.feasibility_tol / 10, "caution": _CAUTION}
        self._state = HEADER.struct(
            "Condensed", arrays, n=n, m=m, eliminated=eliminated, **tolerances
        )
        self.pointer, self.kernel = ctypes.byref(self._state), kernel
        self._simplex = Simplex(options, m + n)
        self._highs = self._simplex.highs
        self._continuous = np.zeros(n, dtype=np.int32)
        self._step_bounds = arrays["lower"][m:], arrays["upper"][m:]
        self._row_bounds = arrays["lower"][:m], arrays["upper"][:m]
        self.step = arrays["value"][m:]
        self._solution: highspy.HighsSolution | None = None
        self.unbounded = False
        self.shortcut: Callable[[], Array | None] | None = None
        """Solves the LP on the kept basis alone where that is good enough; set by `Projection`."""
        self.forget()

    @classmethod
    def build(
        cls, nlp: Nlp, options: Options, elimination: Elimination
    ) -> "CondensedProgram | None":
        """None without a compiler."""
        kernel = load_kernel() if nlp.compiled else None
        return None if kernel is None else cls(nlp, options, elimination, kernel)

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        self._step_bounds[0][:], self._step_bounds[1][:] = bounds.lbx, bounds.ubx
        self._row_bounds[0][:], self._row_bounds[1][:] = bounds.lbg, bounds.ubg
        self.kernel.condensed_load(self.pointer)
        self.kernel.basis_factorise(self.pointer)

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        self._row_bounds[0][:], self._row_bounds[1][:] = lower, upper
        self.kernel.condensed_bounds(self.pointer)

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool = False) -> Array | None:
        arrays, state, highs = self._arrays, self._state, self._highs
        self._solution, self.unbounded = None, False
        if self.shortcut is not None and (step := self.shortcut()) is not None:
            return step
        while True:
            if not self._pass_model():
                return None
            try:
                status = self._simplex.solve(budget, stats, expect_feasible)
            except OutOfTimeError:  # The next solve goes on from here.
                if highs.getModelStatus() == Status.kIterationLimit:
                    self._keep_basis()
                raise
            self.unbounded = status == Status.kUnbounded
            if status != Status.kOptimal:
                return None
            self._solution = highs.getSolution()
            arrays["solution"][: state.columns] = self._solution.col_value
            self._keep_basis()
            if not self.kernel.condensed_expand(self.pointer):
                return self.step.copy()

    def step_multipliers(self) -> Array:
        arrays, count, multipliers = self._arrays, self._state.columns, np.zeros(len(self.step))
        duals = self._solution.col_dual if self._solution else arrays["reduced_cost"][:count]
        multipliers[arrays["column_source"][:count]] = duals
        return -multipliers

    def forget(self) -> None:
        self._arrays["tight"][:] = self._arrays["role"] == _COLUMN
        self._arrays["last_move"][:] = 0.0

    def reorder(self, variables: NDArray[np.int64], rows: NDArray[np.int64]) -> None:
        """An index i that is given as ~i is like i, but starts out of the basis's active set."""
        arrays, fresh = self._arrays, np.concatenate([rows, variables]) < 0
        rows, variables = (np.where(each < 0, ~each, each) for each in (rows, variables))
        origins = np.concatenate([rows, len(rows) + variables])
        arrays["last_move"][:] = arrays["last_move"][origins]
        arrays["tight"][:] = np.where(fresh, arrays["role"] == _COLUMN, arrays["tight"][origins])

    def _keep_basis(self) -> None:
        if rows := self._state.rows:
            status, basics = self._highs.getBasicVariables()
            if status == highspy.HighsStatus.kError:
                return
            self._arrays["basics"][:rows] = basics
        self.kernel.condensed_keep_basis(self.pointer)

    def _pass_model(self) -> bool:
        """False if HiGHS refuses the LP, as it does for entries too large to be meant."""
        a, columns, rows = self._arrays, self._state.columns, self._state.rows
        status = self._highs.passModel(
            *(columns, rows, self._state.entries, ROW_WISE, MINIMISE, 0.0),
            *(a["cost"], a["column_lower"], a["column_upper"], a["row_lower"], a["row_upper"]),
            *(a["row_starts"], a["matrix_column"], a["matrix"], self._continuous),
        )
        if status == highspy.HighsStatus.kError:
            return False
        self._simplex.set_basis(a["column_basic"][:columns], a["row_basic"][:rows])
        return True
