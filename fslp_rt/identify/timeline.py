"""Puts a table's samples in order, whatever its clock did."""

import numpy as np

from fslp_rt.identify.cells import DAY
from fslp_rt.identify.log import PAUSE, LogError, Signal, main_signal
from fslp_rt.values import Array

# A step back by more than this many seconds, if it is rare, is a clock that began again.
_RESTART, _RARE = 1.0, 0.005
_MOST_CLASHES = 0.3


def on_one_timeline(
    times: Array, columns: dict[str, Array], is_clock: bool, notes: list[str]
) -> dict[str, Signal]:
    """Takes the columns out of `columns`. NaN marks an empty cell."""
    dated, sampled = np.isfinite(times), np.isfinite(columns[main_signal(columns)])
    if undated := int((~dated & sampled).sum()):
        notes.append(f"rows with a sample but no time ({undated:,}) are left out")
    rows: slice | np.ndarray = slice(None) if dated.all() else np.flatnonzero(dated)
    steps = np.diff(times[rows])
    order = slice(None, None, -1 if (steps < 0).sum() > 4 * (steps > 0).sum() else 1)
    del steps
    times = times[rows][order]
    if is_clock:
        times = np.unwrap(times, period=DAY)
    times = _without_restarts(times, sampled[rows][order], notes)
    times = _without_pauses(times - times.min(), notes)
    return {name: _signal(name, times, columns.pop(name)[rows][order]) for name in list(columns)}


def _without_restarts(times: Array, sampled: np.ndarray, notes: list[str]) -> Array:
    """Judged by one column, because a file may list one signal after the other."""
    own = times[sampled]
    if not 0 < (np.diff(own) < -_RESTART).sum() <= _RARE * len(own):
        return times
    steps = np.diff(times, prepend=times[0])
    is_restart = steps < -_RESTART
    notes.append(f"the time jumps back ({is_restart.sum():,} in all); each part is fitted apart")
    return np.asarray(np.cumsum(np.where(is_restart, PAUSE, steps)))


def _without_pauses(times: Array, notes: list[str]) -> Array:
    ordered = np.sort(times)
    steps = np.diff(ordered)
    pauses = np.flatnonzero(steps > 1.001 * PAUSE)
    # If most steps are that long, the unit is wrong, and the error should show the true step.
    if not 0 < len(pauses) < np.count_nonzero(steps) / 10:
        return times
    notes.append(f"pauses of over {PAUSE:g} s ({len(pauses):,}) count as that long")
    saved = np.append(0.0, np.cumsum(steps[pauses] - PAUSE))
    return np.asarray(times - saved[np.searchsorted(ordered[pauses], times)])


def _signal(name: str, times: Array, values: Array) -> Signal:
    if not (filled := np.isfinite(values)).all():
        times, values = times[filled], values[filled]
    if not len(times):
        raise LogError(f"no row has both a time and a value for {name}")
    if (times[1:] > times[:-1]).all():
        return Signal(times, values)
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    repeats = np.diff(times) == 0
    if (repeats & (np.diff(values) != 0)).sum() > _MOST_CLASHES * len(times):
        raise LogError(
            f"many rows have the same time but another {name}: the times have lost their "
            "fractions of a second, as happens when a spreadsheet saves what it shows"
        )
    return Signal(times[np.append(~repeats, True)], values[np.append(~repeats, True)])
