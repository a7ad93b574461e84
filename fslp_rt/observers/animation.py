"""A run as an animated GIF. Needs the `plot` extra."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fslp_rt.config import Config
from fslp_rt.observers import picture
from fslp_rt.observers.load_path import between_nodes, carrier_of, payload_path, pivot_path
from fslp_rt.observers.style import BLUE, DARK, GREY, ORANGE, STYLE
from fslp_rt.observers.views import Views
from fslp_rt.values import Trajectory

_FRAME_MS = 40
_LAST_FRAME_MS = 1200
_MOST_FRAMES = 500
_SECONDS_AT_REST = 0.3
_COLOURS = {2: 128, 3: 256}
"""By the crane's dimensions. A side view has more shades, since its obstacles overlap."""

Status = Mapping[str, Any]


def save_animation(
    path: Path,
    config: Config,
    statuses: Sequence[Status],
    plans: Mapping[int, Trajectory],
    *,
    speed: float = 1.0,
) -> None:
    """`statuses` has one status for each answer, and `plans` the trajectories by their `seq`.

    It plays at `speed` times the run's own.
    """
    moving = [status["t"] for status in statuses if not status["arrived"]]
    end = max(moving, default=statuses[0]["t"]) + _SECONDS_AT_REST
    statuses = [status for status in statuses if status["t"] <= end]
    duration = (statuses[-1]["t"] - statuses[0]["t"]) / speed
    # GIF counts hundredths of a second. A long run gets longer frames rather than more of them.
    frame_ms = max(_FRAME_MS, 10 * round(100 * duration / _MOST_FRAMES))
    moments = speed * np.arange(0, duration + frame_ms / 1e3, frame_ms / 1e3)
    colours = _COLOURS[config.crane.geometry.dimensions]
    with rc_context(STYLE):
        stage = _Stage(config, statuses, plans, speed)
        frames = list(_with_one_palette(stage, moments.tolist(), colours))
    lengths = [frame_ms] * (len(frames) - 1) + [_LAST_FRAME_MS]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=lengths, loop=0)


def _with_one_palette(stage: "_Stage", moments: list[float], colours: int) -> Iterator[Image.Image]:
    """Then what stands still is the same in every frame, and is stored once."""
    sample = stage.frame(moments[len(moments) // 3])
    palette = sample.quantize(colours, Image.Quantize.MAXCOVERAGE)
    for moment in moments:
        yield stage.frame(moment).quantize(palette=palette, dither=Image.Dither.NONE)


class _Stage:
    """Draws what stands still once, and what moves for each frame."""

    def __init__(
        self,
        config: Config,
        statuses: Sequence[Status],
        plans: Mapping[int, Trajectory],
        speed: float,
    ) -> None:
        self._statuses, self._plans = statuses, plans
        self._crane, kind = config.crane, config.crane.geometry
        self._pace = "" if speed == 1 else f"   (shown {speed:g} times as fast)"
        self._times = np.array([status["t"] for status in statuses]) - statuses[0]["t"]
        self._states = np.array([status["estimate"] for status in statuses])
        self._path, self._pivots = payload_path(kind, self._states), pivot_path(kind, self._states)

        in_space = kind.dimensions == 3
        figure = Figure(figsize=(9.6, 4.2) if in_space else (8, 3.8), dpi=100, layout="constrained")
        layout: Any = [["scene", "speed"], ["scene", "answer"]]
        widths = [2, 1] if picture.is_hall(config) else [1, 1.15]
        scene, chart, answer = figure.subplot_mosaic(layout, width_ratios=widths).values()
        views = Views(scene, config, self._path)
        speeds = picture.draw_speeds(chart, config, self._times, self._states)
        dots = picture.draw_answer_times(answer, self._times, statuses)
        self._curves = [(line, *line.get_data()) for line in (*speeds, dots)]

        self._bridge = views.line([], color=GREY, linewidth=3)
        self._trail = views.line([], color=BLUE, linewidth=1.5)
        self._plan = views.line([], "--", color=ORANGE, linewidth=1.5)
        self._rope = views.line([], color=DARK, linewidth=1.2)
        self._cart = views.line([], "s", color=BLUE, markersize=7 if in_space else 11)
        self._load = views.load(self._path[0], color=BLUE)
        self._centre = views.line([], ".", color="white", markersize=3 if in_space else 6)
        self._target = views.targets([])
        self._caption = views.first.set_title(" ")
        self._moving = [*self._bridge, *self._trail, *self._plan, *self._rope, *self._cart]
        self._moving += [*self._load, *self._centre, *self._target, *speeds, dots, self._caption]
        for artist in self._moving:
            artist.set_animated(True)

        self._canvas = FigureCanvasAgg(figure)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def frame(self, moment: float) -> Image.Image:
        count = int(self._times.searchsorted(moment + 1e-6))
        status, kind = self._statuses[count - 1], self._crane.geometry
        load, pivot = self._path[count - 1], self._pivots[count - 1]
        if kind.dimensions == 3:
            self._bridge.move_to(carrier_of(self._crane, self._states[count - 1, :3]))
        self._trail.move_to(self._path[:count])
        if (plan := self._plans.get(status["seq"])) is not None:
            self._plan.move_to(payload_path(kind, between_nodes(plan)))
        self._rope.move_to([pivot, load])
        self._cart.move_to(pivot)
        self._load.move_to(load)
        self._centre.move_to(load)
        self._target.move_to(status["target"] or [])
        doing = "arrived" if status["arrived"] else status["mode"]
        self._caption.set_text(f"{self._times[count - 1]:.2f} s   {doing}{self._pace}")
        for line, times, values in self._curves:
            line.set_data(times[:count], values[:count])

        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
