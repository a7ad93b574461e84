"""Still pictures of a scene and a run. Needs the `plot` extra, which is loaded on first use."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fslp_rt.config import Config, ConfigError
from fslp_rt.values import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_BLUE, _ORANGE, _GREY, _DARK = "#1f6fb2", "#d9731a", "#9aa3ad", "#30363d"
_POSES = 11


def check_destination(path: Path) -> None:
    """Fail before the work rather than after it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ConfigError("pictures need an extra: pip install 'fslp-rt[plot]'")
    if path.suffix.lower() not in _FORMATS:
        raise ConfigError(f"{path} must end in one of {', '.join(_FORMATS)}")
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ConfigError(f"cannot write {path}: it must be a file in a writable folder")


def payload_path(states: Array) -> Array:
    """Positions (n, 2) for states (n, 6)."""
    cart, rope, angle = states[:, :3].T
    return np.column_stack([cart + rope * np.sin(angle), -rope * np.cos(angle)])


def draw_move(axes: Axes, config: Config, states: Array) -> None:
    """The scene to scale, with the path of `states` (n, 6) and the crane at some of them."""
    from matplotlib.patches import Circle, Polygon

    radius, path = config.crane.load_radius, payload_path(states)
    for obstacle in config.obstacles:
        axes.add_patch(Polygon(obstacle.vertices, facecolor=_GREY, edgecolor=_DARK))
    axes.plot(config.crane.cart_range, [0, 0], color=_DARK, linewidth=3)
    under_way = np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.1 * radius)
    last_pose = under_way[-1] + 1 if len(under_way) else 0
    for index in np.linspace(0, last_pose, _POSES).round().astype(int):
        cart, (x, y) = states[index, 0], path[index]
        axes.plot([cart, x], [0, y], color=_GREY, linewidth=0.8)
        axes.plot(cart, 0, "s", color=_BLUE, markersize=6)
        axes.add_patch(Circle((x, y), radius, color=_BLUE, alpha=0.15))
    axes.plot(*path.T, color=_BLUE, linewidth=2)
    axes.plot(*path[0], "o", color=_BLUE)

    low, high = config.crane.cart_range
    axes.set_xlim(
        min(low, path[:, 0].min()) - 1.5 * radius, max(high, path[:, 0].max()) + 1.5 * radius
    )
    axes.set_ylim(1.05 * path[:, 1].min() - 2 * radius, radius)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def save_run(path: Path, config: Config, statuses: Sequence[Mapping[str, Any]]) -> None:
    """The path, speeds, sway and answer times of a run, from one status for each answer."""
    from matplotlib.figure import Figure

    times = np.array([status["t"] for status in statuses]) - statuses[0]["t"]
    states = np.array([status["estimate"] for status in statuses])
    figure = Figure(figsize=(11, 5.5), dpi=130, layout="constrained")
    panels = figure.subplot_mosaic([["scene", "speed"], ["scene", "sway"], ["scene", "answer"]])
    scene, speed, sway, answer = (panels[name] for name in ("scene", "speed", "sway", "answer"))

    draw_move(scene, config, states)
    for target in {tuple(status["target"]) for status in statuses if status["target"]}:
        scene.plot(*target, "+", color=_ORANGE, markersize=14, markeredgewidth=2)
    scene.set_title("The load at equal steps of time", loc="left")

    for name, column, limit, colour in (
        ("cart", 3, config.crane.max_cart_vel, _BLUE),
        ("rope", 4, config.crane.max_rope_vel, _ORANGE),
    ):
        speed.plot(times, states[:, column], color=colour, label=name)
        speed.hlines([-limit, limit], 0, times[-1], color=colour, linestyle=":", linewidth=1)
    speed.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    speed.set_title("Dotted lines are limits", loc="left")
    speed.set_ylabel("speed (m/s)")
    sway.plot(times, states[:, 2], color=_BLUE)
    sway.set_ylabel("angle (rad)")
    answer.plot(times, [status["answer_ms"] for status in statuses], ".", color=_BLUE)
    answer.plot(times, [status["deadline_ms"] for status in statuses], ":", color=_DARK)
    answer.set(ylabel="answer time (ms)", xlabel="time (s)", ylim=(0, None))
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
