"""First guesses made from the scene: lift, travel, lower.

Each axis gets a speed profile. The cart's is split into two halves, half a swing apart, so that
on a rope of constant length the second cancels the sway of the first.
"""

import math

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.planar import CART, ROPE
from fslp_rt.planning.pulses import Pulses
from fslp_rt.values import GRAVITY, Array

# The two halves cancel only while the pendulum is close to linear.
_GENTLE_ANGLE = 0.2
# A guess lasts at least this many radians of swing. From a shorter one the optimiser can get stuck
# where the sway is too large to be removed in time.
_SETTLE_PHASE = 6.0
_SPAN = np.linspace(0.0, 1.0, 49)


class Guess(Pulses):
    """A way from a state to a target, or to a standstill if there is no target.

    With `overlap` the cart travels while the rope still moves. That is quicker and leaves some
    sway, which suits the optimiser. Without, a load that starts at rest also ends at rest.
    """

    def __init__(
        self, scene: Scene, x: Array, target: Pair | None, limits: Limits, pad: float, overlap: bool
    ) -> None:
        """`pad` is the extra height over obstacles."""
        super().__init__(x, limits, scene.pendulum)
        self._scene = scene
        self.passes: list[float] = []
        """When the load begins and ends its way over the highest obstacle."""
        (cart, cart_time), (rope, rope_time) = self._brake(CART), self._brake(ROPE)
        settle = _SETTLE_PHASE / self._rate(rope)
        lift = scene.lifting_point((cart, -rope))
        lift = cart if lift is None else lift
        if target is None:
            ceiling = float(scene.longest_rope(np.array([lift]), scene.crane.load_radius)[0])
            place = np.clip([lift, min(rope, ceiling - pad)], scene.lowest, scene.highest)
            end = max(self._travel(cart_time, cart, place[0], rope), self._hoist(0, rope, place[1]))
            self.duration = max(end, max(cart_time, rope_time) + settle)
            return
        start = 0.0 if overlap else max(cart_time, rope_time)
        start = self._travel(start, cart, lift, rope)
        end_lift = scene.lifting_point(target)
        end_lift = target[0] if end_lift is None else end_lift
        end = self._cross(start, (lift, rope), (end_lift, -target[1]), pad, overlap)
        end = self._travel(end, end_lift, target[0], -target[1])
        self.duration = max(end, max(cart_time, rope_time) + (settle if overlap else 1e-3))

    def _cross(self, time: float, start: Pair, end: Pair, pad: float, overlap: bool) -> float:
        """Lift, travel and lower between two (cart, rope) pairs; return when that is done."""
        scene, shortest = self._scene, self._scene.crane.rope_range[0]
        ceiling = scene.travel_rope(start[0], end[0])
        level = max(min(start[1], end[1], max(ceiling - pad, (ceiling + shortest) / 2)), shortest)
        self._shortest_rope = min(self._shortest_rope, level)
        lifted = self._hoist(time, start[1], level)
        if not overlap:
            return self._hoist(self._travel(lifted, start[0], end[0], level), level, end[1])

        # Set off, and start lowering, as early as the obstacles on the way allow.
        first_pulse = len(self._pulses)
        passing = _SPAN * self._travel(0.0, start[0], end[0], level)
        speeds = sum((pulse.at(passing) for pulse in self._pulses[first_pulse:]), 0 * passing)
        del self._pulses[first_pulse:]
        carts = start[0] + (speeds.cumsum() - speeds / 2) * passing[1]
        ropes = np.maximum(scene.longest_rope(carts, scene.crane.load_radius) - pad, level)
        rope_vel = self._max_vel[ROPE]
        lifting, lowering = (start[1] - ropes) / rope_vel, (ropes - level) / rope_vel
        departure = time + float((lifting - passing).max(where=ropes < start[1], initial=0.0))
        descent = departure + float((passing - lowering).max(where=ropes < end[1], initial=0.0))
        if (over := passing[ropes <= level]).size:
            self.passes = [departure + over.item(0), departure + over.item(-1)]
        # The cart starts and stops on other ropes than the one on which it crosses.
        descent, ramp = max(lifted, descent), self._max_vel[CART] / self._max_acc[CART]
        first = max(level, start[1] - rope_vel * (departure + ramp - time))
        last = np.clip(level + rope_vel * (departure + passing[-1] - ramp - descent), level, end[1])
        travelled = self._travel(departure, start[0], end[0], first, float(last))
        return max(travelled, self._hoist(descent, level, end[1]))

    def _hoist(self, time: float, start: float, end: float) -> float:
        return self._trapezoid(ROPE, time, end - start, self._max_vel[ROPE], self._max_acc[ROPE])

    def _travel(
        self, time: float, start: float, end: float, rope: float, last_rope: float = 0.0
    ) -> float:
        if abs(end - start) < 1e-6:
            return time
        speed, acceleration, rate = self._max_vel[CART], self._max_acc[CART], self._rate(rope)
        angle = min(_GENTLE_ANGLE, 0.8 * self._scene.crane.max_angle)
        if speed * rate / GRAVITY > angle:
            acceleration = min(acceleration, GRAVITY * angle / 2)
        delay, half = math.pi / rate, abs(end - start) / 2
        # The second half goes further by what makes it end half a swing of the last rope later.
        more = speed / 4 * (math.pi / self._rate(last_rope or rope) - delay)
        more *= half - abs(more) > speed**2 / acceleration / 2
        ways = (math.copysign(half + each, end - start) for each in (-more, more))
        ends = [
            self._trapezoid(CART, begin, way, speed / 2, acceleration / 2)
            for begin, way in zip((time, time + delay), ways, strict=True)
        ]
        return max(ends)
