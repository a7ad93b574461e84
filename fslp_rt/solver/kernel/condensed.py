"""The arrays of the condensed LP, and HiGHS for when the kernel's own simplex gives up."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.native.structs import doubles, ints
from fslp_rt.solver.kernel.binding import HEADER
from fslp_rt.solver.lp.simplex import MINIMISE, ROW_WISE, Simplex, Status
from fslp_rt.solver.nlp import Nlp
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import finish

_DEFINING, _COLUMN, _CANDIDATE = map(HEADER.enum("Role").get, ("DEFINING", "COLUMN", "CANDIDATE"))
# A solve that needs more pivots than this, for each possible column, is cycling.
_PIVOTS_PER_COLUMN = 10


@dataclass(frozen=True)
class Elimination:
    """Equality row `rows[i]` defines `variables[i]`, given the free variables and earlier ones."""

    rows: NDArray[np.int64]
    variables: NDArray[np.int64]


class CondensedProgram:
    """Keeps its basis from one solve to the next."""

    def __init__(self, nlp: Nlp, options: Options, elimination: Elimination) -> None:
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
        # Room for a dense LP with every row; only the pages that are touched become resident.
        self.most_columns = columns = n - eliminated
        self.arrays = {
            **{"jacobian": nlp.entries, "gradient": nlp.gradient},
            **{name: array.astype(np.int32) for name, array in structure.items()},
            **doubles(len(keys), "by_row"),
            **doubles(n, "adjoint", "inverse_pivot", "cost", "solution"),
            **doubles(n, "reduced_cost", "position", "ratio"),
            **doubles(
                m + n, "lower", "upper", "value", "excess", "low", "high", "span", "activity"
            ),
            **ints(m + n, "tight", "wanted", "origin", "row_starts", "basic", "place"),
            **ints(n, "nonbasic", "candidate"),
            **doubles(m * (columns + 8), "matrix", "tableau"),
            **ints(m * columns, "matrix_column"),
        }
        sizes = {
            "n": n,
            "m": m,
            "eliminated": eliminated,
            "most_pivots": _PIVOTS_PER_COLUMN * columns,
        }
        self.state = HEADER.struct(
            "Condensed", self.arrays, tolerance=options.feasibility_tol / 10, **sizes
        )
        self.step = self.arrays["value"][m:]
        self._is_column, self._highs = role == _COLUMN, Simplex(options, m + n)
        self.forget()

    def forget(self) -> None:
        """Start the next solve cold."""
        self.arrays["tight"][:] = self._is_column

    def reorder(self, heirs: NDArray[np.int64]) -> None:
        """Constraint c takes the place of `heirs[c]` in the basis, or starts afresh for -1."""
        tight = self.arrays["tight"]
        tight[:] = np.where(heirs < 0, self._is_column, tight[heirs])

    def solve_with_highs(self, budget: Budget) -> bool:
        """The small LP as it stands."""
        a, columns, rows = self.arrays, self.state.columns, self.state.rows
        low, high = a["low"], a["high"]
        status = self._highs.highs.passModel(
            *(columns, rows, self.state.entries, ROW_WISE, MINIMISE, 0.0),
            *(a["cost"], low, high, low[columns:], high[columns:]),
            *(a["row_starts"], a["matrix_column"], a["matrix"], np.zeros(columns, dtype=np.int32)),
        )
        self.forget()
        # HiGHS refuses huge numbers, and would then solve the LP that it held before.
        if status == highspy.HighsStatus.kError:
            return False
        if finish(self._highs.solve(Stats(), expect_feasible=False), budget) != Status.kOptimal:
            return False
        a["solution"][:columns] = self._highs.highs.getSolution().col_value
        return True
