"""Where a plan must end, and the back-offs that it keeps on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fslp_rt.kinematics.interface import Place, Point
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.slowdown import Slowdown
from fslp_rt.planning.waypoints import Ball
from fslp_rt.values import Array

# Clearance back-off grows back by this much for each metre away from a tight start or target.
_BACK_OFF_SLOPE = 0.25
# In load radii, on top of the back-offs.
_GUESS_PAD = 0.1


class Creep(NamedTuple):
    """A straight part of a move, in which only the hoist runs."""

    rope: float
    """On which it ends."""
    speed: float


@dataclass(frozen=True, slots=True)
class Goal:
    target: Place | None
    """Where to rest, or to begin to `land`. None asks for rest anywhere."""
    limits: Limits
    steering: Limits
    """What feedback may use, which includes the back-off."""
    lowest: Array
    highest: Array
    max_angle: float
    clearance: float
    """For noise, which may use it up."""
    gust_room: float
    """Further clearance, which is always kept."""
    tight_places: tuple[tuple[Point, float], ...]
    """The spot and the room of a legal start or target that has less room than those two."""
    speed_shares: Array
    """Of each axis's top speed: what the override and `limits` leave. `steering` has all of it."""
    slowdown: Slowdown | None = None
    """None at full speed."""
    drifts: bool = False
    """The target keeps moving a little, which the regulator follows more calmly than nudges."""
    is_way_out: bool = False
    """The target is the nearest place outside a margin, and the regulator alone goes there."""
    lift: Creep | None = None
    """What comes before the optimiser's part."""
    via: tuple[Ball, ...] = ()
    land: Creep | None = None
    """What comes after it."""
    is_landing: bool = False
    """Nothing else is left."""

    def pad(self, load_radius: float) -> float:
        """By how much a first guess keeps off an obstacle's margin."""
        return self.clearance + self.gust_room + _GUESS_PAD * load_radius

    def speed_bounds(self, times: Array) -> tuple[Array, Array]:
        """What a plan may use at those times: backward, and forward."""
        if self.slowdown is None:
            return self.limits.backward, self.limits.forward
        speeds = self.limits.max_vel + self.slowdown.at(times)
        return np.minimum(speeds, self.steering.backward), np.minimum(speeds, self.steering.forward)

    @property
    def is_plain(self) -> bool:
        return not (self.lift or self.via or self.land)

    def max_angles(self, times: Array) -> Array | float:
        """For intervals that begin at those times."""
        if self.slowdown is None or self.slowdown.max_angle >= self.max_angle:
            return self.max_angle
        return np.where(times < self.slowdown.calm_from, self.max_angle, self.slowdown.max_angle)

    def ceilings(self, times: Array) -> Array | None:
        """What the override leaves to feedback at those times."""
        if self.slowdown is None:
            return None
        return self.speed_shares * self.steering.max_vel + self.slowdown.at(times)

    def wanted_clearance(self, loads: Sequence[Point], share: Array) -> Array:
        """For each interval, if it keeps its `share` of `clearance`. `loads` has the spot of each
        node."""
        wanted = self.gust_room + share * self.clearance
        for place, room in self.tight_places:
            away = np.linalg.norm(np.subtract(loads, place), axis=1)
            wanted = np.minimum(wanted, room + _BACK_OFF_SLOPE * np.minimum(away[1:], away[:-1]))
        return wanted


@dataclass(frozen=True, slots=True)
class Mismatch:
    """How the true crane will depart from a motion."""

    times: Array
    clearance_lost: Array
    """At each of the `times`, how much nearer to an obstacle the true load comes."""
    end: Array
    """The state that it will end in, less the motion's."""
    loads: Array | None = None
    """For a plan with waypoints: its own load at the `times`, and then the true ones."""
