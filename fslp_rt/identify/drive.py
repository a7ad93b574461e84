"""Fits a drive's gain, dead band, lag and dead time, from its setpoint to its axis's position."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.identify.log import Signal
from fslp_rt.identify.response import lagged, travel
from fslp_rt.identify.statistics import (
    Estimate,
    covariance,
    effective_variance,
    solve,
    window_weights,
)
from fslp_rt.values import Array

# Of a long log, the windows in which the setpoint changes most are enough.
_WINDOWS, _WINDOW_SWINGS, _MOST_SAMPLES = 120, 2.0, 400
# Before each window, in windows: the lag forgets in this time how it began.
_LEAD_IN = 0.75
_WIDEST_BAND, _BANDS = 0.2, 21
# A band that is not there can take up this share of the misfit, when the timing jitters.
_BY_CHANCE = 0.08
_ROUNDS, _ITERATIONS = 4, 12
_SPAN = 20
# What happens between two samples is guessed, which no length of log makes up for. These are the
# errors that it leaves, as shares of the time between samples and of the largest setpoint.
TIMING_ERROR, _BAND_ERROR = 0.04, 0.004


@dataclass(frozen=True)
class DriveFit:
    gain: Estimate
    band: Estimate
    """In the setpoint's unit."""
    lag: Estimate
    dead_time: Estimate
    response: Estimate
    """Lag plus dead time, which is known far better than either."""
    top: float
    """The largest setpoint."""
    unexplained: float
    """The misfit's root mean square, as a share of the motion's."""

    @property
    def shows_band(self) -> bool:
        return self.band.sigma < _WIDEST_BAND * self.top / 5

    def modelled(self, setpoint: Signal, grid: Array) -> Array:
        """The position, from any origin, on an even grid."""
        travelled = travel(setpoint, self.band.value, grid - self.dead_time.value)
        return self.gain.value * lagged(travelled, grid[1] - grid[0], self.lag.value)


def fit_drive(position: Signal, setpoint: Signal, swing: float) -> DriveFit | None:
    """None if the setpoint asks for no motion while the position is logged."""
    problem = _Problem(position, setpoint, swing)
    if not problem.top:
        return None
    # The position depends on the lag's square, once the sum of the two times is given.
    timing, band, reach = np.zeros(2), 0.0, _WIDEST_BAND * problem.top
    for _ in range(_ROUNDS):
        timing = problem.best_timing(timing, band)
        problem.reweigh(timing, band)
        band, reach = problem.best_band(timing, band, reach)
    timing = problem.best_timing(timing, band)
    return problem.result(timing, band, reach)


class _Problem:
    def __init__(self, position: Signal, setpoint: Signal, swing: float) -> None:
        length = max(_WINDOW_SWINGS * swing, 30 * position.interval)
        edges = np.arange(setpoint.t[0], setpoint.t[-1] + length, length)
        changes = np.append(0.0, np.cumsum(np.abs(np.diff(setpoint.value))))
        bounds = np.searchsorted(position.t, edges.clip(max=setpoint.t[-1]))
        counts, moved = np.diff(bounds), np.diff(np.interp(edges, setpoint.t, changes))
        merit = (moved + 0.01 * np.abs(setpoint.at(edges[1:] - length / 2))) * (counts >= 10)
        chosen = np.sort(np.argsort(-merit)[: min(_WINDOWS, np.count_nonzero(merit))])
        self.top = float(np.abs(setpoint.value).max()) if len(chosen) else 0.0
        if not self.top:
            return

        # The chosen windows, each with its lead-in, are laid end to end on one grid.
        self._step = max(position.interval, length / _MOST_SAMPLES) / 4
        self._lead_in, self._interval = _LEAD_IN * length, position.interval
        offsets = np.arange(-self._lead_in, length + self._lead_in / 4, self._step)
        self._grid, self._setpoint = edges[chosen, None] + offsets, _near(setpoint, edges, chosen)
        self._flat: Array = np.arange(self._grid.size, dtype=float) * self._step
        rows = np.concatenate([np.arange(bounds[each], bounds[each + 1]) for each in chosen])
        self._window = np.repeat(np.arange(len(chosen)), counts[chosen])
        self._counts = counts[chosen]
        first = self._flat[:: len(offsets)] - self._grid[:, 0]
        self._times = position.t[rows] + first[self._window]
        self._weights = np.ones(len(rows))
        self._positions = self._centred(position.value[rows])
        self._travel: tuple[float, Array] = math.nan, self._flat

    def best_timing(self, timing: Array, band: float) -> Array:
        for _ in range(_ITERATIONS):
            slopes, residuals, _ = self._linearised(timing, band)
            step = solve(slopes, residuals)[1:]
            if timing[1] + step[1] < 0:
                on_bound = residuals + slopes[:, 2] * timing[1]
                step = np.array([solve(slopes[:, :2], on_bound)[1], -timing[1]])
            for share in 0.5 ** np.arange(8):
                tried = self._allowed(timing + share * step)
                if (cost := np.square(self._fit(tried, band)[1]).sum()) < residuals @ residuals:
                    timing = tried
                    break
            if not cost < (1 - 1e-5) * (residuals @ residuals):
                break
        return timing

    def reweigh(self, timing: Array, band: float) -> None:
        misfits = np.square(self._fit(timing, band)[1] / self._weights)
        means = np.bincount(self._window, misfits) / self._counts
        self._weights = window_weights(means, means >= 0)[self._window]

    def best_band(self, timing: Array, band: float, reach: float) -> tuple[float, float]:
        """Within `reach` of `band`; and how far the log leaves it open, but at least one try."""
        bands = np.linspace(max(band - reach, 0.0), min(band + reach, self.top / 2), _BANDS)
        slopes, residuals, _ = self._linearised(timing, band)
        costs, target = np.zeros(_BANDS), self._positions * self._weights
        for index, each in enumerate(bands):
            # The timing would follow a little, which its slopes allow for.
            columns = np.column_stack([self._shape(timing, each), slopes[:, 1:]])
            costs[index] = np.square(target - columns @ solve(columns, target)).sum()
        chance = max(4 * effective_variance(residuals, _SPAN), _BY_CHANCE * costs.min())
        likely = bands[costs <= costs.min() + chance]
        best = 0.0 if likely[0] == 0 else float(likely[0] + likely[-1]) / 2
        return best, float(np.abs(likely - best).max() + bands[1] - bands[0])

    def result(self, timing: Array, band: float, reach: float) -> DriveFit:
        slopes, residuals, gain = self._linearised(timing, band)
        sigmas = np.sqrt(np.diag(covariance(slopes, residuals, _SPAN)))
        # What a band at the edge of its range would do to the others.
        shifted = self._shape(timing, band + reach / 2) - slopes[:, 0]
        sigmas = np.hypot(sigmas, solve(slopes, gain * shifted))
        sigmas[1] = math.hypot(sigmas[1], TIMING_ERROR * self._interval)
        response, square = max(float(timing[0]), 0.0), float(timing[1])
        lag = min(math.sqrt(square), response)
        least, most = (math.sqrt(max(square + way * 2 * sigmas[2], 0.0)) for way in (-1, 1))
        lag_sigma = max(lag - least, min(most, response + 2 * sigmas[1]) - lag, sigmas[1]) / 2
        lag_sigma = math.hypot(lag_sigma, TIMING_ERROR * self._interval)
        motion = np.square(self._positions * self._weights).sum() + 1e-300
        return DriveFit(
            gain=Estimate(gain, float(sigmas[0])),
            band=Estimate(band, math.hypot(reach / 2, _BAND_ERROR * self.top)),
            lag=Estimate(lag, float(lag_sigma)),
            dead_time=Estimate(response - lag, math.hypot(lag_sigma, sigmas[1])),
            response=Estimate(float(timing[0]), float(sigmas[1])),
            top=self.top,
            unexplained=math.sqrt(residuals @ residuals / motion),
        )

    def _allowed(self, timing: Array) -> Array:
        response = np.clip(timing[0], -self._lead_in / 5, self._lead_in / 2)
        return np.array([response, np.clip(timing[1], 0.0, (self._lead_in / 3) ** 2)])

    def _shape(self, timing: Array, band: float) -> Array:
        """The weighted position for a gain of 1."""
        if band != self._travel[0]:
            travelled = travel(self._setpoint, band, self._grid)
            # Each window goes on from where the one before it ended.
            travelled -= travelled[:, :1]
            travelled[1:] += np.cumsum(travelled[:-1, -1:], axis=0)
            self._travel = band, travelled.ravel()
        lag = math.sqrt(timing[1])
        position = lagged(self._travel[1], self._step, lag)
        late = np.interp(self._times - (timing[0] - lag), self._flat, position)
        return self._centred(late) * self._weights

    def _fit(self, timing: Array, band: float) -> tuple[Array, Array, float]:
        shape, target = self._shape(timing, band), self._positions * self._weights
        gain = float(shape @ target / (shape @ shape + 1e-300))
        return shape, target - gain * shape, gain

    def _linearised(self, timing: Array, band: float) -> tuple[Array, Array, float]:
        """The slopes by gain, response and the lag's square; the residuals; and the gain."""
        shape, residuals, gain = self._fit(timing, band)
        nudges = np.diag([self._step / 2, 4 * self._step**2 + 0.05 * timing[1]])
        later, sooner = (self._shape(timing + way * nudges[0], band) for way in (1, -1))
        by_square = (self._shape(timing + nudges[1], band) - shape) / nudges[1, 1]
        slopes = [shape, gain * (later - sooner) / self._step, gain * by_square]
        return np.column_stack(slopes), residuals, gain

    def _centred(self, values: Array) -> Array:
        """Each window has its own origin, so that slip does not add up."""
        return np.asarray(values - (np.bincount(self._window, values) / self._counts)[self._window])


def _near(setpoint: Signal, edges: Array, chosen: np.ndarray) -> Signal:
    """Only the part of it in and around the chosen windows."""
    wanted = np.zeros(len(edges) + 2, bool)
    wanted[np.concatenate([chosen, chosen + 1, chosen + 2])] = True
    keep = wanted[np.searchsorted(edges, setpoint.t, "right")]
    keep[1:] |= keep[:-1].copy()
    keep[:-1] |= keep[1:].copy()
    return Signal(setpoint.t[keep], setpoint.value[keep])
