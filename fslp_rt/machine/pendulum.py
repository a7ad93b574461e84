"""How the load swings: on what length, and about which angles."""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.machine.state import StateLayout
from fslp_rt.values import GRAVITY, Array


def swing_rate(length: float) -> float:
    """A pendulum's natural frequency in rad/s."""
    return math.sqrt(GRAVITY / (1e-3 if length < 1e-3 else length))


class Pendulum:
    """It swings `offset` longer than the rope, which alone gives the load's depth.

    One is shared by everything that plans or checks, so all follow a change of wind or rigging.
    """

    def __init__(self, layout: StateLayout, offset: float = 0.0) -> None:
        self._layout, self.offset, self.lean = layout, offset, (0.0,) * layout.sway_count
        self.packed = np.array([offset, *self.lean])
        """The `pendulum` argument of a `Model`'s equations."""

    def set_offset(self, offset: float) -> None:
        self.offset = self.packed[0] = offset

    def set_lean(self, lean: Sequence[float]) -> None:
        """A steady wind holds the load at these angles."""
        self.lean = tuple(map(float, lean))
        self.packed[1:] = GRAVITY * np.tan(lean) / np.cos([0.0, *lean[:-1]])

    def rate(self, rope: float) -> float:
        return swing_rate(rope + self.offset)

    def amplitude(self, x: Array) -> float:
        """No free swing from `x` gets further from the lean than this angle."""
        state, layout = x.tolist(), self._layout
        speed = math.hypot(*state[layout.angle_vels]) / self.rate(state[layout.rope])
        return math.hypot(math.dist(state[layout.angles], self.lean), speed)
