"""Draws a log beside the model that was fitted to it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fslp_rt.identify.drive import DriveFit
from fslp_rt.identify.findings import Findings
from fslp_rt.identify.log import Signal
from fslp_rt.identify.swing import SwingFit

_SWINGS = 20
_LOGGED, _MODEL, _ASKED = "#8a94a0", "#0b62c4", "#d9730d"
_TITLES = {"rope": "hoist"}


def draw(found: Findings, path: Path) -> None:
    signals, swing = found.log.signals, found.swing
    start, end = _shown(found, _SWINGS * swing)
    moving = [axis for axis in found.log.kind.axes if axis != "rope" or axis in found.drives]
    count = len(found.planes)
    figure = Figure(figsize=(9, max(4 * count, 1) + 1.9 * len(moving)), layout="constrained")
    heights = [*[2.4, 1] * count, *[1.8] * len(moving)]
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    drives = rows[2 * count :]

    for index, (name, plane) in enumerate(found.planes.items()):
        angle, misfit = rows[2 * index : 2 * index + 2]
        angle.plot(*_between(signals[name], start, end), ".", ms=3, color=_LOGGED, label="logged")
        angle.set(ylabel=f"{name} as read\n({plane.unit or 'unknown unit'})", xlim=(start, end))
        misfit.set_ylabel("misfit")
        if plane.swing:
            _draw_swing(angle, misfit, plane.swing, start, end)
    for axes, axis in zip(drives, moving, strict=True):
        grid = np.linspace(start, end, 1500)
        blur = max(signals[axis].interval, swing / 40)
        speed = _speed(signals[axis], grid, blur)
        axes.plot(grid, speed, color=_LOGGED, lw=2.5, label="from the logged position")
        axes.set_ylabel(f"{_TITLES.get(axis, axis)} speed ({found.log.kind.unit(axis)}/s)")
        if fit := found.drives.get(axis):
            _draw_drive(axes, fit, signals[f"{axis}_setpoint"], grid, blur)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in (rows[0], drives[0]):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
    is_part = end - start < np.ptp(found.log.times)
    drives[-1].set_xlabel("time in the log (s)" + "; only a part is shown" * bool(is_part))
    figure.savefig(path, dpi=110)


def _draw_swing(angle: Axes, misfit: Axes, fit: SwingFit, start: float, end: float) -> None:
    times, reading = fit.windows.times + fit.delay.value, fit.windows.reading(fit.delay.value)
    shown = np.isfinite(reading) & (times >= start) & (times <= end)
    for number, row in enumerate(np.flatnonzero(shown.any(axis=1))):
        t, model, read = (each[row, shown[row]] for each in (times, fit.modelled, reading))
        angle.plot(t, model, color=_MODEL, lw=1.2, label=None if number else "model")
        misfit.plot(t, read - model, color=_MODEL, lw=1)


def _draw_drive(axes: Axes, fit: DriveFit, setpoint: Signal, grid: np.ndarray, blur: float) -> None:
    asked = fit.gain.value * setpoint.at(grid)
    axes.plot(grid, asked, color=_ASKED, lw=0.8, label="setpoint times gain")
    # Twice as long, so that the lag has forgotten how it began.
    longer = np.linspace(2 * grid[0] - grid[-1], grid[-1] + blur, 8 * len(grid))
    position = Signal(longer, fit.modelled(setpoint, longer))
    axes.plot(grid, _speed(position, grid, blur), color=_MODEL, lw=1, label="model")


def _speed(position: Signal, grid: np.ndarray, blur: float) -> np.ndarray:
    """The log and the model are blurred alike, so that they can be compared."""
    return (position.at(grid + blur) - position.at(grid - blur)) / (2 * blur)


def _shown(found: Findings, longest: float) -> tuple[float, float]:
    """All of a short log; of a long one, the part where a travel axis is busiest."""
    first, last = found.log.times[[0, -1]].tolist()
    fitted = [plane.swing.windows for plane in found.planes.values() if plane.swing]
    if last - first <= longest:
        return first, last
    if not fitted:
        cart = found.log.signals[found.log.kind.axes[0]]
        starts = np.arange(first, last - longest, longest / 4)
        start = float(starts[np.abs(cart.at(starts + longest) - cart.at(starts)).argmax()])
        return start, start + longest
    windows = max(fitted, key=lambda each: each.cart_vel.var(axis=1).max())
    busiest = float(windows.times[windows.cart_vel.var(axis=1).argmax(), 0])
    return (start := min(busiest, last - longest / 2)), start + longest / 2


def _between(signal: Signal, start: float, end: float) -> Signal:
    part = slice(*np.searchsorted(signal.t, [start, end]))
    return Signal(signal.t[part], signal.value[part])
