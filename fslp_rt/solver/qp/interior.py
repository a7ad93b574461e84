"""A sparse QP by Mehrotra's interior-point method, to no more accuracy than the step deserves.

    minimise cost.d + d'(H + damping) d / 2   with   lower <= [d, J d] <= upper

H and J are those in a `Kkt`. Where H bends the wrong way, the damping grows until it does not.
"""

from dataclasses import dataclass

import numpy as np

from fslp_rt.solver.qp.kkt import Kkt
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import Work
from fslp_rt.values import Array

# The factorisation does not pivot, so the diagonal is kept this far from zero. That only slows the
# steps, and does not move the solution.
_STEADYING = 1e-8
_FIRST_DAMPING, _DAMPING_GROWTH, _MOST_DAMPING = 1e-6, 10.0, 1e12
_TO_THE_BOUNDARY, _MOST_STEPS, _MOST_EASINGS = 0.995, 40, 3
# The start lies this share of the expected length inside each bound.
_PUSH = 0.1
# The share of the start's own error that may be left, and that a change of damping brings back.
_LEFT, _UNSETTLED = 1e-3, 1e-2
_INVERSE_ITERATIONS = 30


@dataclass(frozen=True, slots=True)
class Expected:
    """Roughly what the solution will be like."""

    length: float
    gain: float
    multipliers: Array | None = None
    damping: float = 0.0


class Qp:
    """`multipliers`, like the bounds, are for the variables and then the rows."""

    def __init__(
        self,
        kkt: Kkt,
        cost: Array,
        lower: Array,
        upper: Array,
        expected: Expected,
        softness: float = 0.0,
    ) -> None:
        """With some `softness`, the damping is 1, and a row may be violated at the cost of its
        square over twice the softness."""
        self._kkt, self._cost, self._lower, self._upper = kkt, cost, lower, upper
        self._softness, self.damping = softness, float(softness > 0)
        self._first_damping = max(_FIRST_DAMPING, expected.damping / _DAMPING_GROWTH)
        n, is_fixed = kkt.n, lower == upper
        # Bound k says that signs[k] * [d, J d][at[k]] is at least limits[k].
        below, above = (np.flatnonzero(np.isfinite(side) & ~is_fixed) for side in (lower, upper))
        self._at = at = np.append(below, above)
        self._signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._limits = np.append(lower[below], -upper[above])
        self._pairs, self._change = np.empty((2, 2 * len(at)))
        self._slacks, self._duals = slacks, duals = np.split(self._pairs, 2)
        slacks[:] = np.maximum(
            -self._limits, _PUSH * np.minimum(expected.length, (upper - lower)[at])
        )
        duals[:] = expected.gain / max(len(at), 1) / slacks
        # The step, and then the rows' multipliers.
        self._point = np.zeros(len(lower))
        if expected.multipliers is not None:
            np.maximum(duals, -self._signs * expected.multipliers[at], out=duals)
            self._point[n:] = expected.multipliers[n:]
        self._own_stiffness = np.append(is_fixed[:n], np.where(is_fixed[n:], 1e30, 1e-30))
        self._constant = np.append(-cost, np.where(is_fixed[n:], lower[n:], 0.0))
        self._steadying = np.repeat([_STEADYING, -_STEADYING], [n, kkt.m])
        self._give, self._left = np.ones(len(lower)), 1.0

    @property
    def step(self) -> Array:
        n = self._kkt.n
        return np.clip(self._point[:n], self._lower[:n], self._upper[:n])

    @property
    def multipliers(self) -> Array:
        """Positive at an upper bound."""
        n = self._kkt.n
        on_bounds = np.bincount(self._at, -self._signs * self._duals, len(self._point))
        return np.append(on_bounds[:n], self._point[n:])

    def gain_of(self, step: Array) -> float:
        """Without the damping."""
        return -float(self._cost @ step) - self._kkt.bend(step)

    def solve(self, share: float, least: float, stats: Stats) -> Work[bool]:
        """Until no more than this `share` of the gain, or the `least` gain, can be missing."""
        stats.lp_solves += 1
        easings = 0 if self._softness else _MOST_EASINGS
        for _ in range(_MOST_STEPS):
            yield
            if not self._factorise(stats):
                return False
            self._advance()
            if self._left >= _LEFT or self._slacks @ self._duals > max(
                share * self._worth(), least
            ):
                continue
            if not (easings and self._ease(stats)):
                break
            easings -= 1
        return bool(np.isfinite(self._point).all())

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

    def _ease(self, stats: Stats) -> bool:
        """Lower a damping that holds the step back, if the bounds that now hold it allow that."""
        step, needed = self._point[: self._kkt.n], self.damping
        if not needed * (step @ step) > self._worth() / 2:
            return False
        self.damping /= _DAMPING_GROWTH**2
        if not self._factorise(stats) or self.damping > 0.9 * needed:
            return False
        self._left = max(self._left, _UNSETTLED)
        return True

    def _worth(self) -> float:
        step, on_rows = self._point[: self._kkt.n], self._point[self._kkt.n :]
        if self._softness:
            return float(step @ step + self._softness * (on_rows @ on_rows))
        return abs(self.gain_of(step))

    def _factorise(self, stats: Stats) -> bool:
        kkt, n = self._kkt, self._kkt.n
        self._weights = self._duals / self._slacks
        stiffness = np.bincount(self._at, self._weights, len(self._point)) + self._own_stiffness
        self._give[n:] = 1 / stiffness[n:]
        kkt.diagonal[n:] = -(self._softness + _STEADYING) - self._give[n:]
        while self.damping <= _MOST_DAMPING:
            kkt.diagonal[:n] = stiffness[:n] + (self.damping + _STEADYING)
            stats.pivots += 1
            kkt.factorise()
            if self._softness or kkt.is_convex():  # A soft QP has no H.
                return True
            self.damping = _DAMPING_GROWTH * self.damping or self._first_damping
            self._left = max(self._left, _UNSETTLED)
        return False

    def _advance(self) -> None:
        """A step straight at the solution shows how much to keep to the middle."""
        point, change, count = self._point, self._change, len(self._at)
        right = self._constant + self._steadying * point
        aim, usage = self._direction(right, self._duals, point)
        if count:
            trial, gap = self._pairs + change / max(usage, 1.0), self._slacks @ self._duals
            centring = (trial[:count] @ trial[count:] / gap) ** 3 * gap / count
            push = self._duals + (centring - change[:count] * change[count:]) / self._slacks
            aim, usage = self._direction(right, push, aim)
        length = min(_TO_THE_BOUNDARY / usage, 1.0)
        self._pairs += length * change
        point += length * (aim - point)
        self._left *= 1 - length

    def _direction(self, right: Array, push: Array, guess: Array) -> tuple[Array, float]:
        """Where Newton's method leads if each dual is to be its `push` less its weighted slack.

        Sets `_change`, and also returns the largest share of a slack or dual that this uses up.
        """
        n, count, weights, change = self._kkt.n, len(self._at), self._weights, self._change
        pull = np.bincount(self._at, self._signs * (push + weights * self._limits), len(right))
        aim = self._kkt.solve(right + pull * self._give, guess)
        values = aim.copy()
        values[n:] = (aim[n:] + pull[n:]) * self._give[n:]
        slacks = self._signs * values[self._at] - self._limits
        change[:count], change[count:] = slacks, push - weights * slacks
        change -= self._pairs
        return aim, -(change / self._pairs).min(initial=-1e-30)
