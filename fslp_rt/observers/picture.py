"""Still pictures of a scene, a run and a solve. Needs the `plot` extra, loaded on first use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fslp_rt.config import Config
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import ANGLE, CART, CART_VEL, POSITIONS, ROPE, ROPE_VEL, SPEEDS
from fslp_rt.values import Array, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
BLUE, ORANGE, RED, GREY, DARK = "#1f6fb2", "#d9731a", "#c4403a", "#9aa3ad", "#30363d"
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": GREY,
    "axes.labelcolor": DARK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": DARK,
    "ytick.labelcolor": DARK,
    "legend.frameon": False,
    "agg.path.chunksize": 5000,
}
_POSES = 11
_POINTS_PER_INTERVAL = 8


def payload_path(states: Array) -> Array:
    """Positions (n, 2) for states (n, 6)."""
    cart, rope, angle = states[:, CART], states[:, ROPE], states[:, ANGLE]
    return np.column_stack([cart + rope * np.sin(angle), -rope * np.cos(angle)])


def between_nodes(motion: Motion | Trajectory, times: Array | None = None) -> Array:
    """Cart, rope and angle at `times`, or densely: cubics through the nodes and their speeds."""
    t, x = motion.t, motion.x
    if times is None:
        steps = np.linspace(0, len(t) - 1, _POINTS_PER_INTERVAL * (len(t) - 1) + 1)
        times = np.interp(steps, np.arange(len(t)), t)
    k = np.clip(t.searchsorted(times, "right") - 1, 0, len(t) - 2)
    h = np.maximum(t[k + 1] - t[k], 1e-12)[:, None]
    s = (times - t[k])[:, None] / h
    bend = s * (1 - s) * h * ((1 - s) * x[k, SPEEDS] - s * x[k + 1, SPEEDS])
    first, last = x[k, POSITIONS], x[k + 1, POSITIONS]
    positions: Array = first + s**2 * (3 - 2 * s) * (last - first) + bend
    return positions


def draw_scene(axes: Axes, config: Config, places: Array) -> None:
    """The rail and the obstacles to scale, framed so that the load shows at `places` (n, 2)."""
    from matplotlib.patches import Polygon

    radius, (low, high) = config.crane.load_radius, config.crane.cart_range
    for obstacle in config.obstacles:
        axes.add_patch(Polygon(obstacle.vertices, facecolor=GREY, edgecolor=DARK, zorder=1.5))
        axes.add_patch(Polygon(_grown(obstacle.vertices, radius), color="#e9edf1", zorder=0.5))
    axes.plot([low, high], [0, 0], color=DARK, linewidth=3)
    x, y = places.T
    axes.set_xlim(min(low, x.min()) - 1.5 * radius, max(high, x.max()) + 1.5 * radius)
    axes.set_ylim(1.05 * min(y.min(), 0) - 2 * radius, max(radius, -0.04 * y.min()))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def mark_target(axes: Axes, places: Any) -> Any:
    x, y = np.reshape(places, (-1, 2)).T
    return axes.plot(x, y, "+", color=ORANGE, markersize=13, markeredgewidth=2, zorder=4)[0]


def save_run(path: Path, config: Config, statuses: Sequence[Mapping[str, Any]]) -> None:
    """The path, speeds, sway and answer times of a run, from one status for each answer."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    times = np.array([status["t"] for status in statuses]) - statuses[0]["t"]
    states = np.array([status["estimate"] for status in statuses])
    with rc_context(STYLE):
        figure = Figure(figsize=(11, 5.5), dpi=130, layout="constrained")
        layout: Any = [["scene", "speed"], ["scene", "sway"], ["scene", "answer"]]
        scene, speed, sway, answer = figure.subplot_mosaic(layout).values()

        draw_scene(scene, config, payload_path(states))
        _draw_poses(scene, config, states)
        mark_target(scene, list({tuple(each["target"]) for each in statuses if each["target"]}))
        scene.set_title("The load at equal steps of time")
        draw_speeds(speed, config, times, states)
        sway.plot(times, states[:, ANGLE], color=BLUE)
        sway.set_title("Sway (rad)")
        draw_answer_times(answer, times, statuses)
        figure.savefig(path)


def save_plan(path: Path, config: Config, iterates: Sequence[Motion], plan: Trajectory) -> None:
    """The planned move, and the way to it: `iterates` are the first guess and its successors."""
    from matplotlib import colormaps, rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    with rc_context(STYLE):
        figure = Figure(figsize=(12, 5), dpi=130, layout="constrained")
        layout: Any = [["plan", "iterates", "duration"], ["plan", "iterates", "speed"]]
        scene, search, duration, speed = figure.subplot_mosaic(layout).values()

        states = between_nodes(plan, np.linspace(plan.t[0], plan.t[-1], 400))
        paths = [payload_path(between_nodes(iterate)) for iterate in iterates]
        for axes in (scene, search):
            draw_scene(axes, config, np.vstack([payload_path(states), *paths]))
            mark_target(axes, config.move.target or [])
        _draw_poses(scene, config, states)
        scene.set_title(f"The plan: {plan.t[-1]:.3f} s, at equal steps of time")

        colours = colormaps["viridis_r"](np.linspace(0.1, 0.9, len(iterates)))
        for iterate_path, colour in zip(paths, colours, strict=True):
            search.plot(*iterate_path.T, color=colour, linewidth=1)
        search.set_title("The iterates, from light to dark" if iterates else "No solve was needed")
        durations = [iterate.duration for iterate in iterates]
        duration.plot(durations, color=GREY, linewidth=1, zorder=0)
        duration.scatter(range(len(durations)), durations, 14, colours)
        duration.set(title="Duration (s)", xlabel="accepted iterate; 0 is the first guess")
        duration.xaxis.set_major_locator(MaxNLocator(integer=True))
        draw_speeds(speed, config, plan.t, plan.x)
        speed.set_xlabel("time (s)")
        figure.savefig(path)


def draw_speeds(axes: Axes, config: Config, times: Array, states: Array) -> list[Any]:
    """Returns the lines of the cart and the rope."""
    lines = []
    for name, column, limit, colour in (
        ("cart", CART_VEL, config.crane.max_cart_vel, BLUE),
        ("rope", ROPE_VEL, config.crane.max_rope_vel, ORANGE),
    ):
        lines += axes.plot(times, states[:, column], color=colour, label=name)
        axes.hlines([-limit, limit], 0, times[-1], color=colour, linestyle=":", linewidth=1)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, handlelength=1.2
    ).set_in_layout(False)
    axes.set_title("Speeds and limits (m/s)")
    return lines


def draw_answer_times(axes: Axes, times: Array, statuses: Sequence[Mapping[str, Any]]) -> Any:
    """Returns the line of dots."""
    answer_ms = [status["answer_ms"] for status in statuses]
    (dots,) = axes.plot(times, answer_ms, ".", color=BLUE, markersize=4)
    axes.plot(times, [status["deadline_ms"] for status in statuses], ":", color=DARK, linewidth=1)
    axes.set(title="Answer time and deadline (ms)", xlabel="time (s)", ylim=(0, None))
    return dots


def _draw_poses(axes: Axes, config: Config, states: Array) -> None:
    from matplotlib.patches import Circle

    radius, path = config.crane.load_radius, payload_path(states)
    under_way = np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.1 * radius)
    last_pose = under_way[-1] + 1 if len(under_way) else 0
    for index in np.linspace(0, last_pose, _POSES).round().astype(int):
        cart, (x, y) = states[index, CART], path[index]
        axes.plot([cart, x], [0, y], color=GREY, linewidth=0.8)
        axes.plot(cart, 0, "s", color=BLUE, markersize=6)
        axes.add_patch(Circle((x, y), radius, color=BLUE, alpha=0.15))
    axes.plot(*path.T, color=BLUE, linewidth=2)
    axes.plot(*path[0], "o", color=BLUE)


def _grown(vertices: Sequence[Sequence[float]], radius: float) -> Array:
    """The outline at `radius` from a convex polygon, which the load's centre must stay outside."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    directions, corners = np.column_stack([np.cos(angles), np.sin(angles)]), np.array(vertices)
    outline: Array = corners[(directions @ corners.T).argmax(axis=1)] + radius * directions
    return outline
