"""How the load swings: on what length, and about which angles."""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import GRAVITY, Array

MEMBERS = (0.0, -1.0, 1.0, -math.sqrt(0.5), math.sqrt(0.5))
"""The lengths that stand for all within a tolerance, as shares of the spread: Chebyshev's points.

The start of a move and its end each leave a sway that is nearly linear in the length, so four
numbers describe what is left. With fewer lengths than five, a long move could make the two cancel
at those lengths alone.
"""
# How many times the tolerance the spread may come to be, as the rope gets shorter.
_WIDEST = 2.0


def swing_rate(length: float) -> float:
    """A pendulum's natural frequency in rad/s."""
    return math.sqrt(GRAVITY / (1e-3 if length < 1e-3 else length))


class Pendulum:
    """It swings `offset` longer than the rope, which alone gives the load's depth.

    One is shared by everything that plans or checks, so all follow a change of wind or rigging.
    With a `tolerance` on its length, states are those of an `Ensemble`. Plain ones are taken too.
    """

    def __init__(
        self, machine: Mechanism, layout: StateLayout, offset: float, tolerance: float | None
    ) -> None:
        self._machine = machine
        self._layout, self.offset, self.lean = layout, offset, (0.0,) * layout.sway_count
        self.tolerance, self.spread = tolerance, 0.0
        self.is_ensemble = tolerance is not None
        self._members = MEMBERS if self.is_ensemble else MEMBERS[:1]
        self.size = layout.size + len(layout.swing) * (len(self._members) - 1)
        self.swings = np.r_[layout.swing, layout.size : self.size].reshape(-1, 2, layout.sway_count)
        """Where each member has its angles, and their speeds."""
        self.packed = np.array([offset, *self.lean, *[0.0] * self.is_ensemble])
        """The `pendulum` argument of the equations."""

    def set_offset(self, offset: float) -> None:
        self.offset = self.packed[0] = offset

    def set_lean(self, lean: Sequence[float]) -> None:
        """A steady wind holds the load at these angles, in a frame that is not turned."""
        self.lean = tuple(map(float, lean))
        self.packed[1 : 1 + len(lean)] = GRAVITY * np.tan(lean) / np.cos([0.0, *lean[:-1]])

    def lean_at(self, x: Sequence[float] | Array) -> tuple[float, ...]:
        """In the frame of that state or place."""
        return self.in_frame(self.lean, x)

    def in_frame(self, lean: Sequence[float], x: Sequence[float] | Array) -> tuple[float, ...]:
        if self._machine.is_straight or not any(lean):
            return tuple(lean)
        push = np.tan(lean) / np.cos([0.0, lean[0]]) @ self.turn(x)
        return math.atan(push[0]), math.atan2(push[1], math.hypot(1.0, push[0]))

    def turn(self, x: Sequence[float] | Array) -> Array:
        """The frame's level part."""
        count, frame = self._layout.sway_count, self._machine.frame(list(x[self._layout.axis_pos]))
        return np.array(frame, float)[:count, :count]

    def spread_for(self, rope: float) -> None:
        """The length's error is the rigging's, so it stays the same while the hoist runs."""
        if self.tolerance is not None:
            self.spread = self.packed[-1] = self.tolerance * max(rope + self.offset, 0.0)

    def narrow_spread(self, rope: float) -> None:
        """The tolerance holds on this rope too."""
        length = _WIDEST * (rope + self.offset)
        if self.tolerance is not None and self.tolerance * length < self.spread:
            self.spread_for(length - self.offset)

    def rate(self, rope: float) -> float:
        return swing_rate(rope + self.offset)

    def lengths(self, rope: float) -> Array:
        """Of each member."""
        return np.maximum(rope + self.offset + self.spread * np.array(self._members), 1e-3)

    def phasors(self, x: Array) -> np.ndarray:
        """For each member and angle: `angle - lean + i angle_vel / ω`."""
        swings = x[self.swings[: 1 if len(x) < self.size else None]]
        rates = np.sqrt(GRAVITY / self.lengths(x.item(self._layout.rope)))[: len(swings), None]
        return np.asarray(swings[:, 0] - self.lean_at(x) + 1j * swings[:, 1] / rates)

    def amplitude(self, x: Array) -> float:
        """No free swing from `x` gets further from the lean than this angle."""
        state, layout = x.tolist(), self._layout
        if len(state) > layout.size:
            return math.sqrt(np.square(np.abs(self.phasors(x))).sum(axis=1).max())
        speed = math.hypot(*state[layout.angle_vels]) / self.rate(state[layout.rope])
        return math.hypot(math.dist(state[layout.angles], self.lean_at(state)), speed)

    def widened(self, x: Array) -> Array:
        """Plain states as those of an ensemble whose members all swing alike."""
        if x.shape[-1] == self.size:
            return x
        others = np.tile(x[..., self._layout.swing], len(self._members) - 1)
        return np.concatenate([x, others], axis=-1)

    def states(self, x: Array) -> Array:
        """The plain states of each member, along a new first axis."""
        plain = np.repeat(x[None, ..., : self._layout.size], len(self._members), axis=0)
        for state, own in zip(plain, self.swings, strict=True):
            state[..., self._layout.swing] = x[..., own.ravel()]
        return plain
