"""Steps for FSLP's outer loop that know the Lagrangian's curvature.

Where the active constraints determine the solution, the QP has the LP's solution. Elsewhere it is
Newton's step along them, where the LP would go from corner to corner of the trust region.
"""

import math

import numpy as np

from fslp_rt.solver.fslp import Run
from fslp_rt.solver.nlp import Point
from fslp_rt.solver.qp.program import Expected, Qp
from fslp_rt.solver.qp.projection import project
from fslp_rt.solver.qp.scaled import Scaled
from fslp_rt.solver.solution import Stop
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# For the first multipliers, what is within this of a bound counts as active.
_ACTIVE = 0.01
# The size of f is that of its slopes, but no less than this share of its curvature.
_OF_THE_CURVATURE = 0.01


class QuadraticSteps:
    edge = 0.8  # An interior point stops short of it.

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self._n = scaled, scaled.kkt.n
        self.forget()

    def forget(self) -> None:
        self._multipliers: Array | None = None
        self._length, self._gain, self._damping = math.inf, math.inf, 0.0

    def begin(self, run: Run) -> float:
        """Returns by how much f changes over the variables' sizes."""
        self._is_fresh = self._linearise(run)
        return self._f_size if self._is_fresh else 1.0

    def propose(self, run: Run, relinearise: bool) -> Work[tuple[Array, float] | Stop]:
        is_fresh, self._is_fresh = self._is_fresh, False
        if relinearise and not (is_fresh or self._linearise(run)):
            return Stop.BAD_EVALUATION
        scaled, f_size, length = self._scaled, self._f_size, min(run.radius, self._length)
        qp, tolerance = self._posed(run), run.options.optimality_tol / f_size
        last = None if self._multipliers is None else self._multipliers * scaled.units / f_size
        expected = Expected(length, min(length, self._gain / f_size), last, self._damping)
        if not (yield from qp.solve(run.stats, expected)):
            self.forget()
            return Stop.LP_FAILED
        step = qp.step
        if qp.gain_of(step) <= tolerance and (bend := qp.downhill_bend()) is not None:
            step = max(step, bend, key=qp.gain_of)
        gain = qp.gain_of(step)
        self._multipliers = qp.multipliers * f_size / scaled.units
        self._length, self._damping = max(np.abs(step).max(), 1e-6), qp.damping
        self._gain = max(gain, 1e-10) * f_size
        self._planned = run.best.g + scaled.kkt.rows_at(step) * scaled.row_sizes
        return step * scaled.sizes, gain * f_size

    def make_feasible(self, run: Run, step: Array) -> Work[Point | None]:
        return project(self._scaled, run.best.x + step, self._planned, run.options, run.stats)

    def step_multipliers(self) -> Array:
        assert self._multipliers is not None
        return self._multipliers[: self._n]

    def row_multipliers(self) -> Array:
        assert self._multipliers is not None
        return self._multipliers[self._n :]

    def _posed(self, run: Run) -> Qp:
        scaled, bounds = self._scaled, run.step_bounds()
        scaled.kkt.jacobian[:], scaled.kkt.hessian[:] = self._jacobian, self._hessian
        lower = np.append(bounds.lbx, np.where(scaled.is_equality, 0.0, bounds.lbg))
        upper = np.append(bounds.ubx, np.where(scaled.is_equality, 0.0, bounds.ubg))
        return Qp(scaled.solvers, self._cost, lower / scaled.units, upper / scaled.units)

    def _linearise(self, run: Run) -> bool:
        scaled, x, curvature = self._scaled, run.best.x, self._scaled.curvature
        if not scaled.linearise(x, run.stats):
            return False
        sizes = scaled.sizes
        cost = np.where(sizes > 0, scaled.nlp.gradient * sizes, 0.0)
        if not np.isfinite(cost).all():
            return False
        run.scale = np.where(np.isfinite(run.scale), scaled.units[: self._n], math.inf)
        on_rows = (
            self._balancing(cost, run) if self._multipliers is None else self.row_multipliers()
        )
        hessian = curvature.at(x, scaled.nlp.parameters, on_rows)
        hessian *= sizes[curvature.rows] * sizes[curvature.columns]
        bend = _OF_THE_CURVATURE * np.abs(hessian).max(initial=0.0)
        self._f_size = float(max(np.abs(cost).max(), bend)) or 1.0
        self._cost, self._hessian = cost / self._f_size, hessian / self._f_size
        self._jacobian = scaled.kkt.jacobian.copy()
        return True

    def _balancing(self, cost: Array, run: Run) -> Array:
        """The rows' multipliers that come nearest to cancelling the cost."""
        scaled = self._scaled
        scaled.factorise_distance(scaled.weights(scaled.rooms(run.best), _ACTIVE), run.stats)
        solution = scaled.kkt.solve(np.append(-cost, np.zeros(scaled.kkt.m)))
        return solution[self._n :] / scaled.row_sizes
