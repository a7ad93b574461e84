"""How near a state is to rest at a place."""

import math

from fslp_rt.config.arrival import ArrivalBounds
from fslp_rt.config.schema import Pair
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, AXIS_VEL, CART, ROPE
from fslp_rt.values import Array

REST_ANGLE, REST_VEL, REST_ANGLE_VEL = 0.01, 0.02, 0.05
"""The promise's bounds on a trajectory's last state."""
SETTLED = 0.5
"""The share of the arrival bounds within which a plan counts as ending at its place."""


class Rest:
    def __init__(self, bounds: ArrivalBounds, pendulum: Pendulum) -> None:
        self.distance, self._speed, self._pendulum = bounds.distance, bounds.speed, pendulum

    def excess(self, x: Array) -> float:
        """By how much a state exceeds the promise's bounds; negative if it is at rest."""
        state = x.tolist()
        angle, speed = abs(state[ANGLE] - self._pendulum.lean), max(map(abs, state[AXIS_VEL]))
        return max(angle - REST_ANGLE, speed - REST_VEL, abs(state[ANGLE_VEL]) - REST_ANGLE_VEL)

    def unsettled(self, x: Array, place: Pair) -> float:
        """The largest share of the arrival bounds that a free swing from `x` would use up."""
        state, amplitude = x.tolist(), self._pendulum.amplitude(x)
        cart, rope = state[CART], state[ROPE]
        distance = math.hypot(abs(cart - place[0]) + rope * amplitude, rope + place[1])
        swing = amplitude * max(1 / REST_ANGLE, self._pendulum.rate(rope) / REST_ANGLE_VEL)
        return max(distance / self.distance, swing, max(map(abs, state[AXIS_VEL])) / self._speed)

    def is_settled(self, x: Array, place: Pair) -> bool:
        return self.unsettled(x, place) <= SETTLED

    def free_sway(self, rope: float) -> float:
        """The amplitude that alone uses up the arrival bounds."""
        return min(self.distance / rope, REST_ANGLE, REST_ANGLE_VEL / self._pendulum.rate(rope))
