"""A machine with its limits and its pendulum, as numbers: states, places and points."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fslp_rt.config.arrival import ArrivalBounds
from fslp_rt.kinematics.interface import Place, Point
from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.rest import Rest
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import GRAVITY, Array

if TYPE_CHECKING:
    from fslp_rt.machine.model import Model

ROUND_OFF_ROOM = 4e-5
"""How far a place is kept from a limit, so that the solver's tolerance cannot carry it across."""
_ROUNDS = 4


class Crane:
    def __init__(
        self,
        machine: Mechanism,
        rope_offset: float,
        arrival: ArrivalBounds,
        tolerance: float | None = None,
    ) -> None:
        """With a `tolerance` on the pendulum's length, plans serve every length within it."""
        self.machine, axes = machine, machine.axes
        self.layout = StateLayout([axis.name for axis in axes], machine.sway)
        self.pendulum = Pendulum(machine, self.layout, rope_offset, tolerance)
        self.rest = Rest(arrival, machine, self.layout, self.pendulum)
        limits = [(*axis.range, axis.max_vel, axis.max_acc, axis.max_jerk) for axis in axes]
        columns = np.array(limits, float).T.copy()
        self.lowest, self.highest, self.max_vel, self.max_acc, self.max_jerk = columns
        self.arms = machine.arms
        self.inner_range = np.empty((2, len(axes)))
        self.set_ranges(self.lowest, self.highest)
        self.fixed_axes: list[int] = np.flatnonzero(self.lowest == self.highest).tolist()
        """Those with no range, such as the rope of a crane that has no hoist."""

    def set_ranges(self, lowest: Array, highest: Array) -> None:
        """Those in force, which may be narrower than the machine's. Copies of this follow."""
        self.lowest[:], self.highest[:] = lowest, highest
        inset = np.minimum(ROUND_OFF_ROOM, (highest - lowest) / 2)
        self.inner_range[:] = lowest + inset, highest - inset

    @functools.cached_property
    def model(self) -> "Model":
        # Imported late, so that a program which only checks a target loads no CasADi.
        from fslp_rt.machine.model import Model

        return Model.of(self.machine)

    @functools.cached_property
    def ensemble(self) -> "Model":
        """The model that plans and checks use. It is the plain one if the length is known."""
        from fslp_rt.machine.ensemble import Ensemble

        return Ensemble.of(self.machine) if self.pendulum.is_ensemble else self.model

    def place_of(self, x: Array) -> Place:
        return tuple(x[self.layout.axis_pos].tolist())

    def state_at(self, place: Sequence[float] | Array) -> Array:
        """In which the load hangs still."""
        x = np.zeros(self.layout.size)
        x[self.layout.axis_pos], x[self.layout.angles] = place, self.pendulum.lean_at(place)
        return self.pendulum.widened(x)

    def load(self, x: Array) -> Point:
        *level, height = self.model.load_at(x)
        return (*level[: self.layout.sway_count], height)

    def point_under(self, place: Sequence[float]) -> Point:
        return self.machine.point_under(place)

    def hangs_at(self, place: Sequence[float]) -> Point:
        """Where the load rests, with the wind."""
        return (
            self.load(self.state_at(place)) if any(self.pendulum.lean) else self.point_under(place)
        )

    def place_over(self, point: Point, near: Sequence[float] | None = None) -> Place:
        """Where the axes stand while the load hangs straight at `point`. Those that wrap are in
        the turn that is nearest to the place `near`, of those within the ranges in force."""
        place = self.machine.axes_over(point)
        return self.machine.turned(place, place if near is None else near, self.ranges)

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return list(zip(self.lowest.tolist(), self.highest.tolist(), strict=True))

    def place_for(self, point: Point, near: Sequence[float] | None = None) -> Place:
        """The same for the load to rest at `point`, with the wind."""
        place = self.place_over(point, near)
        if not any(self.pendulum.lean):
            return place
        # The load hangs aside by these shares of its depth below the pivot. That depth depends on
        # where the pivot is, but so slightly that a few rounds settle it.
        aside = self.pendulum.packed[1 : 1 + self.layout.sway_count] / GRAVITY
        for _ in range(_ROUNDS):
            place = self.place_over((*(point[:-1] - place[-1] * aside).tolist(), point[-1]), place)
        return *place[:-1], place[-1] * math.hypot(1.0, *aside)

    def axis_speeds(self, place: Sequence[float], velocity: Sequence[float]) -> Array:
        """Those that give a load which rests at `place` this velocity."""
        point, step = np.array(self.hangs_at(place)), ROUND_OFF_ROOM / (math.hypot(*velocity) or 1)
        behind, ahead = (
            self.place_for(tuple(point + s * np.array(velocity)), place) for s in (-step, step)
        )
        return np.asarray(np.subtract(ahead, behind) / (2 * step)).round(9)

    def apart(self, place: Sequence[float], other: Sequence[float]) -> float:
        """In metres."""
        return math.dist(self.point_under(place), self.point_under(other))

    def pivots(self, places: Array) -> Array:
        """The pivot's level coordinates, for a place in each row."""
        return self.machine.pivots(places)[:, : self.layout.sway_count]

    def metres(self, x: Array) -> Array:
        """How far a unit of each axis moves the load; for a travel axis, on the level."""
        if self.machine.is_straight:
            return self.arms
        columns = self.model.coupling_at(x[self.layout.axis_pos]).T.tolist()
        return np.array([*(max(math.hypot(*each), ROUND_OFF_ROOM) for each in columns), 1.0])

    def metres_per_entry(self, x: Array) -> Array:
        """The same for each entry of the state, and 1 for the swing."""
        plain = np.tile(np.append(self.metres(x), np.ones(self.layout.sway_count)), 2)
        return self.pendulum.widened(plain)

    def beyond_reach(self, point: Point) -> str:
        """The range that the axes would have to leave for `point`, or ""."""
        names, place = "xyz"[: len(point)], self.machine.axes_over(point)
        if not math.dist(self.point_under(place), point) <= ROUND_OFF_ROOM:
            return "no position of the axes puts the load there"
        for axis, name, coordinate, position in zip(
            self.machine.axes, names, point, place, strict=True
        ):
            low, high = axis.range
            if not low <= position <= high:
                if axis is self.machine.axes[-1]:
                    low, high = (coordinate + position - rope for rope in (high, low))
                elif position != coordinate:
                    name = f"the {axis.name}"
                return f"{name} must be from {low:g} to {high:g} (crane.{axis.name}_range)"
        return ""
