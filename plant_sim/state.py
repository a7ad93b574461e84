"""The protocol's state: the axes with the hoist last, one angle fewer, and then their speeds.

A function of `states` takes one state, or an array of shape (entries, samples).
"""

from collections.abc import Sequence
from math import cos, tan

import numpy as np

from fslp_rt.values import Array

State = tuple[float, ...]


class Entries:
    """Where each quantity stands in the state of a crane with so many axes."""

    def __init__(self, axes: int) -> None:
        self.axes, self.coordinates, self.rope = axes, 2 * axes - 1, axes - 1
        self.size = 2 * self.coordinates
        self.angles = slice(axes, self.coordinates)
        self.axis_vels = slice(self.coordinates, self.coordinates + axes)
        self.angle_vels = slice(self.coordinates + axes, self.size)


_BY_SIZE = {each.size: each for each in (Entries(2), Entries(3))}


def entries_of(states: Sequence[float] | Array) -> Entries:
    return _BY_SIZE[len(states)]


def state_at_rest(payload: Sequence[float], lean: float = 0.0, side_lean: float = 0.0) -> State:
    x, *across, height = map(float, payload)
    cart, rope = x + height * tan(lean), -height / cos(lean)
    if not across:
        return cart, rope, lean, 0.0, 0.0, 0.0
    gantry = across[0] - rope * tan(side_lean)
    return cart, gantry, rope / cos(side_lean), lean, side_lean, *[0.0] * 5


def pivot_position(states: Array) -> tuple[Array, ...]:
    return *states[: entries_of(states).rope], np.zeros_like(states[0])


def load_position(states: Array) -> tuple[Array, ...]:
    if entries_of(states).axes == 2:
        cart, rope, angle = states[:3]
        return cart + rope * np.sin(angle), -rope * np.cos(angle)
    cart, gantry, rope, angle, side = states[:5]
    in_plane = rope * np.cos(side)
    return cart + in_plane * np.sin(angle), gantry + rope * np.sin(side), -in_plane * np.cos(angle)


def whole_angle(states: Array) -> Array:
    """Between the rope and the vertical."""
    angle, *side = states[entries_of(states).angles]
    if not side:
        return np.asarray(np.abs(angle))
    in_plane = np.cos(side[0])
    level = np.hypot(in_plane * np.sin(angle), np.sin(side[0]))
    return np.asarray(np.arctan2(level, in_plane * np.cos(angle)))


def magnitude(components: Array) -> Array:
    """Over the first axis."""
    return np.asarray(np.hypot.reduce(np.abs(components), axis=0))
