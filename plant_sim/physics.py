"""A planar crane's motion, derived apart from the controller's model so that it can contradict it.

The drives prescribe the cart and the rope, which therefore have a closed form. The swing is
integrated in its canonical momentum `p = rope^2 angle_vel + rope cart_vel cos(angle)`, whose
equation holds no acceleration: a jump in the control or a very short drive lag costs no accuracy.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import ceil, cos, exp, pi, sin, sqrt, tan

from plant_sim.state import State, entries_of

GRAVITY = 9.81
MAX_STEP = 0.002
# A bad trajectory can wind the rope in past zero; the swing must stay finite for the judge.
SHORTEST_PENDULUM = 1e-3

Recorder = Callable[[tuple[float, ...]], None]
"""Takes `(t, *state)` after every step."""


def pendulum_period(rope: float) -> float:
    return 2 * pi * sqrt(max(rope, SHORTEST_PENDULUM) / GRAVITY)


def lag_terms(lag: float, step: float) -> tuple[float, float, float]:
    """What is left after `step` of an acceleration that a lag is removing, and what it has added
    to the speed and the position by then."""
    decay = exp(-step / lag) if lag else 0.0
    to_speed = lag * (1 - decay)
    return decay, to_speed, lag * (step - to_speed)


class Body(ABC):
    """A load under drives that follow an acceleration, each with a lag of its own."""

    drive: Callable[..., None]
    """Takes an acceleration for each axis, the time until which they hold, and a `Recorder`."""
    push: Callable[..., None]
    """Takes a change for the speed of each angle."""

    def __init__(self, state: Sequence[float], lags: Sequence[float]) -> None:
        self.t = 0.0
        self.state: State = tuple(map(float, state))
        self._lags, self._acceleration = tuple(lags), [0.0] * len(lags)
        self._axis_vels = entries_of(state).axis_vels

    @property
    def at_pivot(self) -> State:
        """The state as the sensors see it."""
        return self.state

    def coasting_speeds(self) -> tuple[float, ...]:
        """The speeds at which the axes would settle if the command were zero from now on."""
        axes = zip(self.at_pivot[self._axis_vels], self._lags, self._acceleration, strict=True)
        return tuple(speed + lag * acceleration for speed, lag, acceleration in axes)

    def carry_on_from(self, other: "Body") -> "Body":
        """With its time, and what its drives' lags still hold."""
        self.t, self._acceleration = other.t, list(other._acceleration)
        return self

    def step_speed(self, axis: int, change: float) -> None:
        """Let the speed that a drive is heading for jump. It follows with its lag."""
        if self._lags[axis]:
            self._acceleration[axis] += change / self._lags[axis]
        else:
            self._jolt(axis, change)

    def block(self, axis: int) -> None:
        """Stop an axis dead, as a jam does."""
        self._jolt(axis, -self.at_pivot[self._axis_vels][axis])
        self._acceleration[axis] = 0.0

    @abstractmethod
    def _jolt(self, axis: int, change: float) -> None:
        """Change an axis's speed in no time."""


class Crane(Body):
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
        super().__init__(state, (lag, lag if hoist_lag is None else hoist_lag))
        self._wind, self._swing_offset = GRAVITY * tan(lean), swing_offset
        self._damping = damping

    def push(self, angle_vel: float) -> None:
        self.state = (*self.state[:5], self.state[5] + angle_vel)

    def _jolt(self, axis: int, change: float) -> None:
        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        if axis:
            rope_vel += change
        else:  # The load keeps its momentum.
            cart_vel += change
            angle_vel -= change * cos(angle) / max(rope + self._swing_offset, SHORTEST_PENDULUM)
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
        length = max(rope + offset, SHORTEST_PENDULUM)
        momentum = length * (length * angle_vel + cart_vel * cos(angle))
        a1, p1 = rates(angle, momentum, length, cart_vel, rope_vel)
        for half_step in range(1, 2 * steps + 1):
            cart += (cart_vel + cart_acc * half / 2) * half + cart_gap * cart_to_position
            rope += (rope_vel + rope_acc * half / 2) * half + rope_gap * rope_to_position
            cart_vel += cart_acc * half + cart_gap * cart_to_speed
            rope_vel += rope_acc * half + rope_gap * rope_to_speed
            cart_gap *= cart_decay
            rope_gap *= rope_decay
            length = rope + offset if rope + offset > SHORTEST_PENDULUM else SHORTEST_PENDULUM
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
        self._acceleration = [cart_acc + cart_gap, rope_acc + rope_gap]
