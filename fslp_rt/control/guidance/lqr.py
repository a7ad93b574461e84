"""Gains for the linear crane. Lengths are in ropes, times in radians of swing, accelerations in g,
so one gain fits every crane."""

import math

import numpy as np

from fslp_rt.values import Array

STEP = 0.25
_COS, _SIN = math.cos(STEP), math.sin(STEP)
# One step of [cart, cart_vel, angle, angle_vel]. The hoist is like the first two.
_A = np.array([[1, STEP, 0, 0], [0, 1, 0, 0], [0, 0, _COS, _SIN], [0, 0, -_SIN, _COS]])
_B = np.array([STEP**2 / 2, STEP, _COS - 1, -_SIN])


def gains(entries: slice, weights: Array, effort: float) -> Array:
    """On those `entries` of the state, for a cost with these `weights` on them."""
    a, b, cost = _A[entries, entries], _B[entries], weights
    for _ in range(100):
        gain = b @ cost @ a / (effort + b @ cost @ b)
        closed = a - np.outer(b, gain)
        cost = weights + effort * np.outer(gain, gain) + closed.T @ cost @ closed
    return np.asarray(gain)
