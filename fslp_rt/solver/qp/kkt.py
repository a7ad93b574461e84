"""The symmetric system [[H, J'], [J, 0]] + diagonal, on QDLDL's sparse factorisation."""

import numpy as np
import qdldl
from scipy.sparse import csc_matrix

from fslp_rt.solver.nlp import Nlp
from fslp_rt.solver.qp.assembled import Assembled
from fslp_rt.solver.qp.curvature import Curvature
from fslp_rt.values import Array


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
        self.nlp, self.curvature = nlp, curvature
        self._halves = np.where(curvature.rows == curvature.columns, 0.5, 1.0)
        mirrored = np.flatnonzero(above != beside)
        self._upper = Assembled(above, beside, np.arange(len(above)), (n + m, n + m))
        self._whole = Assembled(
            np.append(above, beside[mirrored]),
            np.append(beside, above[mirrored]),
            np.append(np.arange(len(above)), mirrored),
            (n + m, n + m),
        )
        self.diagonal[:] = 1.0  # Any regular matrix will do to find the order of the pivots.
        self._factor = qdldl.Solver(self._upper.of(self._entries), upper=True)

    def factorise(self) -> None:
        self._matrix: csc_matrix | None = None
        self._factor.update(self._upper.of(self._entries), upper=True)

    def is_convex(self) -> bool:
        """Whether the variables' part, as factorised, is positive definite along the rows' part."""
        pivots = self._factor.factors()[1]
        # A pivot of zero ends the factorisation.
        return bool(
            np.count_nonzero(pivots > 0) == self.n and np.count_nonzero(pivots < 0) == self.m
        )

    def solve(self, right: Array, guess: Array | None = None) -> Array:
        """The error is in proportion to the distance from `guess`."""
        if guess is None:
            return np.asarray(self._factor.solve(right))
        if self._matrix is None:
            self._matrix = self._whole.of(self._entries)
        return np.asarray(guess + self._factor.solve(right - self._matrix @ guess))

    def rows_at(self, step: Array) -> Array:
        """J step."""
        terms = self.jacobian * step[self.nlp.columns]
        return np.asarray(np.bincount(self.nlp.rows, terms, self.m), float)

    def bend(self, step: Array) -> float:
        """Half of step' H step."""
        products = step[self.curvature.rows] * step[self.curvature.columns]
        return float((self._halves * self.hessian) @ products)
