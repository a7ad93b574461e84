"""A machine's kinematics within the limits of its axes, as numbers."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.kinematics.cartesian import Cartesian
from fslp_rt.kinematics.interface import Axis, Machine, Place, Point, Scalar
from fslp_rt.values import Array

STEP = 1e-5
"""Of a central difference, in an axis's unit: about the cube root of a double's precision."""
SURVEY = 25
"""Places along each axis at which extremes are sought. They take in each quarter of a turn."""


class Mechanism(Machine):
    def __init__(self, kinematics: Machine, axes: Sequence[Axis]) -> None:
        self.kinematics, self.axes = kinematics, tuple(axes)
        self.sway = ("angle", "side_angle")[: len(axes) - 1]
        self.is_straight = isinstance(kinematics, Cartesian)
        """The axes' positions are the pivot's x and y, and the rope hangs from height 0."""
        self.wrapping = [k for k, axis in enumerate(axes) if axis.wraps]

    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        return self.kinematics.pivot(q)

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        return self.kinematics.frame(q)

    def axes_over(self, point: Point) -> Place:
        """In the turn nearest to zero that the ranges allow."""
        place = self.kinematics.axes_over(point)
        return self.turned(place, [0.0] * len(place)) if self.wrapping else place

    def point_under(self, place: Sequence[float]) -> Point:
        """Where the load would be if it hung straight down."""
        *level, height = map(float, self.kinematics.pivot(place))
        return *level[: len(self.sway)], height - place[-1]

    def turned(
        self, place: Place, near: Sequence[float], ranges: Sequence[Sequence[float]] | None = None
    ) -> Place:
        """The same place, in the turn that is nearest to `near` of those within the `ranges`.
        If none is, then in that nearest to them."""
        return self.turns(place, near, ranges)[0] if self.wrapping else place

    def turns(
        self, place: Place, near: Sequence[float], ranges: Sequence[Sequence[float]] | None = None
    ) -> list[Place]:
        """Like `turned`, and then the same by the longer ways round, the quickest first."""
        options = [[position] for position in place]
        for k in self.wrapping:
            low, high = self.axes[k].range if ranges is None else ranges[k]
            options[k] = _turns(place[k], near[k], low, high)

        def times(other: Place) -> list[float]:
            each = zip(other, near, self.axes, strict=True)
            return sorted((abs(a - b) / axis.max_vel for a, b, axis in each), reverse=True)

        return sorted(itertools.product(*options), key=times)

    def pivots(self, places: Array) -> Array:
        """The (x, y, z) for a place in each row."""
        return _columns(self.pivot(list(places.T)), len(places))

    def frames(self, places: Array) -> Array:
        rows = self.frame(list(places.T))
        return np.stack([_columns(row, len(places)) for row in rows], axis=1)

    def slopes(self, places: Array) -> Array:
        """How each axis moves the pivot: (place, coordinate, axis)."""
        steps = STEP * np.eye(len(self.axes))
        changes = [self.pivots(places + step) - self.pivots(places - step) for step in steps]
        return np.stack(changes, axis=-1) / (2 * STEP)

    @functools.cached_property
    def spans(self) -> Array:
        """Each axis's range, but no more than one turn of it."""
        ranges = np.array([axis.range for axis in self.axes], float)
        for k in self.wrapping:
            if np.ptp(ranges[k]) > math.tau:
                low = np.clip(-math.pi, ranges[k, 0], ranges[k, 1] - math.tau)
                ranges[k] = low, low + math.tau
        return ranges

    def grid(self, count: int = SURVEY) -> Array:
        """Places all over the spans of the travel axes, on the longest rope. The first axis
        changes slowest."""
        lines = [np.linspace(low, high, count) for low, high in self.spans[:-1]]
        return np.array([(*each, self.spans[-1, 1]) for each in itertools.product(*lines)])

    @functools.cached_property
    def arms(self) -> Array:
        """The furthest that a unit of each axis moves the load, in metres."""
        if self.is_straight:
            return np.ones(len(self.axes))
        travel = np.linalg.norm(self.slopes(self.grid()), axis=1).max(axis=0)[:-1]
        return np.append(travel.round(6).clip(STEP), 1.0)

    @functools.cached_property
    def reach(self) -> Array:
        """The pivot's lowest and highest x, y and z, in rows."""
        pivots = self.pivots(self.grid())
        return np.column_stack([pivots.min(axis=0), pivots.max(axis=0)])

    @property
    def ceiling(self) -> float:
        """The pivot's greatest height. Nothing that reaches above it can be passed over."""
        return self.reach.item(-1, 1)

    def area(self, ranges: Sequence[Sequence[float]] | None = None) -> list[Array]:
        """The pivot's paths along the edges of the travel axes' `ranges`, end to end. An axis
        that goes all the way round has no edge, so that two closed paths are left."""
        spans = np.array(self.spans if ranges is None else ranges, float)
        is_whole = [k for k in self.wrapping if np.ptp(spans[k]) >= math.tau]
        spans[is_whole] = 0.0, math.tau
        corners = [(spans[0, a], spans[1, b], 0.0) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        count = 2 if self.is_straight else 4 * SURVEY
        edges = [np.linspace(corners[k], corners[(k + 1) % 4], count) for k in range(4)]
        loops = edges[1 - (is_whole[0] == 0) :: 2] if is_whole else [np.vstack(edges)]
        return [self.pivots(each) for each in loops]


def _turns(position: float, near: float, low: float, high: float) -> list[float]:
    if not math.isfinite(position + near):
        return [position]
    near = min(max(near, low), high)
    below = position + math.tau * math.floor((near - position) / math.tau)
    both = below, below + math.tau
    within = [each for each in both if low <= each <= high]
    return within or [min(both, key=lambda each: max(low - each, each - high))]


def _columns(values: Sequence[Scalar], count: int) -> Array:
    found = np.empty((count, len(values)))
    for column, value in zip(found.T, values, strict=True):
        column[:] = value
    return found
