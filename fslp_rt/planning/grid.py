"""Where an iterate's nodes go."""

import numpy as np

from fslp_rt.planning.goal import Goal
from fslp_rt.planning.profile import Profile
from fslp_rt.values import Array

# The optimiser shortens a first guess by about this much.
_EXPECTED_SHRINK = 0.88
# Radians of swing in an interval past which its control can no longer shape the sway.
_LONGEST_PHASE = 1.2
_POINTS, _GROWTHS = np.linspace(0.0, 1.0, 1001), np.geomspace(0.01, 1.5, 16)[:, None]
# A hoist's ramp, or an obstacle, counts as this many such intervals away.
_HOIST_DISCOUNT = 1.5


def grid_for(guess: Profile, count: int, goal: Goal) -> Array:
    """The times of `count` intervals, from the guess's start."""
    duration, fine = guess.duration, _LONGEST_PHASE / guess.swing_rate
    # A move starts and ends at full acceleration, so those intervals are as short as a ramp.
    ramp = float((goal.limits.max_vel / goal.limits.max_acc).min()) / _EXPECTED_SHRINK
    ramp = min(max(ramp, min(duration / count, fine) / 10), duration / count)
    if duration <= count * fine:
        return np.concatenate([[0.0], np.linspace(ramp, duration - ramp, count - 1), [duration]])
    # A long move needs its nodes where the travel speed changes, some where the hoist's does or an
    # obstacle is passed, and few between.
    # Intervals grow away from those places, as fast as they must to last the move.
    times = ramp + (duration - 2 * ramp) * _POINTS
    busy = _away(times, [(0.0, 0.0), (duration, duration), *guess.ramps(slice(-1))])
    away = np.minimum(
        busy,
        _away(times, [*guess.ramps(-1), *zip(guess.passes, guess.passes, strict=True)])
        + _HOIST_DISCOUNT * fine,
    )
    counts = np.cumsum((times[1] - times[0]) / (fine + _GROWTHS * away), axis=1)
    nodes = counts[np.abs(counts[:, -1] - (count - 2)).argmin()]
    inner = np.interp(np.linspace(nodes[0], nodes[-1], count - 1), nodes, times)
    return np.concatenate([[0.0], inner, [duration]])


def _away(times: Array, spans: list[tuple[float, float]]) -> Array:
    """From the nearest of the spans."""
    starts, ends = np.reshape(spans, (-1, 2)).T[..., None]
    return np.asarray(np.maximum(starts - times, times - ends).min(axis=0, initial=np.inf).clip(0))
