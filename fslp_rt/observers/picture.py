"""Still pictures of a scene, a run and a solve. Needs the `plot` extra, loaded on first use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.kinds import Kind
from fslp_rt.machine.kinds import layout_of
from fslp_rt.machine.motion import Motion
from fslp_rt.observers.load_path import between_nodes, payload_path, pivot_path
from fslp_rt.observers.style import BLUE, DARK, GREEN, GREY, ORANGE, STYLE
from fslp_rt.values import Array, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fslp_rt.observers.views import Views

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_POSES = 11
# An angle has the colour of the axis that it swings along.
_TRAVEL_COLOURS, _HOIST_COLOUR = (BLUE, GREEN), ORANGE


def save_run(path: Path, config: Config, statuses: Sequence[Mapping[str, Any]]) -> None:
    """The path, speeds, sway and answer times of a run, from one status for each answer."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from fslp_rt.observers.views import Views

    kind = config.crane.geometry
    times = np.array([status["t"] for status in statuses]) - statuses[0]["t"]
    states = np.array([status["estimate"] for status in statuses])
    with rc_context(STYLE):
        figure = Figure(figsize=(11, 5.5), dpi=130, layout="constrained")
        layout: Any = [["scene", "speed"], ["scene", "sway"], ["scene", "answer"]]
        widths = [2 if is_hall(config) else 1, 1]
        scene, speed, sway, answer = figure.subplot_mosaic(layout, width_ratios=widths).values()

        views = Views(scene, config, payload_path(kind, states))
        _draw_poses(views, config, states)
        views.targets(list({tuple(each["target"]) for each in statuses if each["target"]}))
        views.first.set_title("The load at equal steps of time")
        draw_speeds(speed, config, times, states)
        _draw_sway(sway, kind, times, states)
        draw_answer_times(answer, times, statuses)
        figure.savefig(path)


def save_plan(path: Path, config: Config, iterates: Sequence[Motion], plan: Trajectory) -> None:
    """The planned move, and the way to it: `iterates` are the first guess and its successors."""
    from matplotlib import colormaps, rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from fslp_rt.observers.views import Views

    kind = config.crane.geometry
    layout: Any = [["plan", "iterates", "duration"], ["plan", "iterates", "speed"]]
    size, heights = (12.0, 5.0), [1.0, 1.0]
    if kind.dimensions == 3:  # a plan needs the width
        layout, size, heights = [["plan", "iterates"], ["speed", "duration"]], (12, 6.5), [2.6, 1]
    with rc_context(STYLE):
        figure = Figure(figsize=size, dpi=130, layout="constrained")
        panels = figure.subplot_mosaic(layout, height_ratios=heights)
        duration, speed = panels["duration"], panels["speed"]

        states = between_nodes(plan, np.linspace(plan.t[0], plan.t[-1], 400))
        paths = [payload_path(kind, between_nodes(iterate)) for iterate in iterates]
        places = np.vstack([payload_path(kind, states), *paths])
        scene, search = (Views(panels[name], config, places) for name in ("plan", "iterates"))
        for views in (scene, search):
            views.targets(config.move.target or [])
        scene.line([each.point for each in config.move.via], "o", color=ORANGE, fillstyle="none")
        _draw_poses(scene, config, states)
        scene.first.set_title(f"The plan: {plan.t[-1]:.3f} s, at equal steps of time")

        colours = colormaps["viridis_r"](np.linspace(0.1, 0.9, len(iterates)))
        for iterate_path, colour in zip(paths, colours, strict=True):
            search.line(iterate_path, color=colour, linewidth=1)
        title = "The iterates, from light to dark" if iterates else "No solve was needed"
        search.first.set_title(title)
        durations = [iterate.duration for iterate in iterates]
        duration.plot(durations, color=GREY, linewidth=1, zorder=0)
        duration.scatter(range(len(durations)), durations, 14, colours)
        duration.set(title="Duration (s)", xlabel="accepted iterate; 0 is the first guess")
        duration.xaxis.set_major_locator(MaxNLocator(integer=True))
        draw_speeds(speed, config, plan.t, plan.x)
        speed.set_xlabel("time (s)")
        figure.savefig(path)


def is_hall(config: Config) -> bool:
    """Whether a plan over a side view is much wider than high."""
    lengths, crane = np.sort(np.ptp(config.crane.machine.reach[:2], axis=1)), config.crane
    return len(crane.axes) == 3 and bool(lengths[1] > 1.2 * (lengths[0] + crane.rope_range[1]))


def draw_speeds(axes: Axes, config: Config, times: Array, states: Array) -> list[Any]:
    """Returns a line for each axis."""
    layout, lines = layout_of(config.crane.geometry), []
    colours = [*_TRAVEL_COLOURS[: layout.sway_count], _HOIST_COLOUR]
    machine = config.crane.machine
    for axis, arm, speeds, colour in zip(
        machine.axes, machine.arms, states[:, layout.axis_vel].T, colours, strict=True
    ):
        arm, name = (1.0, axis.name) if axis.unit == "m" else (arm, f"{axis.name} at {arm:.3g} m")
        lines += axes.plot(times, arm * speeds, color=colour, label=name)
        levels = [-arm * axis.max_vel, arm * axis.max_vel]
        axes.hlines(levels, 0, times[-1], color=colour, linestyle=":", linewidth=1)
    _add_legend(axes, len(lines))
    axes.set_title("Speeds and limits (m/s)" if len(lines) == 2 else "Speeds (m/s)")
    return lines


def draw_answer_times(axes: Axes, times: Array, statuses: Sequence[Mapping[str, Any]]) -> Any:
    """Returns the line of dots."""
    answer_ms = [status["answer_ms"] for status in statuses]
    (dots,) = axes.plot(times, answer_ms, ".", color=BLUE, markersize=4)
    axes.plot(times, [status["deadline_ms"] for status in statuses], ":", color=DARK, linewidth=1)
    axes.set(title="Answer time and deadline (ms)", xlabel="time (s)", ylim=(0, None))
    return dots


def _draw_sway(axes: Axes, kind: Kind, times: Array, states: Array) -> None:
    angles = states[:, layout_of(kind).angles].T
    for name, angle, colour in zip(kind.sway, angles, _TRAVEL_COLOURS, strict=False):
        axes.plot(times, angle, color=colour, label=name.replace("_", " "))
    if len(angles) > 1:
        _add_legend(axes, len(angles))
    axes.set_title("Sway (rad)")


def _add_legend(axes: Axes, count: int) -> None:
    """Beside the title."""
    spacing = 2.0 if count == 2 else 1.0
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=count,
        borderpad=0,
        handlelength=1.2,
        columnspacing=spacing,
    ).set_in_layout(False)


def _draw_poses(views: Views, config: Config, states: Array) -> None:
    kind = config.crane.geometry
    path, pivots = payload_path(kind, states), pivot_path(kind, states)
    away = np.linalg.norm(path - path[-1], axis=1)
    under_way = np.flatnonzero(away > 0.1 * config.crane.load_radius)
    last_pose = under_way[-1] + 1 if len(under_way) else 0
    for index in np.linspace(0, last_pose, _POSES).round().astype(int):
        views.line([pivots[index], path[index]], color=GREY, linewidth=0.8)
        views.line(pivots[index], "s", color=BLUE, markersize=6 if kind.dimensions == 2 else 4)
        views.load(path[index], color=BLUE, alpha=0.15)
    views.line(path, color=BLUE, linewidth=2)
    views.line(path[0], "o", color=BLUE)
