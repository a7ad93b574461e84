"""How a moving crane comes down to the speeds of an override, without making the load swing."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.machine.limits import Limits
from fslp_rt.machine.pendulum import Pendulum
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, AXIS_VEL, CART, CART_VEL, ROPE
from fslp_rt.values import Array

# What is tried: the first step's share of the change, and the radians of swing to the second.
_SHARES, _PHASES = np.meshgrid(np.linspace(0.0, 1.0, 11), np.linspace(0.0, math.pi, 9))
# The sway allowed: in that of a sudden start, and at the least. And the radians of swing that are
# given to get there.
_SWAY, _LEAST_SWAY, _GRACE = 0.6, 0.008, 4.0


@dataclass(frozen=True, slots=True)
class Slowdown:
    """By how much the speeds may still exceed their limits: linear between `times`, then zero."""

    times: Array
    excess: Array
    max_angle: float
    """A slow crane is expected to be calm too, so its plans keep within this from `calm_from`."""
    calm_from: float

    @classmethod
    def starting(
        cls, time: float, x: Array, limits: Limits, share: float, pendulum: Pendulum
    ) -> "Slowdown":
        """From the speeds of `x` down to those of `limits`, which are that `share` of the crane's.

        The cart slows in two steps, at most half a swing apart, that leave the least sway.
        """
        excess = np.maximum(np.abs(x[AXIS_VEL]) - limits.max_vel, 0.0)
        ramps, rate = excess / limits.max_acc + 1e-3, pendulum.rate(x[ROPE])
        # The sway as a complex speed, to which a step of the cart's speed adds its opposite.
        length, ramp = x[ROPE] + pendulum.offset, ramps[CART]
        sway = length * complex(x[ANGLE_VEL], rate * (x[ANGLE] - pendulum.lean))
        starts = np.maximum(_PHASES / rate, _SHARES * ramp)

        def effect(share: Array, start: Array | float) -> Array:
            turned = np.exp(-1j * rate * (start + share * ramp / 2))
            return np.asarray(share * np.sinc(rate * share * ramp / math.tau) * turned)

        steps = effect(_SHARES, 0.0) + effect(1 - _SHARES, starts)
        best = np.abs(sway + math.copysign(excess[CART], x[CART_VEL]) * steps).argmin()
        first, second = _SHARES.item(best), starts.item(best)
        knots = [0.0, first * ramp, second, second + (1 - first) * ramp]
        times = np.unique([*knots, ramps[ROPE]])
        left = (
            np.interp(times, knots, [1, 1 - first, 1 - first, 0]),
            np.interp(times, [0, ramps[ROPE]], [1, 0]),
        )
        # It is what a sway-free start needs at a low share, and is no bound near a share of 1.
        sway_allowed = _SWAY * limits.max_vel[CART] / (length * rate) / (1 - share)
        max_angle = abs(pendulum.lean) + max(sway_allowed, _LEAST_SWAY)
        grace = _GRACE / rate * (pendulum.amplitude(x) > max_angle or excess[CART] > 0)
        return cls(time + times, np.column_stack(left) * excess, max_angle, time + ramp + grace)

    def at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.excess.T])
