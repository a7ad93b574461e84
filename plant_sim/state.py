"""The protocol's state: the axes with the hoist last, one angle fewer, and then their speeds.

A function of `states` takes one state, or an array of shape (entries, samples).
"""

from collections.abc import Sequence
from math import asin, atan2, cos, sin, tan

import numpy as np

from fslp_rt.values import Array
from plant_sim.mount import STRAIGHT, Mount, Vector

State = tuple[float, ...]
_ROUNDS = 8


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


def state_at_rest(
    payload: Sequence[float], lean: float = 0.0, side_lean: float = 0.0, mount: Mount = STRAIGHT
) -> State:
    x, *across, height = map(float, payload)
    if not across:
        return x + height * tan(lean), -height / cos(lean), lean, 0.0, 0.0, 0.0
    # The depth below the pivot sets how far aside the load hangs, and that where the pivot is.
    aside, depth = (tan(lean), tan(side_lean) / cos(lean)), 0.0
    for _ in range(_ROUNDS):
        *travel, depth = mount.axes_over(
            (x - depth * aside[0], across[0] - depth * aside[1], height)
        )
    axes = *travel, depth / (cos(lean) * cos(side_lean)), 0.0, 0.0, 0.0
    along = sin(lean) * cos(side_lean), sin(side_lean), -cos(lean) * cos(side_lean)
    x, y, z = mount.in_frame(axes, along, (0.0, 0.0, 0.0))[0]
    angles = (atan2(x, -z), asin(y)) if mount.is_curved else (lean, side_lean)
    return *axes[:3], *angles, *[0.0] * 5


def axes_of(states: Array) -> tuple[Array, ...]:
    """As a `Mount` takes them."""
    return *states[:3], *states[5:8]


def pivot_position(states: Array, mount: Mount = STRAIGHT) -> tuple[Array, ...]:
    if entries_of(states).axes == 2:
        return states[0], np.zeros_like(states[0])
    return tuple(mount.pivot(axes_of(states)))


def load_position(states: Array, mount: Mount = STRAIGHT) -> tuple[Array, ...]:
    if entries_of(states).axes == 2:
        cart, rope, angle = states[:3]
        return cart + rope * np.sin(angle), -rope * np.cos(angle)
    pivot, along = mount.pivot(axes_of(states)), _along(states, mount)
    return tuple(at + states[2] * way for at, way in zip(pivot, along, strict=True))


def world_angles(states: Array, mount: Mount = STRAIGHT) -> Array:
    """As a sensor that does not turn with the crane would read them."""
    if not mount.is_curved:
        return states[entries_of(states).angles]
    x, y, z = _along(states, mount)
    return np.array([np.arctan2(x, -z), np.arcsin(y)])


def _along(states: Array, mount: Mount) -> Vector:
    angle, side = states[3:5]
    along = np.sin(angle) * np.cos(side), np.sin(side), -np.cos(angle) * np.cos(side)
    return mount.in_world(axes_of(states), along, (0.0, 0.0, 0.0))[0]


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
