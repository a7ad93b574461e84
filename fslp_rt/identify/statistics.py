"""Least squares on a log that is cut into windows, and how sure its result is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fslp_rt.values import Array

# A window counts in full until its misfit's variance is this many times the usual one.
_USUAL_SPREAD = 2.0

MOST_DOUBT = 0.1
"""An estimate whose standard error is a larger share of it shows nothing."""


class Estimate(NamedTuple):
    value: float
    sigma: float
    """Its standard error."""

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.sigma * abs(factor))


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """Their mean, weighted by how sure each is. Its error widens as far as they disagree."""
    if len(estimates) == 1:
        return estimates[0]
    values, sigmas = np.array(estimates).T
    weights = 1 / (sigmas**2 + 1e-100)
    mean = float(np.average(values, weights=weights))
    # The square of Birge's ratio.
    scatter = float(weights @ (values - mean) ** 2) / (len(estimates) - 1)
    return Estimate(mean, math.sqrt(max(scatter, 1.0) / weights.sum()))


def differ(estimates: Sequence[Estimate], least: float) -> bool:
    """Whether they lie further apart than `least`, and than three standard errors."""
    low, high = min(estimates), max(estimates)
    return high.value - low.value > max(least, 3 * math.hypot(low.sigma, high.sigma))


def window_weights(misfits: Array, is_active: np.ndarray) -> Array:
    """For each window's mean square. One with a gust or a jam in it then counts for little.

    Frequent gusts can spoil half of the windows, so the usual misfit is the lower quartile.
    """
    active = misfits[is_active] if is_active.any() else misfits
    usual = _USUAL_SPREAD * np.quantile(active, 0.25) + 1e-300
    return np.asarray(np.sqrt(usual / np.maximum(misfits, usual)))


def solve(slopes: Array, residuals: Array) -> Array:
    """The least-squares step. `slopes` has a column for each parameter."""
    return np.asarray(_inverse(slopes.T @ slopes) @ (slopes.T @ residuals))


def covariance(slopes: Array, residuals: Array, span: int) -> Array:
    """Of the parameters, for residuals that may be alike for `span` samples.

    It takes the larger of two estimates: the plain one, widened for the residuals' correlation,
    and Newey and West's, which also sees a misfit that comes with the motion.
    """
    inverse = _inverse(slopes.T @ slopes)
    plain = inverse * effective_variance(residuals, span)
    scores = np.pad(slopes * residuals[:, None], ((span, span), (0, 0))).cumsum(axis=0)
    sums = scores[span:] - scores[:-span]
    robust = inverse @ (sums.T @ sums / span) @ inverse
    widening = np.sqrt(np.maximum(1.0, np.diag(robust) / (np.diag(plain) + 1e-300)))
    return np.asarray(plain * np.outer(widening, widening))


def effective_variance(residuals: Array, span: int) -> float:
    """That of white noise which would make a mean as unsure as these residuals do."""
    total = float(residuals @ residuals)
    for shift in range(1, min(span, len(residuals))):
        if (alike := float(residuals[shift:] @ residuals[:-shift])) <= 0:
            break
        total += 2 * alike
    return total / max(len(residuals) - 1, 1)


def _inverse(normal: Array) -> Array:
    """A parameter that the log says nothing of gets a huge variance, not an error."""
    sizes = np.sqrt(np.diag(normal)) + 1e-100
    scales = np.outer(sizes, sizes)
    return np.asarray(np.linalg.inv(normal / scales + 1e-12 * np.eye(len(sizes))) / scales)
