"""An NLP's linearisation in units in which its variables and rows are of order one."""

import numpy as np

from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.qp.convex import ConvexQps
from fslp_rt.solver.qp.curvature import Curvature
from fslp_rt.solver.qp.kkt import Kkt
from fslp_rt.solver.solution import Stats
from fslp_rt.values import Array

# A variable keeps this share of its last size, so that it does not crawl through zero.
_KEPT = 0.7
# One that makes up less than this share of its rows is most likely larger than it has been so far.
_LEAST_SHARE, _MOST_GROWTH = 0.01, 100.0
HELD, FIRMEST = 1e4, 1e10
"""Weights in a distance: of what is at a bound, and of what must not move at all."""


class Scaled:
    """A step is `sizes` times a scaled step, and a fixed variable has no size.

    `lower`, `upper` and `units` are for the variables and then the rows.
    """

    sizes: Array
    row_sizes: Array
    units: Array

    def __init__(self, nlp: Nlp, curvature: Curvature, given: Array | None) -> None:
        """The variables' sizes are found from the problem, unless they are `given`."""
        self.nlp, self.curvature, self.kkt, self._given = nlp, curvature, Kkt(nlp, curvature), given
        self.solvers = ConvexQps(self.kkt)

    def pose(self, bounds: Bounds) -> None:
        self.solvers.forget()
        self.bounds, self._widths = bounds, bounds.ubx - bounds.lbx
        self.lower, self.upper = (
            np.append(bounds.lbx, bounds.lbg),
            np.append(bounds.ubx, bounds.ubg),
        )
        self.is_equality, self.sizes = bounds.lbg == bounds.ubg, np.zeros(len(bounds.lbx))

    def linearise(self, x: Array, stats: Stats, rescale: bool = True) -> bool:
        """Put the Jacobian into `kkt`. False unless it is finite, but for fixed variables."""
        stats.jacobian_evaluations += 1
        nlp = self.nlp
        nlp.linearise(x)
        jacobian = np.where(self._widths[nlp.columns] > 0, nlp.jacobian, 0.0)
        if not np.isfinite(jacobian).all():
            return False
        if rescale:
            self.sizes = sizes = self._sizes_at(x, jacobian)
            self.row_sizes = self._row_sizes(jacobian * sizes[nlp.columns])
            self.units = np.append(np.where(sizes > 0, sizes, 1.0), self.row_sizes)
            self._factors = sizes[nlp.columns] / self.row_sizes[nlp.rows]
        self.kkt.jacobian[:] = jacobian * self._factors
        return True

    def step_bounds(self, point: Point) -> tuple[Array, Array]:
        """On a scaled step from `point`, and on the change of the rows."""
        values = np.append(point.x, point.g)
        return (self.lower - values) / self.units, (self.upper - values) / self.units

    def rooms(self, point: Point) -> Array:
        """How far each variable and row is from its nearer bound."""
        lowest, highest = self.step_bounds(point)
        return np.maximum(np.minimum(-lowest, highest), 0.0)

    def weights(self, rooms: Array, reach: float) -> Array:
        """For a distance in which what is within `reach` of a bound weighs more, and so stays."""
        n, weights = self.kkt.n, np.minimum((reach / (rooms + 1e-30)) ** 2, HELD)
        on_rows = np.where(weights[n:] > 1, weights[n:], 1e-20)
        return np.append(1 + weights[:n], np.where(self.is_equality, FIRMEST, on_rows))

    def factorise_distance(self, weights: Array, stats: Stats) -> None:
        kkt, n = self.kkt, self.kkt.n
        kkt.hessian[:], kkt.diagonal[:n], kkt.diagonal[n:] = 0.0, weights[:n], -1 / weights[n:]
        stats.pivots += 1
        kkt.factorise()

    def _sizes_at(self, x: Array, jacobian: Array) -> Array:
        if self._given is not None:
            return self._given * (self._widths > 0)
        nlp = self.nlp
        sizes = np.minimum(np.maximum(np.maximum(np.abs(x), 1.0), _KEPT * self.sizes), self._widths)
        terms = jacobian * sizes[nlp.columns]
        shares = terms / self._row_sizes(terms)[nlp.rows]
        share = np.sqrt(np.bincount(nlp.columns, shares**2, len(x)))
        growth = np.where(share > 0, np.clip(_LEAST_SHARE / share, 1, _MOST_GROWTH), 1)
        return np.minimum(sizes * growth, self._widths)

    def _row_sizes(self, terms: Array) -> Array:
        squares = np.bincount(self.nlp.rows, terms**2, self.nlp.row_count)
        return np.where(squares > 0, np.sqrt(squares), 1.0)
