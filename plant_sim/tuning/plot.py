"""A sweep as a picture. Needs the plot extra."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plant_sim.tuning.recommend import MOST_OVERRUNS
from plant_sim.tuning.sweep import Row

_DATA, _LIMIT, _CHOICE = "#1f5fa8", "#b3261e", "#2e7d32"


def save_plot(
    rows: Sequence[Row], recommended: float | None, load_radius: float, path: Path
) -> None:
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    arrival, cut_short, overruns, clearance = panels = figure.subplots(2, 2).ravel()
    deadlines = [row.deadline_ms for row in rows]

    def draw(
        axes: Axes, values: Iterable[float | None], style: str = "o-", label: str = ""
    ) -> None:
        known = [math.nan if value is None else value for value in values]
        axes.plot(deadlines, known, style, color=_DATA, label=label, clip_on=False)

    arrival.set(title="Arrival time", ylabel="s")
    draw(arrival, (row.arrival_time for row in rows), label="median")
    draw(arrival, (row.worst_arrival_time for row in rows), "^:", label="worst")
    # Without room, differences of a millisecond would fill the panel and look important.
    low, high = arrival.get_ylim()
    arrival.set_ylim(max(0.0, 0.95 * low), 1.05 * high)
    for row in rows:
        if row.arrived < row.trials:
            where = arrival.get_xaxis_transform()
            failed = f"{row.trials - row.arrived} failed"
            arrival.text(row.deadline_ms, 0.03, failed, transform=where, color=_LIMIT, ha="center")

    cut_short.set(title="Solves cut short", ylabel="% of solves", ylim=(0, 100))
    draw(cut_short, (100 * row.cut_short_share for row in rows))

    overruns.set(title="Overruns", ylabel="% of answers")
    draw(overruns, (100 * row.overrun_share for row in rows))
    overruns.axhline(100 * MOST_OVERRUNS, color=_LIMIT, linestyle="--", label="most allowed")
    overruns.set_ylim(0, 1.25 * overruns.get_ylim()[1])

    clearance.set(title="Smallest clearance", ylabel="m")
    draw(clearance, (row.min_clearance for row in rows))
    clearance.axhline(load_radius, color=_LIMIT, linestyle="--", label="load radius")
    clearance.margins(y=0.25)
    clearance.ticklabel_format(axis="y", useOffset=False)
    if all(row.min_clearance is None for row in rows):
        clearance.set_title("Smallest clearance: no obstacles")

    for axes in panels:
        axes.set(
            xscale="log", xlabel="deadline, ms", xlim=(deadlines[0] / 1.3, deadlines[-1] * 1.3)
        )
        axes.set_xticks(deadlines, [f"{deadline:g}" for deadline in deadlines])
        axes.minorticks_off()
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if recommended is not None:
            axes.axvline(recommended, color=_CHOICE, linewidth=8, alpha=0.2)
    for axes in (arrival, overruns, clearance):
        axes.legend(frameon=False)
    verdict = "none" if recommended is None else f"{recommended:g} ms (green band)"
    figure.suptitle(f"Recommended deadline: {verdict}. Trials at each deadline: {rows[0].trials}")
    figure.savefig(path, dpi=110)
