"""The planar crane: a cart on a rail along x, and a hoist.

The wire, the PLC map and the pictures know this crane alone, and take their indices from here.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fslp_rt.config.control import CraneConfig
from fslp_rt.machine.interface import Axis, Place, Point, Scalar
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Array

T = TypeVar("T")

LAYOUT = StateLayout(("cart", "rope"), ("angle",))
AXES, COORDINATES = LAYOUT.axes, LAYOUT.coordinates
STATE_NAMES, CONTROL_NAMES = LAYOUT.names, LAYOUT.control_names
AXIS_COUNT, STATE_SIZE = LAYOUT.axis_count, LAYOUT.size
CART, ROPE, ANGLE, CART_VEL, ROPE_VEL, ANGLE_VEL = range(STATE_SIZE)
POSITIONS, SPEEDS = LAYOUT.positions, LAYOUT.speeds
AXIS_POS, AXIS_VEL = LAYOUT.axis_pos, LAYOUT.axis_vel


class Planar:
    sway = LAYOUT.sway

    def __init__(self, crane: CraneConfig) -> None:
        cart = crane.max_cart_vel, crane.max_cart_acc, crane.max_cart_jerk or math.inf
        rope = crane.max_rope_vel, crane.max_rope_acc, crane.max_rope_jerk or math.inf
        self.axes = (
            Axis("cart", "m", crane.cart_range, *cart),
            Axis("rope", "m", crane.rope_range, *rope),
        )

    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        return q[CART], 0.0, 0.0

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

    def axes_over(self, point: Point) -> Place:
        return point[0], -point[1]


def rest_state(point: Point) -> Array:
    """The state in which the load hangs straight down at `point`."""
    x = np.zeros(STATE_SIZE)
    x[CART], x[ROPE] = point[0], -point[1]
    return x


def payload(x: Array) -> tuple[float, float]:
    cart, rope, angle = x[CART], x[ROPE], x[ANGLE]
    return float(cart + rope * math.sin(angle)), float(-rope * math.cos(angle))


def in_state_order(**entries: T) -> list[T]:
    """One value for each entry of the state."""
    return [entries[name] for name in STATE_NAMES]
