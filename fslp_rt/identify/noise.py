"""A sensor's noise and its stray samples, told from the motion by how rough they are."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fslp_rt.identify.log import Signal
from fslp_rt.identify.statistics import Estimate
from fslp_rt.values import Array

_ORDER = 4
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 20, 5, 4000
# Neighbouring differences share samples, so a block is worth fewer than it has.
_WORTH = 0.36
_ROUGHEST = 3.0
_SPIKE_SPAN, _SPIKE_SIGMAS, _BATCH = 7, 8.0, 100_000


def noise_of(signal: Signal) -> Estimate | None:
    """The standard deviation of its white part, quantisation included. None for too few samples."""
    span = _BLOCK + _ORDER
    if (blocks := len(signal.t) // span) < _FEWEST_BLOCKS:
        return None
    stride = math.ceil(blocks / _MOST_BLOCKS)
    t, values = (each[: blocks * span].reshape(blocks, span)[::stride] for each in signal)
    # A quantised sensor that stands still shows no noise at all.
    if not (varies := np.ptp(values, axis=1) > 0).any():
        return Estimate(0.0, 0.0)
    variances = np.sort((_roughness(t[varies], values[varies]) ** 2).mean(axis=1))
    # Blocks in which the drives switch are rough too, and may be most. So the calm ones are
    # gathered from below, until the next is rougher than noise would be.
    means = np.cumsum(variances) / np.arange(1, len(variances) + 1)
    is_rough = np.append(variances[1:] > _ROUGHEST * means[:-1], True)
    calm = (fewest := len(variances) // 20) + int(is_rough[fewest:].argmax()) + 1
    sigma = math.sqrt(max(means[calm - 1], _one_count(signal.value) ** 2 / 12))
    return Estimate(sigma, sigma / math.sqrt(2 * _WORTH * _BLOCK * calm))


def without_spikes(signal: Signal, noise: float) -> Signal:
    half, values = _SPIKE_SPAN // 2, signal.value
    if len(values) < _SPIKE_SPAN:
        return signal
    keep = np.ones(len(values), bool)
    spans = sliding_window_view(values, _SPIKE_SPAN)
    one_count = _one_count(values)
    for first in range(0, len(spans), _BATCH):
        batch = spans[first : first + _BATCH]
        away = np.abs(batch - np.median(batch, axis=1, keepdims=True))
        allowed = _SPIKE_SIGMAS * max(noise, one_count) + 4 * np.median(away, axis=1)
        keep[first + half : first + half + len(batch)] = away[:, half] <= allowed
    return signal if keep.all() else Signal(signal.t[keep], values[keep])


def _one_count(values: Array) -> float:
    steps = np.abs(np.diff(values))
    return float(steps[steps > 0].min()) if steps.any() else 0.0


def _roughness(t: Array, values: Array) -> Array:
    """Divided differences, which no cubic shows in, scaled so that white noise keeps its size."""
    times = sliding_window_view(t, _ORDER + 1, axis=1)
    apart = times[..., :, None] - times[..., None, :] + np.eye(_ORDER + 1)
    weights = 1 / apart.prod(axis=-1)
    weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
    centred = sliding_window_view(values - values[:, :1], _ORDER + 1, axis=1)
    return np.asarray((weights * centred).sum(axis=-1))
