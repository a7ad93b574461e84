"""A sparse QP that need not be convex.

    minimise cost.d + d'(H + damping) d / 2   with   lower <= [d, J d] <= upper

H and J are those in a `Kkt`. Where H bends the wrong way, the damping grows until it does not.
"""

from dataclasses import dataclass

import numpy as np

from fslp_rt.solver.qp.convex import ConvexQps
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# The factorisation does not pivot, so the diagonal is kept this far from zero.
_STEADYING = 1e-8
_FIRST_DAMPING, _DAMPING_GROWTH, _MOST_DAMPING = 1e-6, 10.0, 1e12
_MOST_SOLVES, _INVERSE_ITERATIONS = 4, 30
# Until the solution is known, it is taken to lie this share of its length inside each bound.
_PUSH = 0.1
_TOUCHING = 1e-12


@dataclass(frozen=True, slots=True)
class Expected:
    """Roughly what the solution will be like."""

    length: float
    gain: float
    multipliers: Array | None = None
    damping: float = 0.0


class Qp:
    """`multipliers`, like the bounds, are for the variables and then the rows. They are positive
    at an upper bound."""

    def __init__(
        self, solvers: ConvexQps, cost: Array, lower: Array, upper: Array, softness: float = 0.0
    ) -> None:
        """With some `softness`, H is zero and the damping is 1, and a row may be violated at the
        cost of its square over twice the softness."""
        self._kkt, self._cost, self._lower, self._upper = solvers.kkt, cost, lower, upper
        self._softness, self.damping = softness, float(softness > 0)
        n, is_fixed = self._kkt.n, lower == upper
        self._convex = solvers.fitting(is_fixed[n:], softness > 0)
        # Bound k says that signs[k] * [d, J d][at[k]] is at least limits[k].
        below, above = (np.flatnonzero(np.isfinite(side) & ~is_fixed) for side in (lower, upper))
        self._at = np.append(below, above)
        self._signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._limits = np.append(lower[below], -upper[above])
        self._own_stiffness = np.append(is_fixed[:n], np.where(is_fixed[n:], 1e30, 1e-30))
        self._first_damping = _FIRST_DAMPING

    def gain_of(self, step: Array) -> float:
        """Without the damping."""
        return -float(self._cost @ step) - self._kkt.bend(step)

    def solve(self, stats: Stats, expected: Expected | None = None) -> Work[bool]:
        """What is `expected` shows which bounds will hold the step. H need not be convex across
        those. Afterwards the `Kkt` is factorised, with the bounds that do hold it."""
        stats.lp_solves += 1
        if expected is not None and not self._damp_for(expected, stats):
            return False
        for _ in range(_MOST_SOLVES):
            yield
            before = self.damping
            if not (self._solve_convex(stats) and self._factorise(stats)):
                return False
            if self._softness or (self.damping == before and not self._ease(stats)):
                break
        return True

    def downhill_bend(self) -> Array | None:
        """A step to a bound along which H bends down, if one is found. It leads off a saddle."""
        kkt, n = self._kkt, self._kkt.n
        if not self.damping:
            return None
        way = np.append(np.sin(np.arange(1, n + 1) ** 2), np.zeros(kkt.m))
        way[:n] *= self._lower[:n] < self._upper[:n]
        for _ in range(_INVERSE_ITERATIONS):
            way[:n] = kkt.solve(way)[:n]
            way /= np.abs(way).max()
        if not kkt.bend(way[:n]) < 0:
            return None
        rates = self._signs * np.append(way[:n], kkt.rows_at(way[:n]))[self._at]
        usage = rates / (1e-9 - self._limits)
        steps = [
            way[:n] / max(-usage.min(initial=0), 1e-3),
            -way[:n] / max(usage.max(initial=0), 1e-3),
        ]
        return max(steps, key=self.gain_of)

    def _damp_for(self, expected: Expected, stats: Stats) -> bool:
        at, self._first_damping = self._at, max(_FIRST_DAMPING, expected.damping / _DAMPING_GROWTH)
        widths = np.minimum(expected.length, (self._upper - self._lower)[at])
        slacks = np.maximum(-self._limits, _PUSH * widths)
        duals = expected.gain / max(len(at), 1) / slacks
        if expected.multipliers is not None:
            duals = np.maximum(duals, -self._signs * expected.multipliers[at])
        self._hold(duals / slacks)
        return self._factorise(stats)

    def _solve_convex(self, stats: Stats) -> bool:
        n, given = self._kkt.n, (self._cost, self._lower, self._upper)
        step, self.multipliers = self._convex.solve(*given, self.damping, self._softness)
        stats.pivots += self._convex.iterations
        self.step = np.clip(step, self._lower[:n], self._upper[:n])
        rows = self._kkt.rows_at(step) - self._softness * self.multipliers[n:]
        slacks = self._signs * np.append(step, rows)[self._at] - self._limits
        duals = -self._signs * self.multipliers[self._at]
        self._hold(np.maximum(duals, _TOUCHING) / np.maximum(slacks, _TOUCHING))
        return bool(np.isfinite(step).all() and np.isfinite(self.multipliers).all())

    def _hold(self, weights: Array) -> None:
        """Each bound is as stiff as its multiplier over its slack."""
        self._stiffness = np.bincount(self._at, weights, len(self._lower)) + self._own_stiffness

    def _ease(self, stats: Stats) -> bool:
        """Lower a damping that holds the step back, if the bounds that now hold it allow that."""
        step, needed = self.step, self.damping
        if not needed * (step @ step) > abs(self.gain_of(step)) / 2:
            return False
        self.damping /= _DAMPING_GROWTH**2
        return self._factorise(stats) and self.damping <= 0.9 * needed

    def _factorise(self, stats: Stats) -> bool:
        kkt, n = self._kkt, self._kkt.n
        kkt.diagonal[n:] = -(self._softness + _STEADYING) - 1 / self._stiffness[n:]
        while self.damping <= _MOST_DAMPING:
            kkt.diagonal[:n] = self._stiffness[:n] + (self.damping + _STEADYING)
            stats.pivots += 1
            kkt.factorise()
            if self._softness or kkt.is_convex():
                return True
            self.damping = _DAMPING_GROWTH * self.damping or self._first_damping
        return False
