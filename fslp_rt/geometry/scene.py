"""The crane among its obstacles: where the load may hang, and which way leads there."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.arrival import ArrivalBounds
from fslp_rt.config.control import CraneConfig, ObstacleConfig
from fslp_rt.config.schema import Pair
from fslp_rt.geometry.formulas import EDGE_SIZE, signed_distances
from fslp_rt.machine.interface import Machine
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import ANGLE, CART, ROPE, STATE_SIZE, Planar
from fslp_rt.machine.rest import Rest
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Array, RefusedError

if TYPE_CHECKING:
    from fslp_rt.machine.model import Model

_TOUCH = 1e-9
ROUND_OFF_ROOM = 4e-5
_SIDESTEPS = np.linspace(0.0, 1.25, 21)


def rest_state(place: Pair, lean: float = 0.0) -> Array:
    """The state in which the load hangs still, with the drives at (cart, -rope) = `place`."""
    x = np.zeros(STATE_SIZE)
    x[CART], x[ROPE], x[ANGLE] = place[0], -place[1], lean
    return x


def payload(x: Array) -> Pair:
    cart, rope, angle = x[CART], x[ROPE], x[ANGLE]
    return float(cart + rope * math.sin(angle)), float(-rope * math.cos(angle))


def under_cart(x: Array) -> Pair:
    """Where the payload would be if it hung straight down."""
    return float(x[CART]), -float(x[ROPE])


class Scene:
    """Questions about a load that hangs straight down. Needs NumPy only.

    One is shared by everything that plans or checks, so all follow when it is rearranged.
    """

    def __init__(
        self,
        crane: CraneConfig,
        obstacles: Sequence[ObstacleConfig],
        pendulum: Pendulum | None = None,
        arrival: ArrivalBounds | None = None,
        machine: Machine | None = None,
    ) -> None:
        self.machine = machine = machine or Planar(crane)
        self.layout = StateLayout([axis.name for axis in machine.axes], machine.sway)
        self.crane, self.pendulum = crane, pendulum or Pendulum()
        self.rest = Rest(arrival or Config(crane=crane).arrival_bounds, self.pendulum)
        self.max_vel = np.array([axis.max_vel for axis in machine.axes], float)
        self.max_acc = np.array([axis.max_acc for axis in machine.axes], float)
        self.lowest = np.array([axis.range[0] for axis in machine.axes], float)
        self.highest = np.array([axis.range[1] for axis in machine.axes], float)
        self.rearrange(obstacles, crane.load_radius)

    @functools.cached_property
    def model(self) -> "Model":
        from fslp_rt.machine.model import Model

        return Model.of(self.machine)

    def rearrange(self, obstacles: Sequence[ObstacleConfig], load_radius: float) -> None:
        self.crane, self.obstacles = replace(self.crane, load_radius=load_radius), tuple(obstacles)
        outlines = [obstacle.vertices for obstacle in obstacles]
        middles = [sum(x for x, _ in outline) / len(outline) for outline in outlines]
        order = sorted(range(len(outlines)), key=middles.__getitem__)
        self._numbers = [index + 1 for index in order]
        self.corner_counts = [len(outlines[index]) for index in order]
        edge_count = max(self.corner_counts, default=1)
        edges = [_edges(outlines[index], edge_count) for index in order]
        self.polygons = np.array(edges).reshape(len(outlines), edge_count, EDGE_SIZE)
        """From left to right, each padded with its last edge. It is replaced, and never changed."""
        self._under_rail = self.polygons[self.polygons[:, :, 1].min(axis=1) < 0]
        peaks = self._under_rail[:, :, 1].argmax(axis=1)
        self._peak_x = self._under_rail[np.arange(len(peaks)), peaks, 0]

    @classmethod
    def of(cls, config: Config) -> "Scene":
        pendulum = Pendulum(config.estimator.rope_offset)
        return cls(config.crane, config.obstacles, pendulum, config.arrival_bounds)

    def upright(self) -> "Scene":
        """The scene in which a load that hangs straight meets what the leaning one does here."""
        if not self.pendulum.lean:
            return self
        sheared = [
            ObstacleConfig(tuple(map(self.pendulum.place_for, obstacle.vertices)))
            for obstacle in self.obstacles
        ]
        return Scene(self.crane, sheared, self.pendulum)

    def room(self, place: Pair) -> float:
        """The load's distance from the nearest obstacle, less `load_radius`."""
        return (
            float(signed_distances(self.polygons, *place).min(initial=math.inf))
            - self.crane.load_radius
        )

    def is_clear(self, place: Pair, allowed: float = ROUND_OFF_ROOM) -> bool:
        """With the drives at `place`, the load hangs at most `allowed` inside a margin."""
        return self.room(self.pendulum.load_at(place)) >= -allowed

    def longest_rope(self, carts: Array, radius: float) -> Array:
        """How far a disc can be lowered at each cart position before it meets an obstacle."""
        return -_tops(self._under_rail, carts, radius).max(axis=(1, 2), initial=-math.inf)

    def check_place(self, place: Pair, name: str) -> None:
        """Raise `RefusedError` unless the load can hang at `place`."""
        crane, (x, y) = self.crane, place
        subject = f"{name} ({x:g}, {y:g})"
        if not crane.cart_range[0] <= x <= crane.cart_range[1]:
            allowed = "x must be from {:g} to {:g}".format(*crane.cart_range)
            raise RefusedError(f"{subject} is out of range: {allowed} (crane.cart_range)")
        if not crane.rope_range[0] <= -y <= crane.rope_range[1]:
            allowed = f"y must be from {-crane.rope_range[1]:g} to {-crane.rope_range[0]:g}"
            raise RefusedError(f"{subject} is out of range: {allowed} (crane.rope_range)")
        distances = signed_distances(self.polygons, x, y)
        for number, distance in zip(self._numbers, distances, strict=True):
            if distance < crane.load_radius - _TOUCH:
                where = "inside" if distance <= 0 else f"{distance:.4g} m from"
                allowed = f"it must be at least {crane.load_radius:g} m away (crane.load_radius)"
                raise RefusedError(f"{subject} is {where} obstacle {number}: {allowed}")
        if self.longest_rope(np.array([x]), 0.0)[0] < -y:
            raise RefusedError(f"{subject} is under an obstacle: the rope would cross it")
        if self.lifting_point(place) is None:
            raise RefusedError(f"{subject} is shut in: the gap above it is narrower than the load")

    def off_limits(self, place: Pair) -> Pair:
        """A legal place, moved off a limit that it lies on, so round-off cannot carry it across."""
        cart, rope = np.clip(
            [place[0], -place[1]], self.lowest + ROUND_OFF_ROOM, self.highest - ROUND_OFF_ROOM
        ).tolist()
        if self.room((cart, -rope)) >= ROUND_OFF_ROOM / 2:
            return cart, -rope
        neighbours = [
            (cart - ROUND_OFF_ROOM, -rope),
            (cart + ROUND_OFF_ROOM, -rope),
            (cart, ROUND_OFF_ROOM - rope),
        ]
        return max([(cart, -rope), *neighbours], key=self.room)

    def lifting_point(self, place: Pair) -> float | None:
        """The nearest cart position from which the load can be lifted straight up."""
        x, y = place
        radius = self.crane.load_radius - _TOUCH
        if self.longest_rope(np.array([x]), radius)[0] >= -y:
            return x
        # An overhang or a wall's margin is in the way; step aside without getting closer.
        room, points = min(self.room(place), 0.0) - _TOUCH, []
        for side in (-radius, radius):
            carts = np.clip(x + side * _SIDESTEPS, *self.crane.cart_range)
            free = np.flatnonzero(self.longest_rope(carts, radius) >= -y)
            if not len(free):
                continue
            # One step more, where that is free too, keeps the lift off the very edge.
            chosen = free[0] + 1 if free[0] + 1 in free else free[0]
            if all(self.room((cart, y)) >= room for cart in carts[1 : chosen + 1]):
                points.append(float(carts[chosen]))
        return min(points, key=lambda cart: abs(cart - x), default=None)

    def check_way(self, start: Pair, target: Pair) -> None:
        """Raise `RefusedError` unless the load can be lifted and carried over to `target`."""
        lift = self.lifting_point(start)
        self.travel_rope(start[0] if lift is None else lift, target[0])

    def travel_rope(self, start_cart: float, end_cart: float) -> float:
        """The longest rope on which the load passes between two cart positions."""
        low, high = sorted((start_cart, end_cart))
        # An outline is concave, so it is highest at the point of the span nearest its peak.
        carts = np.clip(self._peak_x, low, high)
        ropes = self.longest_rope(carts, self.crane.load_radius - _TOUCH)
        rope = float(ropes.min(initial=math.inf))
        if rope < self.crane.rope_range[0]:
            raise RefusedError(
                f"the target is behind an obstacle near x = {carts[ropes.argmin()]:g} that the "
                f"load cannot be lifted over (crane.rope_range starts at "
                f"{self.crane.rope_range[0]:g} m)"
            )
        return rope


def check_target(config: Config) -> None:
    """Raise `RefusedError` if the load cannot hang at the configured target."""
    if config.move.target is not None:
        Scene(config.crane, config.obstacles).check_place(config.move.target, "move.target")


def check_move(config: Config) -> None:
    """Raise `RefusedError` if the configured move is impossible."""
    scene, start, target = (
        Scene(config.crane, config.obstacles),
        config.move.start,
        config.move.target,
    )
    check_target(config)
    # A start inside an obstacle's margin is a fact to recover from, but it must be a state at all.
    if start[1] >= 0:
        raise RefusedError(f"move.start must hang below the rail (y < 0), not at y = {start[1]:g}")
    if target is not None:
        try:
            scene.check_way(start, target)
        except RefusedError as error:
            raise RefusedError(f"move.target cannot be reached from move.start: {error}") from None


@functools.lru_cache(maxsize=256)  # Most obstacles outlast a change of scene.
def _edges(vertices: Sequence[Pair], edge_count: int) -> Array:
    corners = np.array(vertices, dtype=float)
    following = np.roll(corners, -1, axis=0)
    if (corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]).sum() < 0:
        corners, following = following[::-1], corners[::-1]
    lengths = np.hypot(*(following - corners).T)[:, None]
    edges = np.hstack([corners, (following - corners) / lengths, lengths])
    return edges[np.minimum(np.arange(edge_count), len(edges) - 1)]


def _tops(polygons: Array, carts: Array, radius: float) -> Array:
    """The height of each edge's outline, grown by `radius`, above each cart position."""
    x, y, dx, dy, length = polygons.transpose(2, 0, 1)
    offset = carts[:, None, None] - x
    squared = radius**2 - offset**2
    over_corner = np.where(squared > 0, y + np.sqrt(np.abs(squared)), -math.inf)
    faces_up = dx < -1e-12
    along = (offset - radius * dy) / np.where(faces_up, dx, 1.0)
    covered = faces_up & (along >= 0) & (along <= length)
    return np.maximum(over_corner, np.where(covered, y - radius * dx + along * dy, -math.inf))
