"""A scene to scale: one view of a planar crane, or a plan over a side view. Needs matplotlib."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Patch, Polygon, Rectangle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from fslp_rt.config import Config
from fslp_rt.config.schema import Point
from fslp_rt.observers.style import DARK, GREY, ORANGE, RED
from fslp_rt.values import Array

_MARGIN = "#e9edf1"
_NO_GO: dict[str, Any] = {"facecolor": "#f8e6e4", "edgecolor": RED, "hatch": "////"}
_MOST_LABELS = 24


class View(NamedTuple):
    axes: Axes
    shown: list[int]
    """The coordinates of a point that run across and up."""


class Drawn:
    """One line or load in every view, which can be moved."""

    def __init__(self, parts: Iterable[tuple[Any, list[int]]], dimensions: int) -> None:
        self._parts, self._dimensions = list(parts), dimensions

    def __iter__(self) -> Iterator[Artist]:
        return (artist for artist, _ in self._parts)

    def move_to(self, points: ArrayLike) -> None:
        points = np.reshape(points, (-1, self._dimensions))
        for artist, shown in self._parts:
            if isinstance(artist, Patch) and artist.axes:
                place = Affine2D().translate(*points[0, shown])
                artist.set_transform(place + artist.axes.transData)
            else:
                artist.set_data(*points[:, shown].T)


class Views:
    def __init__(self, axes: Axes, config: Config, places: Array) -> None:
        """Draws the ranges and the obstacles, framed so that the load shows at `places`.

        In space, two views take the place of `axes`, with the longer range across both.
        """
        self._config, self._dimensions = config, config.crane.geometry.dimensions
        self._machine = machine = config.crane.machine
        self._ranges = machine.reach[: self._dimensions - 1]
        sides = np.array(config.crane.load_sides)
        if not machine.is_straight:  # The box may have any heading.
            sides[:2] = np.hypot(*sides[:2])
        self._box = np.outer([-0.5, 0.5], sides)
        self._box[:, -1] -= config.crane.load_drop
        frame, height = self._frame(places), self._dimensions - 1
        across, *others = np.argsort(-np.ptp(self._ranges, axis=1).round(6), kind="stable").tolist()
        ups, spans = [*others, height], np.ptp(frame, axis=1)
        self.aspect: float = spans[ups].sum() / spans[across]
        """The views' heights together, over their width."""
        stack = _stacked(axes, spans[ups]) if others else [axes]
        self._views = [View(each, [across, up]) for each, up in zip(stack, ups, strict=True)]
        for view in self._views:
            self._draw_obstacles(view)
            self._draw_ranges(view)
            up = view.shown[1]
            # Seen from above with y to the right, x points down.
            view.axes.set(xlim=frame[across], ylim=frame[up][:: -1 if up == 0 else 1])
            view.axes.set(aspect="equal", ylabel=f"{'xyz'[up]} (m)")
        stack[-1].set_xlabel(f"{'xyz'[across]} (m)")
        self.first = stack[0]
        """The axes that take the title."""

    def line(self, points: ArrayLike, *form: str, **style: Any) -> Drawn:
        points = np.reshape(points, (-1, self._dimensions))
        return self._drawn(
            axes.plot(*points[:, shown].T, *form, **style)[0] for axes, shown in self._views
        )

    def load(self, point: Array, **style: Any) -> Drawn:
        drawn = self._drawn(
            axes.add_patch(self._shape(shown, style)) for axes, shown in self._views
        )
        drawn.move_to(point)
        return drawn

    def targets(self, points: ArrayLike) -> Drawn:
        return self.line(points, "+", color=ORANGE, markersize=13, markeredgewidth=2, zorder=4)

    def outline(self, vertices: Sequence[Point], **style: Any) -> None:
        for axes, shown in self._views:
            axes.add_patch(Polygon(_silhouette(vertices, shown), fill=False, **style))

    def _shape(self, shown: list[int], style: dict[str, Any]) -> Patch:
        """The load, with its point at the origin."""
        low, high = self._box[:, shown]
        if self._config.crane.load_size:
            if not self._machine.is_straight and shown[1] < 2:
                return Circle((0.0, 0.0), high[0], **style)
            return Rectangle(tuple(low), *(high - low), **style)
        return Circle(tuple(low), self._config.crane.load_radius, **style)

    def _drawn(self, artists: Iterable[Artist]) -> Drawn:
        return Drawn(zip(artists, (v.shown for v in self._views), strict=True), self._dimensions)

    def _frame(self, places: Array) -> Array:
        """The lowest and the highest of each coordinate that is shown."""
        crane, lowest = self._config.crane, places[:, -1].min()
        radius, level = crane.load_radius, np.vstack([self._ranges.T, places[:, :-1]])
        if self._dimensions == 3:  # heights are read off the side view, so it shows them all
            lowest = min(lowest, self._machine.reach[-1, 0] - crane.rope_range[1] + radius)
        lowest, room = lowest + self._box[0, -1], 1.5 * radius + self._box[1, :-1]
        sides = np.column_stack([level.min(0) - room, level.max(0) + room])
        top = self._machine.ceiling
        depth = top - min(lowest, top)
        return np.vstack(
            [sides, [top - 1.05 * depth - 2 * radius, top + max(radius, 0.04 * depth)]]
        )

    def _draw_ranges(self, view: View) -> None:
        across, up = view.shown
        if up < self._dimensions - 1:
            for edge in self._machine.area():
                view.axes.add_patch(
                    Polygon(edge[:, view.shown], fill=False, edgecolor=GREY, zorder=1)
                )
        elif np.ptp(heights := self._machine.reach[-1]) == 0:
            view.axes.plot(self._ranges[across], heights, color=DARK, linewidth=3)

    def _draw_obstacles(self, view: View) -> None:
        obstacles, radius = self._config.obstacles, self._config.crane.load_radius
        in_space, is_plan = self._dimensions == 3, view.shown[1] < self._dimensions - 1
        tops = [max(vertex[-1] for vertex in each.vertices) for each in obstacles]
        pairs = list(zip(tops, obstacles, strict=True))
        # From above the tallest hides the others. From the side it must not.
        for top, obstacle in sorted(pairs, key=lambda pair: pair[0], reverse=not is_plan):
            outline = _silhouette(obstacle.vertices, view.shown)
            style = (
                _NO_GO
                if in_space and top > self._machine.ceiling
                else {"facecolor": GREY, "edgecolor": DARK}
            )
            # The path may pass in front of what a side view shows, so that is drawn faintly.
            alpha = 0.4 if in_space and not is_plan else None
            view.axes.add_patch(Polygon(outline, zorder=1.5, alpha=alpha, **style))
            if is_plan or not in_space:
                view.axes.add_patch(Polygon(_grown(outline, radius), color=_MARGIN, zorder=0.5))
            if is_plan and len(obstacles) <= _MOST_LABELS:
                self._label(view, outline, "no go" if top > self._machine.ceiling else f"{top:.3g}")

    def _label(self, view: View, outline: Array, text: str) -> None:
        ends = np.clip([outline.min(0), outline.max(0)], *self._ranges[view.shown].T)
        if np.ptp(ends, axis=0).all():  # it reaches into the ranges
            box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8, "linewidth": 0}
            x, y = ends.mean(0)
            view.axes.text(x, y, text, size=7, ha="center", va="center", bbox=box, zorder=1.6)


def _stacked(axes: Axes, heights: Array) -> list[Axes]:
    """Replaces `axes` by a column of them, which then have the same scale."""
    figure, cell = axes.figure, axes.get_subplotspec()
    assert cell is not None
    axes.remove()
    rows = cell.subgridspec(len(heights), 1, height_ratios=heights, hspace=0.06)
    stack = [figure.add_subplot(rows[row]) for row in range(len(heights))]
    stack[0].set_anchor("S")
    stack[0].tick_params(labelbottom=False)
    stack[-1].set_anchor("N")
    return stack


def _silhouette(vertices: Sequence[Point], shown: list[int]) -> Array:
    corners = np.array(vertices)
    if corners.shape[1] == 2:
        return corners
    from scipy.spatial import ConvexHull

    outline: Array = corners[ConvexHull(corners[:, shown]).vertices][:, shown]
    return outline


def _grown(corners: Array, radius: float) -> Array:
    """The outline at `radius` from a convex polygon, which the load's centre must stay outside."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    outline: Array = corners[(directions @ corners.T).argmax(axis=1)] + radius * directions
    return outline
