"""The obstacles as the true load meets them, and the columns where it may touch what is below."""

import importlib
import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.kinds import MOST_OBSTACLES
from fslp_rt.config.scene import SceneChange
from fslp_rt.config.schema import Point
from fslp_rt.values import Array
from plant_sim.geometry import Convex, box_around, convex, outline
from plant_sim.mount import mount_of

ROUND_OFF = 1e-6
_REMEMBERED_COLUMNS = 4
_HEADINGS = np.radians(np.arange(0.0, 180.0, 15.0))


class World:
    def __init__(self, config: Config) -> None:
        self._config, self._reach = config, config.arrival_bounds.distance
        self.mount = mount_of(config.crane)
        self._columns: deque[Point] = deque(maxlen=_REMEMBERED_COLUMNS)
        if config.crane.geometry.dimensions == 3:  # Or a first obstacle would stall a live plant.
            importlib.import_module("scipy.spatial")
        self.change(SceneChange())

    def change(self, change: SceneChange) -> None:
        self._config = config = change.applied_to(self._config)
        crane, outlines = config.crane, [each.vertices for each in config.obstacles]
        self.load_radius, self.has_box = crane.load_radius, any(crane.load_sides)
        self.rope_offset = config.estimator.rope_offset
        self._obstacles = [convex(each) for each in outlines]
        turns = self.mount.is_curved
        self._swept = [_swept(each, crane.load_sides, crane.load_drop, turns) for each in outlines]

    def add_column(self, point: Sequence[float]) -> None:
        """The load is set down, stands or is lifted there."""
        if (spot := tuple(map(float, point[:-1]))) not in self._columns:
            self._columns.append(spot)

    def clearance(self, load: Sequence[Array], of_note: float) -> float:
        """The least distance of these samples from an obstacle, if it is below `of_note`. One that
        is under the load in a column counts only as far as the load has sunk into it."""
        least, extent = math.inf, box_around(load)
        touching = 0.0 if self.has_box else self.load_radius
        for obstacle in self._swept:
            if obstacle.gap_to_box(*extent) > of_note:
                continue
            distances = obstacle.distance(*load)
            if self._columns and (near := distances < self.load_radius).any():
                *spots, heights = (each[near] for each in load)
                offsets = np.array(self._columns)[:, :, None] - spots
                is_in = (
                    np.linalg.norm(offsets, axis=1).min(axis=0) <= self.load_radius + self._reach
                )
                is_over = (
                    obstacle.distance(*spots, heights + self._reach) > distances[near] + ROUND_OFF
                )
                may_touch = is_in & is_over & (distances[near] >= touching - 2 * self._reach)
                distances[near] = np.where(may_touch, self.load_radius, distances[near])
            least = min(least, float(distances.min()))
        return least

    def touches_rope(self, pivot: Sequence[Array], load: Sequence[Array]) -> bool:
        swept = box_around(pivot, load)
        near = (each for each in self._obstacles if each.gap_to_box(*swept) <= 0)
        return any(each.meets_any(pivot, load, ROUND_OFF) for each in near)

    def floor_under(self, load: Sequence[float]) -> float:
        """The height of the load's point at which its box would stand on something."""
        below, highest = [*load[:-1], -math.inf], load[-1] + 2 * self._reach
        tops = (each.top_at(load[:-1]) for each in self._swept if each.gap_to_box(below, load) <= 0)
        return max((top for top in tops if top <= highest), default=-math.inf)


@lru_cache(maxsize=4 * MOST_OBSTACLES)
def _swept(vertices: tuple[Point, ...], sides: Point, drop: float, turns: bool) -> Convex:
    """Where the load's point is while the box overlaps the obstacle; any way round if `turns`."""
    corners = np.array(list(product(*((-side / 2, side / 2) for side in sides))))
    if turns and any(sides):
        spots = np.outer(np.exp(1j * _HEADINGS), corners[:, 0] + 1j * corners[:, 1]).ravel()
        corners = np.column_stack([spots.real, spots.imag, np.tile(corners[:, 2], len(_HEADINGS))])
    corners[:, -1] += drop
    points = (np.array(vertices)[:, None] + corners).reshape(-1, len(sides))
    if not any(sides):
        points = points[:: len(corners)]
    elif len(sides) == 2:
        return convex(outline(points))
    return convex(tuple(map(tuple, points.tolist())))
