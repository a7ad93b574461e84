"""The crane's motion, derived apart from the controller's model so that it can contradict it.

The drives prescribe the cart and the rope, which therefore have a closed form. The swing is
integrated in its canonical momentum `p = rope^2 angle_vel + rope cart_vel cos(angle)`, whose
equation holds no acceleration: a jump in the control or a very short drive lag costs no accuracy.
"""

from collections.abc import Callable, Sequence
from math import ceil, cos, exp, pi, sin, sqrt, tan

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


def state_at_rest(payload: Sequence[float], lean: float = 0.0) -> State:
    x, y = map(float, payload)
    return (x + y * tan(lean), -y / cos(lean), lean, 0.0, 0.0, 0.0)


def lag_terms(lag: float, step: float) -> tuple[float, float, float]:
    """What is left after `step` of an acceleration that a lag is removing, and what it has added
    to the speed and the position by then."""
    decay = exp(-step / lag) if lag else 0.0
    to_speed = lag * (1 - decay)
    return decay, to_speed, lag * (step - to_speed)


class Crane:
    """A point load on a taut, massless rope, under two drives that follow an acceleration."""

    def __init__(
        self,
        state: Sequence[float],
        lag: float = 0.0,
        damping: float = 0.0,
        *,
        hoist_lag: float | None = None,
        lean: float = 0.0,
        swing_offset: float = 0.0,
    ) -> None:
        """A steady wind holds the load at the angle `lean`."""
        cart, rope, angle, cart_vel, rope_vel, angle_vel = map(float, state)
        self.t = 0.0
        self.state: State = (cart, rope, angle, cart_vel, rope_vel, angle_vel)
        self._lags = lag, lag if hoist_lag is None else hoist_lag
        self._wind, self._swing_offset = GRAVITY * tan(lean), swing_offset
        self._damping = damping
        self._acceleration = (0.0, 0.0)

    def coasting_speeds(self) -> tuple[float, float]:
        """The speeds at which cart and rope would settle if the command were zero from now on."""
        (cart_acc, rope_acc), (cart_lag, hoist_lag) = self._acceleration, self._lags
        return self.state[3] + cart_lag * cart_acc, self.state[4] + hoist_lag * rope_acc

    def push(self, angle_vel: float) -> None:
        self.state = (*self.state[:5], self.state[5] + angle_vel)

    def step_speed(self, axis: int, change: float) -> None:
        """Let the speed that a drive is heading for jump. It follows with its lag."""
        if not self._lags[axis]:
            self._jolt(axis, change)
            return
        cart_acc, rope_acc = self._acceleration
        more = change / self._lags[axis]
        self._acceleration = (cart_acc, rope_acc + more) if axis else (cart_acc + more, rope_acc)

    def block(self, axis: int) -> None:
        """Stop an axis dead, as a jam does."""
        self._jolt(axis, -self.state[3 + axis])
        self._drop_acceleration(axis)

    def _drop_acceleration(self, axis: int) -> None:
        cart_acc, rope_acc = self._acceleration
        self._acceleration = (cart_acc, 0.0) if axis else (0.0, rope_acc)

    def _jolt(self, axis: int, change: float) -> None:
        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        if axis:
            rope_vel += change
        else:  # The load keeps its momentum.
            cart_vel += change
            angle_vel -= change * cos(angle) / max(rope + self._swing_offset, _SHORTEST_PENDULUM)
        self.state = (cart, rope, angle, cart_vel, rope_vel, angle_vel)

    def drive(self, cart_acc: float, rope_acc: float, until: float, record: Recorder) -> None:
        """Hold one command up to the time `until`, in equal Runge-Kutta steps."""
        start, span = self.t, until - self.t
        if span <= 0:
            return
        steps = max(1, ceil(span / MAX_STEP - 1e-6))
        h = span / steps
        half = h / 2
        damping, wind, offset = self._damping, self._wind, self._swing_offset
        # The part of each acceleration that the lag has yet to remove.
        cart_gap, rope_gap = self._acceleration[0] - cart_acc, self._acceleration[1] - rope_acc
        cart_decay, cart_to_speed, cart_to_position = lag_terms(self._lags[0], half)
        rope_decay, rope_to_speed, rope_to_position = lag_terms(self._lags[1], half)

        def rates(
            angle: float, momentum: float, length: float, cart_vel: float, rope_vel: float
        ) -> tuple[float, float]:
            along = cart_vel * (upright := cos(angle))
            spin = (momentum / length - along) / length
            torque = (cart_vel * spin + GRAVITY) * sin(angle) + damping * length * spin
            return spin, rope_vel * along - length * (torque - wind * upright)

        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        length = max(rope + offset, _SHORTEST_PENDULUM)
        momentum = length * (length * angle_vel + cart_vel * cos(angle))
        a1, p1 = rates(angle, momentum, length, cart_vel, rope_vel)
        for half_step in range(1, 2 * steps + 1):
            cart += (cart_vel + cart_acc * half / 2) * half + cart_gap * cart_to_position
            rope += (rope_vel + rope_acc * half / 2) * half + rope_gap * rope_to_position
            cart_vel += cart_acc * half + cart_gap * cart_to_speed
            rope_vel += rope_acc * half + rope_gap * rope_to_speed
            cart_gap *= cart_decay
            rope_gap *= rope_decay
            length = rope + offset if rope + offset > _SHORTEST_PENDULUM else _SHORTEST_PENDULUM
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
