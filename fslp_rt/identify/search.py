"""A first guess at the pendulum's length and the angle's delay and scale, by trying many.

A swing repeats, so a fit that began just anywhere could settle on the wrong one.
"""

import math
from typing import NamedTuple

import numpy as np

from fslp_rt.identify.pendulum import simulate
from fslp_rt.identify.windows import Windows, swing_period
from fslp_rt.values import Array

_LENGTHS = np.geomspace(1 / 4, 4, 71)
"""As shares of what the rope reads."""
_DELAYS = np.arange(-2, 12) / 24
"""As shares of a swing."""
_WINDOWS = 6
_SMALL = 1e-4


class Guess(NamedTuple):
    offset: float
    delay: float
    gain: float
    """The reading for one radian."""


def first_guess(windows: Windows, is_driven: bool) -> Guess:
    """Unless `is_driven`, the cart's motion is left out, and only the offset means anything."""
    windows = windows.liveliest(_WINDOWS)
    rope = float(np.median(windows.rope))
    offsets = (_LENGTHS - 1) * rope
    offsets = offsets[offsets > -0.9 * np.quantile(windows.rope, 0.05)]
    # Small motions add up: two free swings, and the one that the cart causes.
    starts, drives = _SMALL * np.eye(3)[:, :2], _SMALL * np.array([0.0, 0.0, is_driven])
    variants = 3 * len(offsets), len(windows.rope), 2
    angles = simulate(
        windows,
        np.repeat(offsets, 3)[:, None],
        np.zeros((1, 1)),
        np.broadcast_to(np.tile(starts, (len(offsets), 1))[:, None], variants),
        np.tile(drives, len(offsets))[:, None],
    ).reshape(len(offsets), 3, *windows.inside.shape)
    best = math.inf, Guess(0.0, 0.0, 0.0)
    for delay in _DELAYS * swing_period(rope) if is_driven else [0.0]:
        costs, gains = _misfits(np.moveaxis(angles, 1, -1) / _SMALL, windows.reading(delay))
        if costs[index := costs.argmin()] < best[0]:
            best = costs[index], Guess(float(offsets[index]), float(delay), float(gains[index]))
    return best[1]


def _misfits(angles: Array, reading: Array) -> tuple[Array, Array]:
    """For each length, with each window's own free swing and mean taken out."""
    seen = np.isfinite(reading)[..., None]
    ones, readings = np.ones_like(angles[..., :1]), np.nan_to_num(reading)[..., None]
    free = np.concatenate([angles[..., :2], ones], axis=-1) * seen
    pair = np.concatenate([angles[..., 2:], readings * ones], axis=-1) * seen
    pair -= free @ np.linalg.solve(free.mT @ free + 1e-9 * np.eye(3), free.mT @ pair)
    products = pair.mT @ pair / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    own, shared, left = products[..., 0, 0], products[..., 0, 1], products[..., 1, 1]
    floor, weights = 1e-6 * np.median(left) + 1e-300, np.ones_like(own)
    for _ in range(3):
        gains = (weights * shared).sum(axis=1) / ((weights * own).sum(axis=1) + 1e-300)
        misfits = np.maximum(left - 2 * gains[:, None] * shared + gains[:, None] ** 2 * own, floor)
        weights = floor / misfits
    # Logarithms, so that one window with a gust cannot outvote the rest.
    return np.log(misfits).sum(axis=1), gains
