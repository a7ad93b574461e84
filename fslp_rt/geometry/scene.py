"""The crane among its obstacles: where the load may hang, and which ways lead there."""

import contextlib
import copy
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.control import ObstacleConfig
from fslp_rt.config.kinds import in_words
from fslp_rt.geometry.directions import level_directions
from fslp_rt.geometry.load import outline_of
from fslp_rt.geometry.plane.outlines import Outlines
from fslp_rt.geometry.shafts import OpenShafts
from fslp_rt.geometry.shapes import Passage, Shapes, Way
from fslp_rt.geometry.space.solids import Solids
from fslp_rt.kinematics.interface import Place, Point
from fslp_rt.machine.crane import ROUND_OFF_ROOM, Crane
from fslp_rt.values import Array, RefusedError

TOUCH = 1e-9
_SIDESTEPS = np.linspace(0.0, 1.25, 21)


class Scene(Crane):
    """One is shared by everything that plans or checks, so all follow when it is rearranged."""

    def __init__(self, config: Config) -> None:
        machine, sensors = config.crane.machine, config.estimator
        tolerance = None if sensors.angle_sensor else sensors.length_tolerance
        super().__init__(machine, sensors.rope_offset, config.arrival_bounds, tolerance)
        self.max_angle = config.crane.max_angle
        self.shafts = OpenShafts(self.layout.axis_count)
        self.adopt(config)

    def adopt(self, config: Config) -> None:
        """Its obstacles, load and rigging."""
        self.outline = outline_of(
            config.crane.load_sides, config.crane.load_drop, not self.machine.is_straight
        )
        self.has_box = any(config.crane.load_sides)
        self.pendulum.set_offset(config.estimator.rope_offset)
        self.rearrange(config.obstacles, config.crane.load_radius)

    def rearrange(self, obstacles: Sequence[ObstacleConfig], load_radius: float) -> None:
        self.obstacles, self.load_radius = tuple(obstacles), load_radius
        vertices = [obstacle.vertices for obstacle in obstacles]
        self.shapes: Shapes = (
            Outlines(vertices, self.outline)
            if self.layout.sway_count == 1
            else Solids(vertices, self.outline, self.machine.ceiling)
        )
        self._upright: tuple[tuple[float, ...], Scene] | None = None

    @property
    def highest_pass(self) -> float:
        """The rope on which the load clears the tallest obstacle that it can be lifted over."""
        tops = self.shapes.packed.boxes[:, -1] + self.load_radius
        least, most = self.machine.reach[-1, :, None] - tops
        return float(least.min(where=most >= self.lowest[-1], initial=math.inf))

    def longest_ropes(self, places: Array, radius: float) -> Array:
        """On which a load of that `radius` meets no obstacle, for a place in each row."""
        pivots = self.machine.pivots(places)
        return np.asarray(
            pivots[:, -1] + self.shapes.longest_rope(pivots[:, : self.layout.sway_count], radius)
        )

    def rearranged(self, obstacles: Sequence[ObstacleConfig], load_radius: float) -> "Scene":
        """Another scene round the same crane."""
        other = copy.copy(self)
        other.rearrange(obstacles, load_radius)
        return other

    def upright(self) -> "Scene":
        """The scene in which a load that hangs straight meets what the leaning one does here."""
        if not any(lean := self.pendulum.lean):
            return self
        if self._upright is None or self._upright[0] != lean:
            # Where a metre of rope puts the load. A pivot that rises is taken to be halfway up.
            middle = (*self.machine.spans.mean(axis=1)[:-1].tolist(), 1.0)
            *aside, sunk = np.subtract(self.hangs_at(middle), self.point_under(middle))
            height = self.machine.reach[-1].mean()
            sheared = [_sheared(each, np.array(aside), 1 - sunk, height) for each in self.obstacles]
            self._upright = lean, self.rearranged(sheared, self.load_radius)
        return self._upright[1]

    def clearance(self, point: Point) -> float:
        """The load's distance from the nearest obstacle, less `load_radius`."""
        return float(self.shapes.distances(point, 0.0).min(initial=math.inf)) - self.load_radius

    def is_clear(self, place: Place, allowed: float = ROUND_OFF_ROOM) -> bool:
        """With the drives at `place`, the load hangs at most `allowed` inside a margin."""
        return self.clearance(self.hangs_at(place)) >= -allowed

    def check_point(self, point: Point, name: str) -> None:
        """Raise `RefusedError` unless the load can hang at `point`."""
        subject, radius = f"{name} {in_words(point)}", self.load_radius
        if allowed := self.beyond_reach(point):
            raise RefusedError(f"{subject} is out of range: {allowed}")
        for number, distance in enumerate(self.shapes.distances(point, radius), 1):
            if distance < radius - TOUCH:
                where = "inside" if distance <= 0 else f"{distance:.4g} m from"
                allowed = f"it must be at least {radius:g} m away (crane.load_radius)"
                raise RefusedError(f"{subject} is {where} obstacle {number}: {allowed}")
        if self.shapes.longest_rope(np.array([point[:-1]]), 0.0)[0] < -point[-1]:
            raise RefusedError(f"{subject} is under an obstacle: the rope would cross it")
        if self.lifting_point(point) is None:
            raise RefusedError(f"{subject} is shut in: the gap above it is narrower than the load")

    def off_limits(self, place: Place) -> Place:
        """A legal place, moved off a limit that it lies on, so round-off cannot carry it across."""
        inside = np.clip(place, *self.inner_range)

        def clearance(place: Array) -> float:
            return self.clearance(self.point_under(place.tolist()))

        if clearance(inside) < ROUND_OFF_ROOM / 2:
            steps = ROUND_OFF_ROOM * np.eye(len(place))
            near = np.clip(
                [inside, *(inside - steps), *(inside + steps)], self.lowest, self.highest
            )
            inside = max(near, key=clearance)
        return tuple(inside.tolist())

    def lifting_point(self, point: Point) -> Point | None:
        """The nearest at its height from which the load can be lifted straight up."""
        *spot, height = point
        radius, longest_rope = self.load_radius - TOUCH, self.shapes.longest_rope
        if longest_rope(np.array([spot]), radius)[0] >= -height:
            return point
        # An overhang or a wall's margin is in the way; step aside without getting closer.
        least, found = min(self.clearance(point), 0.0) - TOUCH, list[Point]()
        for side in radius * level_directions(len(spot)):
            wanted = (spot + side * _SIDESTEPS[:, None]).tolist()
            places = np.array([self.place_over((*to, height)) for to in wanted])
            places = places[np.logical_and.accumulate(np.isfinite(places).all(axis=1))]
            spots = self.pivots(places.clip(self.lowest, self.highest))
            free = np.flatnonzero(longest_rope(spots, radius) >= -height)
            if not len(free):
                continue
            # One step more, where that is free too, keeps the lift off the very edge.
            chosen = free[0] + 1 if free[0] + 1 in free else free[0]
            points = [(*to, height) for to in spots[: chosen + 1].tolist()]
            if all(self.clearance(each) >= least for each in points[1:]):
                found.append(points[-1])
        return min(found, key=lambda to: math.dist(to, point), default=None)

    def lifting_place(self, place: Sequence[float]) -> Place:
        """Likewise, or the same place if there is none."""
        aside = self.lifting_point(point := self.point_under(place))
        return tuple(place) if aside in (None, point) else self.place_over(aside or point, place)

    def check_way(self, start: Point, target: Point, near: Place | None = None) -> Place:
        """Where the axes stand at `target`, once they have gone the shortest way round that is
        open. They begin `near` that place. Raises `RefusedError` if the load cannot be carried
        there; in a maze that may show only in `ways`."""
        first = self.place_over(start, near)
        *shorter, longest = self.machine.turns(self.machine.axes_over(target), first, self.ranges)
        for place in shorter:
            with contextlib.suppress(RefusedError):
                self._check_passage(first, place)
                return place
        self._check_passage(first, longest)
        return longest

    def ways(self, start: Place, target: Place, pad: float, speeds: Array) -> Iterator[Way | None]:
        """See `Shapes.ways`."""
        if not self.obstacles:
            return iter([Way()])
        return self.shapes.ways(self._passage(start, target, pad, speeds))

    def travel_rope(self, places: Array) -> float:
        """The longest rope on which the load passes along a straight line, or `RefusedError`."""
        if not self.obstacles:
            return math.inf
        rope = self.shapes.travel_rope(self.pivots(places), self.load_radius - TOUCH)
        if rope < self.lowest[-1]:
            start, end = ((*each[:-1], self.lowest.item(-1)) for each in places[[0, -1]].tolist())
            self._check_passage(start, end)
        return rope

    def _check_passage(self, start: Place, target: Place) -> None:
        if self.obstacles and math.isfinite(sum(start + target)):
            self.shapes.check_passage(self._passage(start, target, 0.0, self.max_vel))

    def _passage(self, start: Place, target: Place, pad: float, speeds: Array) -> Passage:
        places = self.lifting_place(start), self.lifting_place(target)
        first, last = map(self.point_under, places)
        bounds = self.load_radius - TOUCH, pad, self.lowest, self.highest, speeds
        return Passage(first, last, self.machine, np.array(places), *bounds)


def _sheared(obstacle: ObstacleConfig, aside: Array, depth: float, pivot: float) -> ObstacleConfig:
    points = np.array(obstacle.vertices)
    points[:, :-1] += (points[:, -1:] - pivot) * aside / depth
    points[:, -1] = pivot + (points[:, -1] - pivot) / depth
    return ObstacleConfig(tuple(map(tuple, points.tolist())))
