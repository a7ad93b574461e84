"""How the load swings: on what length, and about what angle."""

import math

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, ROPE
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY, Array

_packed = Packing()
OFFSET, WIND = _packed.entry(), _packed.entry()
PENDULUM_SIZE = _packed.size


def swing_rate(length: float) -> float:
    """A pendulum's natural frequency in rad/s."""
    return math.sqrt(GRAVITY / (1e-3 if length < 1e-3 else length))


class Pendulum:
    """It swings `offset` longer than the rope, which alone gives the load's depth.

    One is shared by everything that plans or checks, so all follow a change of the wind.
    """

    def __init__(self, offset: float = 0.0) -> None:
        self.offset, self.lean = offset, 0.0
        self.packed = np.zeros(PENDULUM_SIZE)
        """The form that compiled code takes. The wind is the load's sideways acceleration."""
        self.packed[OFFSET] = offset

    def set_lean(self, lean: float) -> None:
        """A steady wind holds the load at this angle."""
        self.lean, self.packed[WIND] = lean, GRAVITY * math.tan(lean)

    def rate(self, rope: float) -> float:
        return swing_rate(rope + self.offset)

    def amplitude(self, x: Array) -> float:
        """The largest angle from the lean in a free swing from `x`."""
        return math.hypot(x.item(ANGLE) - self.lean, x.item(ANGLE_VEL) / self.rate(x.item(ROPE)))

    def place_for(self, load: Pair) -> Pair:
        """The (cart, -rope) at which the load rests at `load`. Plans aim at such a place."""
        x, y = load
        return x + y * math.tan(self.lean), y / math.cos(self.lean)

    def load_at(self, place: Pair) -> Pair:
        cart, height = place
        return cart - height * math.sin(self.lean), height * math.cos(self.lean)
