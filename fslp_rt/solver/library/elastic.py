"""The sum of the violations, as an NLP of its own for FSLP.

Each row of g gets two slacks, and their sum is minimised. Any x is feasible for that problem, and
a minimum of zero is feasible for the original one.
"""

import math

import numpy as np

from fslp_rt.solver.nlp import Bounds, Nlp, Point, Region
from fslp_rt.values import Array

_GAIN_TO_SPARE = 0.2


class ElasticNlp(Nlp):
    """Variables [x, shortfall, excess], rows g(x) + shortfall - excess, on `nlp`'s functions."""

    def __init__(self, nlp: Nlp, tolerance: float) -> None:
        self._nlp, self._tolerance = nlp, tolerance
        self._slack_sum = math.inf
        n, m = nlp.variable_count, nlp.row_count
        self.compiled = nlp.compiled
        self.variable_count, self.row_count = n + 2 * m, m
        self.is_original = np.arange(self.variable_count) < n
        self.rows = np.append(nlp.rows, np.tile(np.arange(m), 2)).astype(np.int32)
        self.columns = np.append(nlp.columns, np.arange(n, self.variable_count))
        slack_ends = len(nlp.rows) + 1 + np.arange(2 * m)
        self.column_starts = np.append(nlp.column_starts, slack_ends).astype(np.int32)
        self.gradient = np.where(self.is_original, 0.0, 1.0)
        self._slack_entries = np.repeat([1.0, -1.0], m)
        self._lbg = self._ubg = np.zeros(m)

    @property
    def jacobian(self) -> Array:
        return np.append(self._nlp.jacobian, self._slack_entries)

    def pose(self, bounds: Bounds, region: Region) -> tuple[Bounds, Region]:
        """Take the original bounds and region, and return this problem's."""
        self._lbg, self._ubg = bounds.lbg, bounds.ubg
        most_slack = np.where(np.isfinite(np.append(bounds.lbg, bounds.ubg)), np.inf, 0.0)
        return (
            Bounds(self.lift(bounds.lbx), np.append(bounds.ubx, most_slack), self._lbg, self._ubg),
            Region(np.append(region.scale, np.ones(2 * self.row_count)), self.is_original),
        )

    def lift(self, x: Array) -> Array:
        """A start. Its first evaluation fills in the slacks."""
        self._slack_sum = math.inf
        return np.append(x, np.zeros(2 * self.row_count))

    def evaluate(self, x: Array) -> Point:
        """Slacks take their smallest values, which makes a step feasible at once.

        If that would cost much of the step's gain, they stay as they are, and the feasibility
        iterations correct the step for curvature.
        """
        original, planned = x[self.is_original], x[~self.is_original]
        g = self._nlp.evaluate(original).g
        smallest = np.maximum(np.append(self._lbg - g, g - self._ubg), 0.0)
        allowance = _GAIN_TO_SPARE * (self._slack_sum - planned.sum())
        if smallest.sum() - planned.sum() > max(allowance, self.row_count * self._tolerance):
            shortfall, excess = np.split(planned, 2)
            return Point(x, planned.sum(), g + shortfall - excess)
        rows = np.clip(g, self._lbg, self._ubg)
        return Point(np.append(original, smallest), smallest.sum(), rows)

    def linearise(self, x: Array) -> bool:
        self._slack_sum = x[~self.is_original].sum()
        self._nlp.linearise(x[self.is_original])
        return bool(np.isfinite(self._nlp.jacobian).all())
