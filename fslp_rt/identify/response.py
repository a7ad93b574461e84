"""What a dead band and a first-order lag make of a signal."""

import math

import numpy as np

from fslp_rt.identify.log import Signal
from fslp_rt.values import Array

_FORGOTTEN = 1e-7


def travel(setpoint: Signal, band: float, grid: Array) -> Array:
    """The setpoint's integral at the times `grid`, without what lies inside ±`band`."""
    t, speeds = setpoint
    gained = np.append(0.0, np.cumsum(np.diff(t) * _mean(speeds[:-1], speeds[1:], band)))
    node = (np.searchsorted(t, grid, "right") - 1).clip(0)
    partial = (grid - t[node]) * _mean(speeds[node], setpoint.at(grid), band)
    return np.asarray(gained[node] + partial)


def lagged(values: Array, step: float, lag: float) -> Array:
    """After a first-order lag along the last axis; exact for values that are linear in between."""
    if lag < 1e-3 * step:
        return values
    kept = math.exp(-step / lag)
    behind = np.diff(values, prepend=values[..., :1]) * (lag * (1 - kept) / step)
    # `behind[k] += kept * behind[k - 1]`, in passes that each reach twice as far back.
    reach = 1
    while kept > _FORGOTTEN and reach < behind.shape[-1]:
        behind[..., reach:] += kept * behind[..., :-reach]
        kept, reach = kept * kept, 2 * reach
    return np.asarray(values - behind)


def _mean(first: Array, last: Array, band: float) -> Array:
    """Of a ramp from `first` to `last`, on which what lies inside the band counts as zero."""
    rise = last - first
    is_flat = np.abs(rise) <= 1e-9 * band
    area = np.maximum(last * last, band * band) - np.maximum(first * first, band * band)
    sloped = area / np.where(is_flat, 1.0, 2 * rise)
    return np.where(is_flat, first * (np.abs(first) >= band), sloped) if band else first + rise / 2
