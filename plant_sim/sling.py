"""A load on a sling below a hook that has mass: a double pendulum.

As in physics.py the swing is integrated in its canonical momenta, for a total mass of 1.
"""

from collections.abc import Sequence
from math import atan2, ceil, cos, hypot, sin, sqrt

from plant_sim.physics import GRAVITY, Crane, Recorder, lag_terms
from plant_sim.state import State

# Radians of the hook's quick swing in one step.
_PHASE_STEP = 0.1
# A bad trajectory can wind the hook into the cart; the swing must stay finite for the judge.
_SHORTEST_SHARE = 0.2

_Four = tuple[float, float, float, float]


def upper_length(rope: float, sling: float) -> float:
    """From the pivot to the hook."""
    return max(rope - sling, _SHORTEST_SHARE * sling)


def steps_for(span: float, rope: float, sling: float, hook_share: float) -> int:
    """How many it takes to follow the hook's quick swing for `span` seconds."""
    stiffness = GRAVITY * (1 / sling + 1 / upper_length(rope, sling)) / hook_share
    return ceil(span * sqrt(stiffness) / _PHASE_STEP)


class SlungCrane(Crane):
    """`state` has the line from the pivot to the load, and `at_pivot` what the sensors see."""

    def __init__(
        self,
        state: Sequence[float],
        sling: float,
        hook_share: float,
        lag: float = 0.0,
        damping: float = 0.0,
        *,
        hoist_lag: float | None = None,
        lean: float = 0.0,
    ) -> None:
        """Rope and sling start in line. The state's rope is the two together."""
        super().__init__(state, lag, damping, hoist_lag=hoist_lag, lean=lean)
        self._sling, self._load = sling, 1 - hook_share
        cart, rope, angle, cart_vel, rope_vel, angle_vel = self.state
        self._axes: _Four = cart, rope, cart_vel, rope_vel
        self._swing: _Four = angle, angle, 0.0, 0.0
        self._set_spins(angle_vel, angle_vel)

    @property
    def at_pivot(self) -> State:
        (cart, rope, cart_vel, rope_vel), swing = self._axes, self._swing
        return cart, rope, swing[0], cart_vel, rope_vel, self._rates(self._axes, swing)[0]

    def push(self, angle_vel: float) -> None:
        upper, lower, _, _ = self._rates(self._axes, self._swing)
        self._set_spins(upper + angle_vel, lower + angle_vel)

    def _jolt(self, axis: int, change: float) -> None:
        cart, rope, cart_vel, rope_vel = self._axes
        self._axes = cart, rope, cart_vel + change * (1 - axis), rope_vel + change * axis
        self._place_load(self._rates(self._axes, self._swing))

    def drive(self, cart_acc: float, rope_acc: float, until: float, record: Recorder) -> None:
        start, span = self.t, until - self.t
        if span <= 0:
            return
        steps = steps_for(span, self._axes[1], self._sling, 1 - self._load)
        h, rates = span / steps, self._rates
        cart_gap, rope_gap = self._acceleration[0] - cart_acc, self._acceleration[1] - rope_acc
        cart, rope, cart_vel, rope_vel = self._axes

        def axes_after(time: float) -> _Four:
            _, cart_speed, cart_way = lag_terms(self._lags[0], time)
            _, rope_speed, rope_way = lag_terms(self._lags[1], time)
            return (
                cart + (cart_vel + cart_acc * time / 2) * time + cart_gap * cart_way,
                rope + (rope_vel + rope_acc * time / 2) * time + rope_gap * rope_way,
                cart_vel + cart_acc * time + cart_gap * cart_speed,
                rope_vel + rope_acc * time + rope_gap * rope_speed,
            )

        first = rates(self._axes, self._swing)
        for step in range(1, steps + 1):
            swing, middle, self._axes = (
                self._swing,
                axes_after((step - 0.5) * h),
                axes_after(step * h),
            )
            second = rates(middle, _moved(swing, first, h / 2))
            third = rates(middle, _moved(swing, second, h / 2))
            fourth = rates(self._axes, _moved(swing, third, h))
            outer, inner = _moved(first, fourth, 1.0), _moved(second, third, 1.0)
            self._swing = _moved(_moved(swing, outer, h / 6), inner, h / 3)
            first = rates(self._axes, self._swing)
            self._place_load(first)
            record((start + step * h, *self.state))
        self.t = until
        self._acceleration = [
            cart_acc + cart_gap * lag_terms(self._lags[0], span)[0],
            rope_acc + rope_gap * lag_terms(self._lags[1], span)[0],
        ]

    def _upper(self, rope: float) -> float:
        return upper_length(rope, self._sling)

    def _rates(self, axes: _Four, swing: _Four) -> _Four:
        """Of the rope's angle, the sling's, and their momenta."""
        (_, rope, cart_vel, rope_vel), (top, bottom, top_momentum, bottom_momentum) = axes, swing
        upper, sling, load = self._upper(rope), self._sling, self._load
        sin_top, cos_top, sin_bottom, cos_bottom = sin(top), cos(top), sin(bottom), cos(bottom)
        bend, straight = sin(top - bottom), cos(top - bottom)
        # The hook's speed across the rope, and the load's across the sling, each from its pivot.
        both = top_momentum / upper - cart_vel * cos_top
        own = bottom_momentum / (load * sling) - cart_vel * cos_bottom - rope_vel * bend
        hook = (both - load * straight * own) / (1 - load * straight**2)
        below = own - straight * hook
        coupling = load * below * (rope_vel * straight - hook * bend)
        on_top = cart_vel * (rope_vel * cos_top - hook * sin_top) + coupling
        on_top += upper * (self._wind * cos_top - GRAVITY * sin_top)
        on_bottom = sling * (self._wind * cos_bottom - GRAVITY * sin_bottom)
        on_bottom = load * (on_bottom - below * cart_vel * sin_bottom) - coupling
        return (
            hook / upper,
            below / sling,
            on_top - self._damping * upper * both,
            on_bottom - self._damping * load * sling * own,
        )

    def _set_spins(self, top_spin: float, bottom_spin: float) -> None:
        (_, rope, cart_vel, rope_vel), (top, bottom, _, _) = self._axes, self._swing
        upper, straight = self._upper(rope), cos(top - bottom)
        hook, below = upper * top_spin, self._sling * bottom_spin
        both = hook + cart_vel * cos(top) + self._load * below * straight
        own = below + cart_vel * cos(bottom) + rope_vel * sin(top - bottom) + hook * straight
        self._swing = top, bottom, upper * both, self._load * self._sling * own
        self._place_load(self._rates(self._axes, self._swing))

    def _place_load(self, rates: _Four) -> None:
        (cart, rope, cart_vel, rope_vel), (top, bottom, _, _) = self._axes, self._swing
        upper, bend, straight = self._upper(rope), sin(bottom - top), cos(bottom - top)
        # In axes along the rope and across it.
        along, across = upper + self._sling * straight, self._sling * bend
        below = self._sling * rates[1]
        along_vel, across_vel = rope_vel - below * bend, upper * rates[0] + below * straight
        length = hypot(along, across)
        self.state = (
            cart,
            length,
            top + atan2(across, along),
            cart_vel,
            (along * along_vel + across * across_vel) / length,
            (along * across_vel - across * along_vel) / length**2,
        )


def _moved(values: _Four, rates: _Four, time: float) -> _Four:
    (a, b, c, d), (e, f, g, h) = values, rates
    return a + e * time, b + f * time, c + g * time, d + h * time
