"""The names and places of the crane's axes, state and control. SI units and radians.

A state is the coordinates and then their speeds. An axis is a coordinate that has a drive, and a
control is the axes' accelerations. `CART` and `ROPE` index a control as well as a state.
"""

from typing import TypeVar

T = TypeVar("T")

AXES = ("cart", "rope")
COORDINATES = (*AXES, "angle")
STATE_NAMES = (*COORDINATES, *(f"{name}_vel" for name in COORDINATES))
CONTROL_NAMES = tuple(f"{name}_acc" for name in AXES)
AXIS_COUNT, STATE_SIZE = len(AXES), len(STATE_NAMES)

CART, ROPE, ANGLE, CART_VEL, ROPE_VEL, ANGLE_VEL = range(STATE_SIZE)
POSITIONS, SPEEDS = slice(0, len(COORDINATES)), slice(len(COORDINATES), STATE_SIZE)
AXIS_POS, AXIS_VEL = slice(CART, CART + AXIS_COUNT), slice(CART_VEL, CART_VEL + AXIS_COUNT)
SWING = [ANGLE, ANGLE_VEL]
"""The entries that no drive sets directly."""
AXIS_ENTRIES = tuple((axis, CART_VEL + axis) for axis in range(AXIS_COUNT))
"""Where each axis has its position and its speed."""


def in_state_order(**entries: T) -> list[T]:
    """One value for each entry of the state. A table that misses a new entry fails here."""
    if entries.keys() != set(STATE_NAMES):
        raise KeyError(f"a state has {', '.join(STATE_NAMES)}, not {', '.join(entries)}")
    return [entries[name] for name in STATE_NAMES]
