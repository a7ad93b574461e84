"""Solves a convex QP on the matrices of a `Kkt`, with PIQP."""

import numpy as np
import piqp

from fslp_rt.solver.qp.assembled import Assembled
from fslp_rt.solver.qp.kkt import Kkt
from fslp_rt.values import Array

# The gain must be known well within the default `optimality_tol` of 1e-8. A soft QP is solved
# roughly, which keeps it off the bounds: on those, the dynamics of a final time of zero are flat.
_TOLERANCE, _SOFT_TOLERANCE, _MOST_ITERATIONS = 1e-10, 1e-2, 40
# In the variables' sizes: no step is as long.
_FAR = 1e6


class ConvexQp:
    """For one choice of the rows that are equalities. A soft one has a slack for each row."""

    def __init__(self, kkt: Kkt, is_equality: np.ndarray, is_soft: bool) -> None:
        self._kkt, self.is_equality, self._is_other = kkt, is_equality, ~is_equality
        nlp, curvature, slacks = kkt.nlp, kkt.curvature, np.arange(kkt.m * is_soft)
        every = np.arange(size := kkt.n + len(slacks))
        rows, columns = np.append(curvature.rows, every), np.append(curvature.columns, every)
        self._hessian = Assembled(rows, columns, np.arange(len(rows)), (size, size))
        rows, columns = np.append(nlp.rows, slacks), np.append(nlp.columns, kkt.n + slacks)
        self._parts = []
        for is_chosen in (self.is_equality, self._is_other):
            source, renumbered = np.flatnonzero(is_chosen[rows]), np.cumsum(is_chosen) - 1
            shape = int(is_chosen.sum()), size
            self._parts.append(Assembled(renumbered[rows[source]], columns[source], source, shape))
        self._ones, self._tolerance = (
            np.ones(len(slacks)),
            _SOFT_TOLERANCE if is_soft else _TOLERANCE,
        )
        self.forget()

    def forget(self) -> None:
        """PIQP keeps a trace of rounding from one update to the next."""
        self._solver = piqp.SparseSolver()
        self._load, settings = self._solver.setup, self._solver.settings
        settings.max_iter = _MOST_ITERATIONS
        for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
            setattr(settings, name, self._tolerance)

    @property
    def iterations(self) -> int:
        return int(self._solver.result.info.iter)

    def solve(
        self, cost: Array, lower: Array, upper: Array, damping: float, softness: float
    ) -> tuple[Array, Array]:
        """The step, and the multipliers of the variables and then the rows. See `Qp`."""
        kkt, n, ones, equal, other = (
            self._kkt,
            self._kkt.n,
            self._ones,
            self.is_equality,
            self._is_other,
        )
        # A fixed variable is in no row, so some curvature keeps it at zero as well as its bounds.
        is_fixed, slacks = lower[:n] == upper[:n], np.inf * ones
        lower, upper = _within_reach(lower, upper, n)
        hessian = self._hessian.of(np.concatenate([kkt.hessian, damping + is_fixed, ones]))
        jacobian = np.append(kkt.jacobian, softness**0.5 * ones)
        equalities, others = (part.of(jacobian) for part in self._parts)
        self._load(
            *(hessian, np.append(cost, 0 * ones), equalities, lower[n:][equal]),
            *(others, lower[n:][other], upper[n:][other]),
            np.append(np.where(is_fixed, -np.inf, lower[:n]), -slacks),
            np.append(np.where(is_fixed, np.inf, upper[:n]), slacks),
        )
        self._load = self._solver.update
        self._solver.solve()
        found, multipliers = self._solver.result, np.empty(len(lower))
        multipliers[:n] = (found.z_bu - found.z_bl)[:n]
        multipliers[n:][equal], multipliers[n:][other] = found.y, found.z_u - found.z_l
        return np.array(found.x[:n]), multipliers


def _within_reach(lower: Array, upper: Array, n: int) -> tuple[Array, Array]:
    """Without the bounds that no step can meet, which would spoil PIQP's accuracy. Each row of the
    Jacobian has length 1."""
    longest = np.maximum(-lower[:n], upper[:n])
    reach = min(float(np.sqrt(longest @ longest)), _FAR)
    is_loose = lower < upper
    no_floor, no_ceiling = is_loose & (lower < -reach), is_loose & (upper > reach)
    upper = np.where(no_ceiling, np.inf, upper)
    upper[n:][(no_floor & no_ceiling)[n:]] = 2 * reach  # PIQP prints a warning for a free row.
    return np.where(no_floor, -np.inf, lower), upper


class ConvexQps:
    """Keeps the last soft one and the last hard one, since setting one up costs a solve."""

    def __init__(self, kkt: Kkt) -> None:
        self.kkt, self._last = kkt, dict[bool, ConvexQp]()

    def fitting(self, is_equality: np.ndarray, is_soft: bool) -> ConvexQp:
        last = self._last.get(is_soft)
        if last is None or (last.is_equality != is_equality).any():
            last = self._last[is_soft] = ConvexQp(self.kkt, is_equality, is_soft)
        return last

    def forget(self) -> None:
        for each in self._last.values():
            each.forget()
