"""The crane's motion, derived apart from the controller's model so that it can contradict it.

The drives prescribe the cart and the rope, which therefore have a closed form. The swing is
integrated in its canonical momentum `p = rope^2 angle_vel + rope cart_vel cos(angle)`, whose
equation holds no acceleration: a jump in the control or a very short drive lag costs no accuracy.
"""

from collections.abc import Callable, Sequence
from math import ceil, cos, exp, pi, sin, sqrt

GRAVITY = 9.81
MAX_STEP = 0.002
# A bad trajectory can wind the rope in past zero; the swing must stay finite for the judge.
_SHORTEST_PENDULUM = 1e-3

State = tuple[float, float, float, float, float, float]
"""[cart, rope, angle, cart_vel, rope_vel, angle_vel]"""
Recorder = Callable[[tuple[float, ...]], None]
"""Takes `(t, *state)` after every step."""


def pendulum_period(rope: float) -> float:
    return 2 * pi * sqrt(max(rope, _SHORTEST_PENDULUM) / GRAVITY)


def state_at_rest(payload: Sequence[float]) -> State:
    return (float(payload[0]), -float(payload[1]), 0.0, 0.0, 0.0, 0.0)


class Crane:
    """A point load on a taut, massless rope, under two drives that follow an acceleration."""

    def __init__(self, state: Sequence[float], lag: float = 0.0, damping: float = 0.0) -> None:
        cart, rope, angle, cart_vel, rope_vel, angle_vel = map(float, state)
        self.t = 0.0
        self.state: State = (cart, rope, angle, cart_vel, rope_vel, angle_vel)
        self._lag = lag
        self._damping = damping
        self._acceleration = (0.0, 0.0)

    def coasting_speeds(self) -> tuple[float, float]:
        """The speeds at which cart and rope would settle if the command were zero from now on."""
        cart_acc, rope_acc = self._acceleration
        return self.state[3] + self._lag * cart_acc, self.state[4] + self._lag * rope_acc

    def push(self, angle_vel: float) -> None:
        self.state = (*self.state[:5], self.state[5] + angle_vel)

    def step_speed(self, axis: int, change: float) -> None:
        """Let the speed that a drive is heading for jump. It follows with its lag."""
        if not self._lag:
            self._jolt(axis, change)
            return
        cart_acc, rope_acc = self._acceleration
        more = change / self._lag
        self._acceleration = (cart_acc, rope_acc + more) if axis else (cart_acc + more, rope_acc)

    def block(self, axis: int) -> None:
        """Stop an axis dead, as a jam does."""
        self._jolt(axis, -self.state[3 + axis])
        cart_acc, rope_acc = self._acceleration
        self._acceleration = (cart_acc, 0.0) if axis else (0.0, rope_acc)

    def _jolt(self, axis: int, change: float) -> None:
        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        if axis:
            rope_vel += change
        else:  # The load keeps its momentum.
            cart_vel += change
            angle_vel -= change * cos(angle) / max(rope, _SHORTEST_PENDULUM)
        self.state = (cart, rope, angle, cart_vel, rope_vel, angle_vel)

    def drive(self, cart_acc: float, rope_acc: float, until: float, record: Recorder) -> None:
        """Hold one command up to the time `until`, in equal Runge-Kutta steps."""
        start, span = self.t, until - self.t
        if span <= 0:
            return
        steps = max(1, ceil(span / MAX_STEP - 1e-6))
        h = span / steps
        half = h / 2
        lag, damping = self._lag, self._damping
        # The part of each acceleration that the lag has yet to remove, and what it adds in half a
        # step to the speed and the position.
        cart_gap, rope_gap = self._acceleration[0] - cart_acc, self._acceleration[1] - rope_acc
        decay = exp(-half / lag) if lag else 0.0
        to_speed = lag * (1 - decay)
        to_position = lag * (half - to_speed)

        def rates(
            angle: float, momentum: float, length: float, cart_vel: float, rope_vel: float
        ) -> tuple[float, float]:
            along = cart_vel * cos(angle)
            spin = (momentum / length - along) / length
            torque = (cart_vel * spin + GRAVITY) * sin(angle) + damping * length * spin
            return spin, rope_vel * along - length * torque

        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        length = max(rope, _SHORTEST_PENDULUM)
        momentum = length * (length * angle_vel + cart_vel * cos(angle))
        a1, p1 = rates(angle, momentum, length, cart_vel, rope_vel)
        for half_step in range(1, 2 * steps + 1):
            cart += (cart_vel + cart_acc * half / 2) * half + cart_gap * to_position
            rope += (rope_vel + rope_acc * half / 2) * half + rope_gap * to_position
            cart_vel += cart_acc * half + cart_gap * to_speed
            rope_vel += rope_acc * half + rope_gap * to_speed
            cart_gap *= decay
            rope_gap *= decay
            length = rope if rope > _SHORTEST_PENDULUM else _SHORTEST_PENDULUM
            if half_step & 1:
                a2, p2 = rates(angle + half * a1, momentum + half * p1, length, cart_vel, rope_vel)
                a3, p3 = rates(angle + half * a2, momentum + half * p2, length, cart_vel, rope_vel)
            else:
                a4, p4 = rates(angle + h * a3, momentum + h * p3, length, cart_vel, rope_vel)
                angle += h / 6 * (a1 + 2 * (a2 + a3) + a4)
                momentum += h / 6 * (p1 + 2 * (p2 + p3) + p4)
                a1, p1 = rates(angle, momentum, length, cart_vel, rope_vel)
                record((start + half_step * half, cart, rope, angle, cart_vel, rope_vel, a1))

        self.t = until
        self.state = (cart, rope, angle, cart_vel, rope_vel, a1)
        self._acceleration = (cart_acc + cart_gap, rope_acc + rope_gap)
