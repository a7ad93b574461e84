"""The report's pictures, as SVG whose size does not grow with the length of the run."""

import itertools
from dataclasses import replace
from io import BytesIO

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fslp_rt.config import Config
from fslp_rt.config.kinds import Kind
from fslp_rt.observers.report.run import Run
from fslp_rt.observers.style import BLUE, DARK, ORANGE, RED, STYLE
from fslp_rt.observers.views import Views
from fslp_rt.values import Array

_PALE_BLUE = "#7fb0d9"
_BUCKETS, _MOST_OUTLINES = 1000, 8
_MOST_VECTOR_POINTS = 5000
_BINS_TO_DEADLINE = 25


def series_of(kind: Kind) -> dict[str, tuple[str, str]]:
    """The columns that get a chart: each one's title, and the `[crane]` key that limits it."""
    series = {
        axis: (
            f"{axis.title()} {'length' if axis == 'rope' else 'position'} ({kind.unit(axis)})",
            f"{axis}_range",
        )
        for axis in kind.axes
    }
    for suffix, words in (("vel", "speed ({}/s)"), ("acc", "acceleration ({}/s²)")):
        for axis in kind.axes:
            series[f"{axis}_{suffix}"] = (
                f"{axis.title()} {words.format(kind.unit(axis))}",
                f"max_{axis}_{suffix}",
            )
    if len(kind.sway) > 1:
        series["whole_angle"] = "Rope's angle from the vertical (rad)", "max_angle"
    for angle, sway in zip(kind.sway, ("Sway", "Side sway"), strict=False):
        series[angle] = f"{sway} angle (rad)", "max_angle"
        series[f"{angle}_vel"] = f"{sway} speed (rad/s)", ""
    series["clearance"] = "Clearance (m)", "load_radius"
    series["answer_ms"] = "Answer time (ms)", ""
    return series


@rc_context(STYLE)
def path_chart(run: Run, rows: slice, scenes: list[Config]) -> bytes:
    """Among the obstacles that all the `scenes` have, with the outlines of some of the others."""
    figure, axes = _figure(5.2, 4.4)
    path, targets = run.points("load")[rows], run.points("target")[rows]
    targets = np.unique(targets[np.isfinite(targets[:, 0])], axis=0)
    lasting = set.intersection(*(set(scene.obstacles) for scene in scenes))
    obstacles = tuple(each for each in scenes[-1].obstacles if each in lasting)
    least = min(scenes, key=lambda scene: scene.crane.load_radius)
    views = Views(axes, replace(least, obstacles=obstacles), np.vstack([path, targets]))
    shown = [*scenes[: -1 : 1 + len(scenes) // _MOST_OUTLINES], scenes[-1]]
    for obstacle in {each for scene in shown for each in scene.obstacles} - lasting:
        views.outline(obstacle.vertices, edgecolor=DARK, linestyle=":", linewidth=0.7)
    breaks = [index - rows.start for index in run.breaks if rows.start < index < rows.stop]
    many = len(path) > _MOST_VECTOR_POINTS
    line = np.insert(path, breaks, np.nan, axis=0)
    views.line(line, color=BLUE, linewidth=0.6 if many else 1.8, rasterized=many)
    views.line(path[0], "o", color=BLUE)
    views.targets(targets)
    needed = 0.67 + 4.36 * views.aspect
    _resize(figure, 5.2, min(max(needed, 1.6), 4.4))
    return _svg(figure)


@rc_context(STYLE)
def histogram(run: Run) -> bytes:
    figure, axes = _figure(5.2, 3.4)
    times, deadlines = run.columns["answer_ms"], np.unique(run.columns["deadline_ms"])
    # One long stall must not squeeze the rest into a single bar.
    edge = max(1.2 * deadlines[-1], min(times.max(), 3 * deadlines[-1]))
    width = deadlines[-1] / _BINS_TO_DEADLINE
    edges = width * np.arange(edge // width + 2)
    counts, _ = np.histogram(np.minimum(times, edge), edges)
    colours = np.where(np.arange(len(counts)) < _BINS_TO_DEADLINE, BLUE, ORANGE)
    axes.bar(edges[:-1], counts, 0.9 * width, align="edge", color=colours, log=True)
    for deadline in deadlines:
        axes.axvline(deadline, color=RED, linestyle="--", linewidth=1)
    keys = [Patch(color=BLUE, label="in time"), Patch(color=ORANGE, label="late")]
    keys_and_line = [
        *keys,
        Line2D([], [], color=RED, linestyle="--", linewidth=1, label="deadline"),
    ]
    axes.legend(handles=keys_and_line, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    note = f"; the last bar holds all up to {times.max():.0f}" if times.max() > edge else ""
    axes.set(xlabel=f"answer time (ms){note}", ylabel="answers (log scale)")
    axes.set(xlim=(0, edges[-1]), ylim=(0.6, max(12, 1.3 * counts.max())))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    return _svg(figure)


@rc_context(STYLE)
def series_chart(run: Run, name: str) -> bytes:
    figure, axes = _figure(5.2, 1.9)
    times, values = run.columns["time"], run.columns[name]
    title, limit = series_of(run.kind)[name]
    broken = (np.insert(column, run.breaks, np.nan) for column in (times, values))
    style = "steps-post" if name.endswith("_acc") else "default"
    colour = BLUE if len(times) <= _MOST_VECTOR_POINTS else _PALE_BLUE  # a line, or a band
    axes.plot(*_outline(*broken), color=colour, linewidth=1.1, drawstyle=style)
    if name == "answer_ms":
        axes.plot(*_outline(times, run.columns["deadline_ms"]), "--", color=RED, linewidth=1)
        axes.set_ylim(bottom=0)
    stretches = run.stretches() if limit else []
    for bound, alike in itertools.groupby(stretches, lambda each: each[1].crane.get(limit)):
        if bound is None:  # It turns without end.
            continue
        spans = [rows for rows, _ in alike]
        levels = [-bound, bound] if limit.startswith("max_") and name != "whole_angle" else bound
        ends = times[spans[0].start], times[spans[-1].stop - 1]
        axes.hlines(levels, *ends, color=RED, linestyle="--", linewidth=1)
    axes.set_title(title, loc="left", color=DARK)
    axes.set_xlabel("time (s)", labelpad=1)
    axes.set_xlim(times[0], max(times[-1], times[0] + 0.1))
    return _svg(figure)


def _outline(times: Array, values: Array) -> tuple[Array, Array]:
    """Fewer points with the same peaks: the lowest and the highest of each bucket."""
    if len(times) <= 2 * _BUCKETS:
        return times, values
    starts = np.linspace(0, len(times), _BUCKETS, endpoint=False).astype(int)
    # A restart is a NaN among the times; the line gets a gap after its bucket.
    when = np.minimum.reduceat(times, starts)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    broken = np.flatnonzero(np.isnan(when))
    when[broken] = np.fmin.reduceat(times, starts)[broken]
    gaps = 2 * broken + 2
    return np.insert(when.repeat(2), gaps, np.nan), np.insert(extremes.ravel(), gaps, np.nan)


def _figure(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure()
    _resize(figure, width, height)
    return figure, figure.subplots()


def _resize(figure: Figure, width: float, height: float) -> None:
    """Fixed margins, in inches, line the charts up and spare a layout pass."""
    figure.set_size_inches(width, height)
    figure.subplots_adjust(0.72 / width, 0.42 / height, 1 - 0.12 / width, 1 - 0.25 / height)


def _svg(figure: Figure) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None})
    return buffer.getvalue()
