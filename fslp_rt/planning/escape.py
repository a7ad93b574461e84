"""A way out for a load that is about to meet an obstacle: brake the cart, and let it swing back."""

from fslp_rt.machine.limits import Limits
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import CART, ROPE
from fslp_rt.planning.pulses import Pulses
from fslp_rt.values import Array


class Escape(Pulses):
    def __init__(
        self, x: Array, limits: Limits, pendulum: Pendulum, pause: float, shortest_rope: float
    ) -> None:
        """The cart stands for `pause` radians of swing, while the hoist lifts towards that rope."""
        super().__init__(x, limits, pendulum)
        (_, braked_at), (rope, rope_time) = self._brake(CART), self._brake(ROPE)
        waited = braked_at + pause / self._rate(rope)
        speed, acceleration = self._max_vel[ROPE], self._max_acc[ROPE]
        lift = max(min(rope - shortest_rope, speed * waited), 0.0)
        self._shortest_rope = min(self._shortest_rope, rope - lift)
        self.duration = max(
            waited, rope_time, self._trapezoid(ROPE, 0.0, -lift, speed, acceleration)
        )
