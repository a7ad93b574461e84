"""How near a state is to rest at a place."""

import math
import operator
from collections.abc import Sequence

from fslp_rt.config.arrival import ArrivalBounds
from fslp_rt.kinematics.interface import Place
from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Array

REST_ANGLE, REST_VEL, REST_ANGLE_VEL = 0.01, 0.02, 0.05
"""The promise's bounds on a trajectory's last state."""
SETTLED = 0.5
"""The share of the arrival bounds within which a plan counts as ending at its place."""


class Rest:
    def __init__(
        self, bounds: ArrivalBounds, machine: Mechanism, layout: StateLayout, pendulum: Pendulum
    ) -> None:
        self.distance, self.speed = bounds.distance, bounds.speed
        self._pivot, self._layout, self._pendulum = machine.pivot, layout, pendulum
        self._arms: list[float] = machine.arms.tolist()

    def excess(self, x: Array) -> float:
        """By how much a state exceeds the promise's bounds; negative if it is at rest."""
        state, layout = x.tolist(), self._layout
        if len(state) > layout.size:
            return max(map(self.excess, self._pendulum.states(x)))
        return max(
            math.dist(state[layout.angles], self._pendulum.lean_at(state)) - REST_ANGLE,
            self.fastest(state[layout.axis_vel]) - REST_VEL,
            math.hypot(*state[layout.angle_vels]) - REST_ANGLE_VEL,
        )

    def unsettled(self, x: Array, place: Place | None = None) -> float:
        """The largest share of the arrival bounds that a free swing from `x` would use up.

        Without a `place`, it may rest where it is.
        """
        state, layout, amplitude = x.tolist(), self._layout, self._pendulum.amplitude(x)
        rope = state[layout.rope]
        distance = rope * amplitude
        if place is not None:
            aside = math.dist(self._pivot(state[layout.axis_pos]), self._pivot(place))
            distance = math.hypot(aside + distance, rope - place[-1])
        swing = amplitude * max(1 / REST_ANGLE, self._pendulum.rate(rope) / REST_ANGLE_VEL)
        speed = self.fastest(state[layout.axis_vel])
        return max(distance / self.distance, swing, speed / self.speed)

    def may_end(self, x: Array, place: Place, share: float) -> bool:
        """Whether a trajectory may end in `x`, if it must be within that `share` of the bounds."""
        return not self.is_moving(x) and self.unsettled(x, place) <= share

    def is_moving(self, x: Array) -> bool:
        """Faster than the promise allows at an end. A loose `arrival.speed` does not widen that."""
        return self.speed_of(x) > REST_VEL

    def speed_share(self, x: Array) -> float:
        """Of the arrival bounds, by the fastest axis."""
        return self.speed_of(x) / self.speed

    def speed_of(self, x: Array) -> float:
        """That of the fastest axis, in m/s."""
        return self.fastest(x[self._layout.axis_vel].tolist())

    def fastest(self, speeds: Sequence[float]) -> float:
        """Of these axes' speeds, in m/s: each at the place where it moves the load the most."""
        return max(map(abs, map(operator.mul, speeds, self._arms)))

    def free_sway(self, rope: float) -> float:
        """The amplitude that alone uses up the arrival bounds."""
        return min(self.distance / rope, REST_ANGLE, REST_ANGLE_VEL / self._pendulum.rate(rope))
