"""A run as an animated GIF at its true speed. Needs the `plot` extra."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from fslp_rt.config import Config
from fslp_rt.machine.planar import CART
from fslp_rt.observers import picture
from fslp_rt.observers.picture import BLUE, DARK, ORANGE, between_nodes, payload_path
from fslp_rt.values import Trajectory

_FRAME_MS = 40
_LAST_FRAME_MS = 1200
_MOST_FRAMES = 500
_SECONDS_AT_REST = 0.3
_COLOURS = 128

Status = Mapping[str, Any]


def save_animation(
    path: Path, config: Config, statuses: Sequence[Status], plans: Mapping[int, Trajectory]
) -> None:
    """`statuses` has one status for each answer, and `plans` the trajectories by their `seq`."""
    moving = [status["t"] for status in statuses if not status["arrived"]]
    end = max(moving, default=statuses[0]["t"]) + _SECONDS_AT_REST
    statuses = [status for status in statuses if status["t"] <= end]
    duration = statuses[-1]["t"] - statuses[0]["t"]
    # GIF counts hundredths of a second. A long run gets longer frames rather than more of them.
    frame_ms = max(_FRAME_MS, 10 * round(100 * duration / _MOST_FRAMES))
    moments = np.arange(0, duration + frame_ms / 1e3, frame_ms / 1e3)
    with rc_context(picture.STYLE):
        stage = _Stage(config, statuses, plans)
        frames = list(_with_one_palette(stage, moments.tolist()))
    lengths = [frame_ms] * (len(frames) - 1) + [_LAST_FRAME_MS]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=lengths, loop=0)


def _with_one_palette(stage: "_Stage", moments: list[float]) -> Iterator[Image.Image]:
    """Then what stands still is the same in every frame, and is stored once."""
    sample = stage.frame(moments[len(moments) // 3])
    palette = sample.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    for moment in moments:
        yield stage.frame(moment).quantize(palette=palette, dither=Image.Dither.NONE)


class _Stage:
    """Draws what stands still once, and what moves for each frame."""

    def __init__(
        self, config: Config, statuses: Sequence[Status], plans: Mapping[int, Trajectory]
    ) -> None:
        self._statuses, self._plans = statuses, plans
        self._times = np.array([status["t"] for status in statuses]) - statuses[0]["t"]
        self._states = np.array([status["estimate"] for status in statuses])
        self._path = payload_path(self._states)

        figure = Figure(figsize=(8, 3.8), dpi=100, layout="constrained")
        layout: Any = [["scene", "speed"], ["scene", "answer"]]
        scene, speed, answer = figure.subplot_mosaic(layout, width_ratios=[1, 1.15]).values()
        picture.draw_scene(scene, config, self._path)
        speeds = picture.draw_speeds(speed, config, self._times, self._states)
        dots = picture.draw_answer_times(answer, self._times, statuses)
        self._curves = [(line, *line.get_data()) for line in (*speeds, dots)]

        (self._trail,) = scene.plot([], [], color=BLUE, linewidth=1.5)
        (self._plan,) = scene.plot([], [], "--", color=ORANGE, linewidth=1.5)
        (self._rope,) = scene.plot([], [], color=DARK, linewidth=1.2)
        (self._cart,) = scene.plot([], [], "s", color=BLUE, markersize=11)
        self._load = Circle((0, 0), config.crane.load_radius, color=BLUE)
        scene.add_patch(self._load)
        (self._centre,) = scene.plot([], [], ".", color="white")
        self._target = picture.mark_target(scene, [])
        self._caption = scene.set_title(" ")
        self._moving = [self._trail, self._plan, self._rope, self._cart, self._load, self._centre]
        self._moving += [self._target, *speeds, dots, self._caption]
        for artist in self._moving:
            artist.set_animated(True)

        self._canvas = FigureCanvasAgg(figure)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def frame(self, moment: float) -> Image.Image:
        count = int(self._times.searchsorted(moment + 1e-6))
        status, (x, y) = self._statuses[count - 1], self._path[count - 1]
        cart, plan = status["estimate"][CART], self._plans.get(status["seq"])
        self._trail.set_data(*self._path[:count].T)
        if plan is not None:
            self._plan.set_data(*payload_path(between_nodes(plan)).T)
        self._rope.set_data([cart, x], [0, y])
        self._cart.set_data([cart], [0])
        self._load.set_center((x, y))
        self._centre.set_data([x], [y])
        self._target.set_data(*np.reshape(status["target"] or [], (-1, 2)).T)
        doing = "arrived" if status["arrived"] else status["mode"]
        self._caption.set_text(f"{self._times[count - 1]:.2f} s   {doing}")
        for line, times, values in self._curves:
            line.set_data(times[:count], values[:count])

        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
