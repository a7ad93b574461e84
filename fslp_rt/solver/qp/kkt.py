"""The symmetric system [[H, J'], [J, 0]] + diagonal, on CasADi's sparse LDL factorisation."""

import contextlib
import io
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from fslp_rt.native.functions import BufferedFunction
from fslp_rt.solver.nlp import Nlp
from fslp_rt.solver.qp.curvature import Curvature
from fslp_rt.values import Array

# Past this many multiplications, writing a factorisation out takes longer than it saves.
_MOST_WRITTEN_OUT = 100_000


class Kkt:
    """Fill `hessian`, `jacobian` and `diagonal`, then `factorise`. Variables come before rows."""

    def __init__(self, nlp: Nlp, curvature: Curvature) -> None:
        self.n, self.m = n, m = nlp.variable_count, nlp.row_count
        every, count = np.arange(n + m), len(curvature.rows)
        above = np.concatenate([curvature.rows, nlp.columns, every])
        beside = np.concatenate([curvature.columns, n + nlp.rows, every])
        self._entries = np.zeros(len(above))
        self.hessian, self.jacobian, self.diagonal = np.split(
            self._entries, [count, count + len(nlp.rows)]
        )
        self._nlp, self._curvature = nlp, curvature
        self._halves = np.where(curvature.rows == curvature.columns, 0.5, 1.0)
        mirrored = np.flatnonzero(above != beside)
        rows, columns = np.append(above, beside[mirrored]), np.append(beside, above[mirrored])
        source = np.append(np.arange(len(above)), mirrored)
        places, place = np.unique(columns * (n + m) + rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(n + m + 1) * (n + m))
        pattern = ca.Sparsity(n + m, n + m, starts.tolist(), (places % (n + m)).tolist())
        lengths = np.bincount(np.array(pattern.ldl(True)[0].row(), dtype=np.int64))
        kind = _WrittenOut if lengths @ lengths <= _MOST_WRITTEN_OUT else _Looped
        self._factor = kind(_Layout(pattern, source, place), self._entries)

    def factorise(self) -> bool:
        """Whether the variables' part is positive definite along the rows' part."""
        return self._factor.count_negative_pivots() == self.m

    def solve(self, right: Array, guess: Array | float = 0.0) -> Array:
        """The error is in proportion to the distance from `guess`."""
        return self._factor.solve(right, guess)

    def rows_at(self, step: Array) -> Array:
        """J step."""
        terms = self.jacobian * step[self._nlp.columns]
        return np.asarray(np.bincount(self._nlp.rows, terms, self.m), float)

    def bend(self, step: Array) -> float:
        """Half of step' H step."""
        products = step[self._curvature.rows] * step[self._curvature.columns]
        return float((self._halves * self.hessian) @ products)


class _Layout(NamedTuple):
    """Entry `source[k]` is added to nonzero `place[k]` of the `pattern`."""

    pattern: ca.Sparsity
    source: NDArray[np.int64]
    place: NDArray[np.int64]


class _WrittenOut:
    """As expressions on fixed buffers, since converting a matrix costs more than factorising it."""

    def __init__(self, layout: _Layout, entries: Array) -> None:
        pattern, source, place = layout
        symbols, size = ca.SX.sym("entries", len(entries)), pattern.size1()
        gather = ca.Sparsity.triplet(pattern.nnz(), len(entries), place.tolist(), source.tolist())
        matrix = ca.SX(pattern, ca.DM(gather, 1) @ symbols)
        pivots, triangle, order = ca.ldl(matrix, True)
        factor = ca.Function("factorise", [symbols], [pivots, triangle])
        self._factorise = BufferedFunction(factor, [entries])
        pivots, triangle = ca.SX.sym("pivots", size), ca.SX.sym("triangle", triangle.sparsity())
        right, guess = ca.SX.sym("right", size), ca.SX.sym("guess", size)
        solution = guess + ca.ldl_solve(right - matrix @ guess, pivots, triangle, order)
        solve = ca.Function("solve", [symbols, pivots, triangle, right, guess], [solution])
        self._solve = BufferedFunction(solve, [entries, *self._factorise.outputs])

    def count_negative_pivots(self) -> int:
        self._factorise.evaluate()
        return int(np.count_nonzero(~(self._factorise.outputs[0] > 0)))

    def solve(self, right: Array, guess: Array | float) -> Array:
        solve = self._solve
        solve.inputs[-2][:], solve.inputs[-1][:] = right, guess
        solve.evaluate()
        return solve.outputs[0].copy()


class _Looped:
    def __init__(self, layout: _Layout, entries: Array) -> None:
        pattern, source, place = layout
        self._pattern, self._entries, self._source, self._place = pattern, entries, source, place
        self._solver = ca.Linsol("kkt", "ldl", pattern)
        self._rows, self._columns = np.array(pattern.get_triplet())

    def count_negative_pivots(self) -> int:
        self._values = np.bincount(self._place, self._entries[self._source])
        self._matrix = ca.DM(self._pattern, self._values.tolist())
        with contextlib.redirect_stderr(io.StringIO()):  # It warns of each zero pivot.
            self._solver.nfact(self._matrix)
        return int(self._solver.neig(self._matrix))

    def solve(self, right: Array, guess: Array | float) -> Array:
        guess = np.broadcast_to(guess, len(right))
        right = right - np.bincount(self._rows, self._values * guess[self._columns])
        return np.asarray(guess + self._solver.solve(self._matrix, right.tolist()).full().ravel())
