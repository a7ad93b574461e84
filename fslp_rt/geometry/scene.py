"""The crane among its obstacles: where the load may hang, and which way leads there.

An obstacle is a convex outline in x and height. Round a crane with two angles, it extends along y.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.control import ObstacleConfig
from fslp_rt.geometry.formulas import EDGE_SIZE, signed_distances
from fslp_rt.geometry.outlines import edges_of, tops
from fslp_rt.machine.crane import ROUND_OFF_ROOM, Crane
from fslp_rt.machine.interface import Machine, Place, Point
from fslp_rt.machine.kinds import machine_of
from fslp_rt.values import Array, RefusedError

_TOUCH = 1e-9
_SIDESTEPS = np.linspace(0.0, 1.25, 21)


class Scene(Crane):
    """One is shared by everything that plans or checks, so all follow when it is rearranged."""

    def __init__(self, config: Config, machine: Machine | None = None) -> None:
        """The machine is the config's, unless one is given."""
        machine = machine or machine_of(config.crane)
        super().__init__(machine, config.estimator.rope_offset, config.arrival_bounds)
        self.max_angle = config.crane.max_angle
        self.rearrange(config.obstacles, config.crane.load_radius)

    def rearrange(self, obstacles: Sequence[ObstacleConfig], load_radius: float) -> None:
        self.obstacles, self.load_radius = tuple(obstacles), load_radius
        self.corner_counts = [len(obstacle.vertices) for obstacle in obstacles]
        edge_count = max(self.corner_counts, default=1)
        edges = [edges_of(obstacle.vertices, edge_count) for obstacle in obstacles]
        self.polygons = np.array(edges).reshape(len(edges), edge_count, EDGE_SIZE)
        """It is replaced, and never changed."""
        self._under_rail = self.polygons[self.polygons[:, :, 1].min(axis=1) < 0]
        peaks = self._under_rail[:, :, 1].argmax(axis=1)
        self._peak_x = self._under_rail[np.arange(len(peaks)), peaks, 0]
        passes = -self.polygons[:, :, 1].max(axis=1) - load_radius
        self.highest_pass = float(passes.min(where=passes >= self.lowest[-1], initial=math.inf))
        """The rope on which the load clears the tallest obstacle that it can be lifted over."""

    def rearranged(self, obstacles: Sequence[ObstacleConfig], load_radius: float) -> "Scene":
        """Another scene round the same crane."""
        other = copy.copy(self)
        other.rearrange(obstacles, load_radius)
        return other

    def upright(self) -> "Scene":
        """The scene in which a load that hangs straight meets what the leaning one does here."""
        if not any(self.pendulum.lean):
            return self
        # Where a metre of rope puts the load, with the travel axes in the middle of their ranges.
        middle = (*((self.lowest + self.highest) / 2)[:-1].tolist(), 1.0)
        hanging = self.hangs_at(middle)
        aside, depth = hanging[0] - self.point_under(middle)[0], -hanging[-1]
        sheared = [
            ObstacleConfig(tuple((x + z * aside / depth, z / depth) for x, z in obstacle.vertices))
            for obstacle in self.obstacles
        ]
        return self.rearranged(sheared, self.load_radius)

    def clearance(self, point: Point) -> float:
        """The load's distance from the nearest obstacle, less `load_radius`."""
        distances = signed_distances(self.polygons, point[0], point[-1])
        return float(distances.min(initial=math.inf)) - self.load_radius

    def is_clear(self, place: Place, allowed: float = ROUND_OFF_ROOM) -> bool:
        """With the drives at `place`, the load hangs at most `allowed` inside a margin."""
        return self.clearance(self.hangs_at(place)) >= -allowed

    def longest_rope(self, xs: Array, radius: float) -> Array:
        """How far a disc can be lowered at each x before it meets an obstacle."""
        return -tops(self._under_rail, xs, radius).max(axis=(1, 2), initial=-math.inf)

    def check_point(self, point: Point, name: str) -> None:
        """Raise `RefusedError` unless the load can hang at `point`."""
        subject = f"{name} ({', '.join(f'{each:g}' for each in point)})"
        if allowed := self.beyond_reach(point):
            raise RefusedError(f"{subject} is out of range: {allowed}")
        x, height, radius = point[0], point[-1], self.load_radius
        for number, distance in enumerate(signed_distances(self.polygons, x, height), 1):
            if distance < radius - _TOUCH:
                where = "inside" if distance <= 0 else f"{distance:.4g} m from"
                allowed = f"it must be at least {radius:g} m away (crane.load_radius)"
                raise RefusedError(f"{subject} is {where} obstacle {number}: {allowed}")
        if self.longest_rope(np.array([x]), 0.0)[0] < -height:
            raise RefusedError(f"{subject} is under an obstacle: the rope would cross it")
        if self.lifting_x(point) is None:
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

    def lifting_x(self, point: Point) -> float | None:
        """The nearest x from which the load can be lifted straight up."""
        x, *others = point
        radius, depth = self.load_radius - _TOUCH, -point[-1]
        if self.longest_rope(np.array([x]), radius)[0] >= depth:
            return x
        # An overhang or a wall's margin is in the way; step aside without getting closer.
        least, found = min(self.clearance(point), 0.0) - _TOUCH, []
        for side in (-radius, radius):
            places = [self.machine.axes_over((to, *others)) for to in x + side * _SIDESTEPS]
            xs = self.pivots_x(np.clip(places, self.lowest, self.highest))
            free = np.flatnonzero(self.longest_rope(xs, radius) >= depth)
            if not len(free):
                continue
            # One step more, where that is free too, keeps the lift off the very edge.
            chosen = free[0] + 1 if free[0] + 1 in free else free[0]
            if all(self.clearance((to, *others)) >= least for to in xs[1 : chosen + 1]):
                found.append(float(xs[chosen]))
        return min(found, key=lambda to: abs(to - x), default=None)

    def check_way(self, start: Point, target: Point) -> None:
        """Raise `RefusedError` unless the load can be lifted and carried over to `target`."""
        lift = self.lifting_x(start)
        self.travel_rope(start[0] if lift is None else lift, target[0])

    def travel_rope(self, start_x: float, end_x: float) -> float:
        """The longest rope on which the load passes from one x to another."""
        # An outline is concave, so it is highest at the point of the span nearest its peak.
        xs = self._peak_x.clip(min(start_x, end_x), max(start_x, end_x))
        shortest = self.lowest.item(-1)
        ropes = self.longest_rope(xs, self.load_radius - _TOUCH)
        rope = float(ropes.min(initial=math.inf))
        if rope < shortest:
            raise RefusedError(
                f"the target is behind an obstacle near x = {xs[ropes.argmin()]:g} that the "
                f"load cannot be lifted over (crane.rope_range starts at {shortest:g} m)"
            )
        return rope


def check_target(config: Config) -> None:
    """Raise `RefusedError` if the load cannot hang at the configured target."""
    if config.move.target is not None:
        Scene(config).check_point(config.move.target, "move.target")


def check_move(config: Config) -> None:
    """Raise `RefusedError` if the configured move is impossible."""
    start, target = config.move.start, config.move.target
    check_target(config)
    # A start inside an obstacle's margin is a fact to recover from, but it must be a state at all.
    if start[-1] >= 0:
        raise RefusedError(f"move.start must hang below the rail (y < 0), not at y = {start[-1]:g}")
    if target is not None:
        try:
            Scene(config).check_way(start, target)
        except RefusedError as error:
            raise RefusedError(f"move.target cannot be reached from move.start: {error}") from None
