"""First guesses made from the scene: lift, travel, lower.

The travel is split into two halves, half a swing apart, so that on a rope of constant length the
second cancels the sway of the first. For an ensemble it is split into three parts.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.shapes import Way
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.profile import Profile, shaper
from fslp_rt.values import GRAVITY, Array

# The two halves cancel only while the pendulum is close to linear.
_GENTLE_ANGLE = 0.2
# A guess lasts at least this many radians of swing. From a shorter one the optimiser can get stuck
# where the sway is too large to be removed in time.
_SETTLE_PHASE = 6.0
# As a share of the time over which a corner is rounded.
_SHORTEST_LEG = 0.25
_SPAN = np.linspace(0.0, 1.0, 49)


class Route(NamedTuple):
    way: Way = Way()
    overlaps: bool = True
    """The crane travels while the rope still moves, and rounds the way's corners. That is quicker
    and leaves some sway, which suits the optimiser. Without, a load that starts at rest also ends
    at rest."""


class Guess(Profile):
    """A way from a state to a target, or to a standstill if there is no target."""

    def __init__(
        self, scene: Scene, x: Array, target: Place | None, limits: Limits, pad: float, route: Route
    ) -> None:
        """`pad` is the extra height over obstacles. Raises `RefusedError` if there is no way."""
        super().__init__(scene, x, limits)
        self._pad, self._route, self._rate = pad, route, scene.pendulum.rate
        self._metres, self._shares = scene.metres(x), shaper(scene)
        if target is not None:
            self._metres = np.maximum(self._metres, scene.metres(np.array(target)))
        self._gentle_angle = min(_GENTLE_ANGLE, 0.8 * scene.max_angle)
        start, braked_at, lift = self.braked, self.duration, self._lifting_place(self.braked)
        rope = start.item(-1)
        if target is None:
            lift[-1] = min(rope, self._longest_ropes(lift[None]).item())
            end = np.clip(lift, scene.lowest, scene.highest)
            self._travel(self.braked_at[:-1].max(), start, end, rope)
            self.hoist(0.0, rope, end.item(-1))
        else:
            end, lowering = np.array(target), self._lifting_place(np.array(target))
            time = self._travel(0.0 if route.overlaps else braked_at, start, lift, rope)
            self._travel(self._cross(time, lift, lowering), lowering, end, target[-1])
        self.arrives_at = self.duration
        phase = _SETTLE_PHASE + math.pi * (len(self._shares) - 2)
        settle = phase / self._rate(rope) if route.overlaps or target is None else 1e-3
        self.duration = max(self.duration, braked_at + settle)

    def _lifting_place(self, place: Array) -> Array:
        return np.array(self._scene.lifting_place(place.tolist()))

    def _longest_ropes(self, places: Array) -> Array:
        return self._scene.longest_ropes(places, self._scene.load_radius) - self._pad

    def _cross(self, time: float, start: Array, end: Array) -> float:
        """Lift, travel and lower between two places; return when that is done."""
        scene, first_rope, last_rope = self._scene, start.item(-1), end.item(-1)
        shortest, (corners, ceiling, _) = scene.lowest.item(-1), self._route.way
        if ceiling is None:
            ceiling = scene.travel_rope(start + np.outer(_SPAN, end - start))
        turns = (np.array([*each, shortest]) for each in corners)
        line = [start, *turns, end]
        level = min(first_rope, last_rope, max(ceiling - self._pad, (ceiling + shortest) / 2))
        level = max(level, shortest)
        lifted = self.hoist(time, first_rope, level)
        if not self._route.overlaps:
            return self.hoist(self._follow(lifted, line, level), level, last_rope)

        # Set off, and start lowering, as early as the obstacles on the way allow.
        trial = Profile(scene, 0 * self._x, self._limits)
        passing = _SPAN * self._follow(0.0, line, level, profile=trial)
        speeds = trial.speeds_at(passing)
        places = start + (speeds.cumsum(axis=0) - speeds / 2) * passing[1]
        ropes, rope_vel = np.maximum(self._longest_ropes(places), level), self._limits.max_vel[-1]
        lifting, lowering = (first_rope - ropes) / rope_vel, (ropes - level) / rope_vel
        departure = time + float((lifting - passing).max(where=ropes < first_rope, initial=0.0))
        descent = departure + float((passing - lowering).max(where=ropes < last_rope, initial=0.0))
        if (over := passing[ropes <= level]).size:
            self.passes = [departure + over.item(0), departure + over.item(-1)]
        # The travel starts and stops on other ropes than the one on which it crosses.
        descent = max(lifted, descent)
        ramp = max(self._limits.max_vel[:-1] / self._limits.max_acc[:-1])
        first = max(level, first_rope - rope_vel * (departure + ramp - time))
        last = level + rope_vel * (departure + passing[-1] - ramp - descent)
        travelled = self._follow(departure, line, first, min(max(last, level), last_rope))
        return max(travelled, self.hoist(descent, level, last_rope))

    def _follow(
        self,
        time: float,
        line: list[Array],
        rope: float,
        last_rope: float = 0.0,
        profile: Profile | None = None,
    ) -> float:
        """Like `_travel`, through all the places of `line`."""
        if len(line) == 2 or not self._route.overlaps:
            for start, end in pairwise(line):
                time = self._travel(time, start, end, rope, last_rope, profile)
            return time
        max_vel, max_acc = self._limits.max_vel[:-1], self._limits.max_acc[:-1]
        gentle = GRAVITY * self._gentle_angle / 2 / self._metres[:-1]
        ramp, delay = (
            float((max_vel / np.minimum(max_acc, gentle)).max()),
            math.pi / self._rate(rope),
        )
        for start, end in pairwise(line):
            way = np.append((end - start)[:-1], 0.0)
            # The short legs round an obstacle's corner are taken slowly, or the load would cut it.
            duration = max(float(np.abs(way[:-1] / max_vel).max()), _SHORTEST_LEG * (ramp + delay))
            for k, share in enumerate(self._shares):
                (profile or self).glide(time + k * delay, share * way, duration, ramp)
            time += duration
        return time + (len(self._shares) - 1) * delay + ramp

    def _travel(
        self,
        time: float,
        start: Array,
        end: Array,
        rope: float,
        last_rope: float = 0.0,
        profile: Profile | None = None,
    ) -> float:
        """Add a straight move of the travel axes to `profile`, or to this; return when it ends."""
        way = np.append((end - start)[:-1], 0.0)
        if (half := math.hypot(*(way * self._metres).tolist()) / 2) < 5e-7:
            return time
        direction, rate = way / (2 * half), self._rate(rope)
        speed, acceleration = self.limits_along(direction)
        if speed * rate / GRAVITY > self._gentle_angle:
            acceleration = min(acceleration, GRAVITY * self._gentle_angle / 2)
        # Each part goes further by what makes it end half a swing of the last rope after the last.
        delay, middle = math.pi / rate, (len(self._shares) - 1) / 2
        more = speed * (math.pi / self._rate(last_rope or rope) - delay)
        more *= 2 * half - middle * abs(more) > speed**2 / acceleration
        ends = []
        for k, share in enumerate(self._shares):
            sizes = share * (2 * half + (k - middle) * more), share * speed, share * acceleration
            ends.append((profile or self).trapezoid(direction, time + k * delay, *sizes))
        return max(ends)
