"""The trust-region LP with a rule for ties: anchored variables move no further than they must.

A variable with no cost and no trust region, such as a separating hyperplane, leaves the LP a whole
face of solutions, and the simplex method returns some corner of it. Jumps between those corners
are as large in a small trust region as in a wide one, so the feasibility iterations fail until
the radius has collapsed. A tiny cost on the distance from the last solution picks the nearest.
"""

import numpy as np
from numpy.typing import NDArray

from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# HiGHS takes a cost below 1e-7 for zero. Where less than this matters, all costs are scaled up.
_VISIBLE_COST = 1e-6
# Over a step longer than this, even an invisible slope adds up.
_LONG_STEP, _HIGHEST_COST = 100.0, 1e6


class AnchoredProgram(SparseProgram):
    """An anchored variable has two columns: its own rises from the anchor, and a twin falls."""

    def __init__(self, nlp: Nlp, options: Options, cost_of_moving: float) -> None:
        super().__init__(nlp, options)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        self._least_scale = max(1.0, _VISIBLE_COST / cost_of_moving) if cost_of_moving else 1.0
        self._cost_of_moving, self._cost_scale = cost_of_moving * self._least_scale, 1.0
        self._lay_out(np.zeros(0, dtype=np.int64))

    def choose(self, anchored: NDArray[np.bool_]) -> None:
        """Say which variables are anchored. Another choice than the last loses the basis."""
        chosen = np.flatnonzero(anchored & (self._cost_of_moving > 0))
        if not np.array_equal(chosen, self._anchored):
            self._lay_out(chosen)
            self.forget()

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        nlp, anchored = self._nlp, self._anchored
        self._lowest, self._highest = bounds.lbx[anchored], bounds.ubx[anchored]
        self._anchor = np.zeros(len(anchored))
        lower, upper = np.append(bounds.lbx, self._anchor), np.append(bounds.ubx, self._anchor)
        lower[self._paired], upper[self._paired] = self._paired_bounds()

        reach = np.maximum(-bounds.lbx, bounds.ubx)
        long_steps = reach[np.isfinite(reach)].max(initial=0.0) / _LONG_STEP
        room = _HIGHEST_COST / max(np.abs(nlp.gradient).max(), 1e-100)
        self._cost_scale = self._least_scale * max(1.0, min(long_steps, room))
        cost = self._cost_scale * np.append(nlp.gradient, nlp.gradient[anchored])
        cost[anchored] += self._cost_of_moving
        cost[self._twins] -= self._cost_of_moving
        rows, entries = nlp.rows[self._entries], nlp.jacobian[self._entries]
        paired = Bounds(lower, upper, bounds.lbg, bounds.ubg)
        self._pass_model(cost, paired, self._starts, rows, entries)

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        """Also moves the anchor to the last solution, so that a correction is the smallest."""
        super().set_row_bounds(lower, upper)
        self._highs.changeColsBounds(len(self._paired), self._paired, *self._paired_bounds())

    def solve(self, stats: Stats, expect_feasible: bool = False) -> Work[Array | None]:
        columns = yield from super().solve(stats, expect_feasible)
        if columns is None:
            return None
        step = columns[: self._nlp.variable_count]
        step[self._anchored] += columns[self._twins]
        self._anchor = np.clip(step[self._anchored], self._lowest, self._highest)
        return step

    def step_multipliers(self) -> Array:
        columns = super().step_multipliers() / self._cost_scale
        # The costs of moving up and down cancel in the mean.
        columns[self._anchored] = (columns[self._anchored] + columns[self._twins]) / 2
        return columns[: self._nlp.variable_count]

    def row_multipliers(self) -> Array:
        return super().row_multipliers() / self._cost_scale

    def _lay_out(self, anchored: NDArray[np.int64]) -> None:
        nlp, self._anchored = self._nlp, anchored
        self._twins = nlp.variable_count + np.arange(len(anchored))
        self._paired = np.append(anchored, self._twins).astype(np.int32)
        twin_entries = np.flatnonzero(np.isin(nlp.columns, anchored))
        self._entries = np.append(np.arange(len(nlp.rows)), twin_entries)
        twin_ends = len(nlp.rows) + np.diff(nlp.column_starts)[anchored].cumsum()
        self._starts = np.append(nlp.column_starts, twin_ends).astype(np.int32)
        self._anchor = self._lowest = self._highest = np.zeros(len(anchored))

    def _paired_bounds(self) -> tuple[Array, Array]:
        return (
            np.append(self._anchor, self._lowest - self._anchor),
            np.append(self._highest, np.zeros(len(self._anchor))),
        )
