"""Fits the pendulum and the angle's sensor, so that the swing that the cart causes is read.

Each window starts from a swing of its own, so a gust spoils only the window that it falls in.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.identify.pendulum import simulate
from fslp_rt.identify.response import lagged
from fslp_rt.identify.search import first_guess
from fslp_rt.identify.statistics import Estimate, covariance, solve, window_weights
from fslp_rt.identify.windows import SAMPLES_PER_SWING, Windows
from fslp_rt.values import GRAVITY, Array

# The reading at `t + delay` is `gain * angle(t) + zero`, through a first-order `lag`.
_NAMES = ("offset", "damping", "zero", "gain", "delay", "lag")
_OFFSET, _DAMPING, _ZERO, _GAIN, _DELAY, _LAG = range(len(_NAMES))
_NUDGE = 1e-6
# Four standard deviations of Gaussian noise, in medians of its size.
_GUST = 4 / 0.6745
_ENOUGH_SAMPLES = 400 * SAMPLES_PER_SWING
_ITERATIONS, _UNWEIGHTED, _HALVINGS = 25, 3, 6


@dataclass(frozen=True)
class SwingFit:
    windows: Windows
    offset: Estimate
    """How much longer the pendulum swings than the rope reads."""
    damping: Estimate
    zero: Estimate
    """The reading of a load that hangs straight."""
    gain: Estimate
    """The reading for one radian."""
    delay: Estimate
    lag: Estimate
    """The time constant of a filter in the sensor; 0 unless `with_filter` looked for one."""
    starts: Array
    modelled: Array
    """The reading that the model gives for each sample."""
    unexplained: float
    """The misfit's root mean square, as a share of the reading's."""

    @property
    def widest(self) -> float:
        """The model's largest angle, in radians."""
        readings = self.modelled[self.windows.inside]
        return float(np.abs((readings - self.zero.value) / self.gain.value).max())


def fit_swing(windows: Windows, is_driven: bool) -> SwingFit:
    """Unless `is_driven`, the load swings freely, and gain and delay mean nothing."""
    windows = windows.liveliest(math.ceil(_ENOUGH_SAMPLES / windows.inside.shape[1]))
    guess, reading = first_guess(windows, is_driven), windows.reading(0.0)
    gain = guess.gain
    if not is_driven or not gain:
        # With no unit to go by, the swing is taken to be small.
        gain, windows = 1e3 * float(np.nanstd(reading)), replace(windows, cart_vel=0 * windows.rope)
    values = np.array([guess.offset, 0.0, np.nanmedian(reading), gain, guess.delay, 0.0])
    free = [_OFFSET, _DAMPING, _ZERO, *([_GAIN, _DELAY] if is_driven else [])]
    return _refine(windows, values, np.zeros((len(reading), 2)), free)


def with_gain(fit: SwingFit, gain: float) -> SwingFit:
    """The fit for a sensor whose unit is known, which pins the rest down better."""
    values = np.array([getattr(fit, name).value for name in _NAMES])
    values[_GAIN] = gain
    free = [_OFFSET, _DAMPING, _ZERO, _DELAY, *([_LAG] if fit.lag.value else [])]
    return _refine(fit.windows, values, fit.starts, free)


def gust_times(fit: SwingFit, windows: Windows) -> list[float]:
    """When, in these windows, the load was pushed by something other than what was fitted."""
    values = np.array([getattr(fit, name).value for name in _NAMES])
    starts = np.zeros((len(windows.rope), 2))
    misfit = windows.reading(fit.delay.value) - _modelled(windows, values, starts)
    # Any free swing drops out of the pendulum's equation, so the starts do not matter.
    turn = (2 * windows.step) ** 2 * GRAVITY / (windows.rope[:, 2:-2:2] + fit.offset.value)
    pushes = np.abs(np.diff(misfit, 2) + turn * misfit[:, 1:-1])
    return list(windows.times[:, 1:-1][pushes > _GUST * np.nanmedian(pushes)].tolist())


def with_filter(fit: SwingFit) -> SwingFit:
    """The fit for a sensor that is late because it smooths, and so shows a swing too small."""
    values = np.array([getattr(fit, name).value for name in _NAMES])
    values[[_DELAY, _LAG]] = fit.delay.value / 2
    # The filter's state at a window's start is not known, so it gets time to forget it.
    inside = fit.windows.inside & (np.arange(fit.windows.inside.shape[1]) >= SAMPLES_PER_SWING / 2)
    return _refine(replace(fit.windows, inside=inside), values, fit.starts, [*range(len(_NAMES))])


def _refine(windows: Windows, values: Array, starts: Array, free: list[int]) -> SwingFit:
    """Gauss-Newton. Each window's start is solved for by itself, so the cost grows as the log."""
    weights, sigmas = np.ones((len(starts), 1)), np.zeros(len(values))
    for iteration in range(_ITERATIONS):
        seen = np.isfinite(windows.reading(values[_DELAY]))
        residuals, slopes, own = _linearise(windows, values, starts, seen)
        both = np.concatenate([residuals[..., None], slopes[..., free]], axis=-1)
        normal = own.mT @ own + 1e-9 * values[_GAIN] ** 2 * np.eye(2)
        taken_up = np.linalg.solve(normal, own.mT @ both)
        both -= own @ taken_up
        if iteration >= _UNWEIGHTED:
            counts = np.maximum(seen.sum(axis=1), 1)
            sways = np.square(slopes[..., _GAIN]).sum(axis=1) / counts
            misfits = np.square(both[..., 0]).sum(axis=1) / counts
            # Squared: feedback answers a gust, so a window with one pulls the fit one way.
            weights = window_weights(misfits, sways > 0.01 * np.quantile(sways, 0.98))[:, None] ** 2
        rows = (both * weights[..., None])[seen]
        # The first pass only finds the starts, without which the other slopes mean little.
        step = solve(rows[:, 1:], rows[:, 0]) * (iteration > 0)
        sigmas[free] = np.sqrt(np.diag(covariance(rows[:, 1:], rows[:, 0], SAMPLES_PER_SWING)))
        if iteration > _UNWEIGHTED and (np.abs(step) <= 0.02 * sigmas[free] + 1e-9).all():
            break
        change, cost = np.zeros(len(values)), np.square(residuals * weights).sum()
        change[free], own_change = step, taken_up[..., 0] - taken_up[..., 1:] @ step
        for share in 0.5 ** np.arange(_HALVINGS):
            tried = values + share * change, starts + share * own_change
            if np.square(_residuals(windows, *tried, seen) * weights).sum() < cost:
                values, starts = tried
                break
        else:
            if iteration > _UNWEIGHTED:
                break

    reading, modelled = windows.reading(values[_DELAY]), _modelled(windows, values, starts)
    spread = np.nansum(np.square((reading - values[_ZERO]) * weights)) + 1e-300
    unexplained = math.sqrt(np.nansum(np.square((reading - modelled) * weights)) / spread)
    estimates = map(Estimate, values.tolist(), sigmas.tolist())
    named = dict(zip(_NAMES, estimates, strict=True))
    return SwingFit(windows, **named, starts=starts, modelled=modelled, unexplained=unexplained)


def _modelled(windows: Windows, values: Array, starts: Array) -> Array:
    angles = simulate(windows, values[_OFFSET], values[_DAMPING], starts[None])[0]
    return np.asarray(
        values[_GAIN] * lagged(angles, 2 * windows.step, values[_LAG]) + values[_ZERO]
    )


def _residuals(windows: Windows, values: Array, starts: Array, seen: np.ndarray) -> Array:
    misfit = windows.reading(values[_DELAY]) - _modelled(windows, values, starts)
    return np.asarray(np.nan_to_num(misfit) * seen)


def _linearise(
    windows: Windows, values: Array, starts: Array, seen: np.ndarray
) -> tuple[Array, Array, Array]:
    """The residuals, and the model's slopes by `values` and by each window's start."""
    nudges = _NUDGE * np.eye(5)[:, 1:, None]
    offsets, dampings = values[_OFFSET] + nudges[:, 0], values[_DAMPING] + nudges[:, 1]
    true = simulate(windows, offsets, dampings, starts + nudges[:, 2:].mT)
    gain, step, lag = values[_GAIN], 2 * windows.step, values[_LAG]
    angles, *nudged = lagged(true, step, lag)
    by_lag = gain * (lagged(true[0], step, lag + 0.01 * step) - angles) / (0.01 * step)
    by_offset, by_damping, *by_start = (gain * (each - angles) / _NUDGE for each in nudged)
    # The model's rate, not the reading's, whose noise would pass for information.
    by_delay = -gain * np.gradient(angles, step, axis=1)
    by_zero = np.ones_like(angles)
    slopes = np.stack([by_offset, by_damping, by_zero, angles, by_delay, by_lag], axis=-1)
    residuals = np.nan_to_num(windows.reading(values[_DELAY]) - gain * angles - values[_ZERO])
    return residuals * seen, slopes * seen[..., None], np.stack(by_start, axis=-1) * seen[..., None]
