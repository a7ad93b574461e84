"""Where each entry of a machine's state stands. SI units and radians.

A state is the coordinates and then their speeds. The coordinates are the travel axes, the rope and
the angles. A control is the axes' accelerations, so an axis has one index in both.
"""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class StateLayout:
    def __init__(self, axes: Sequence[str], sway: Sequence[str]) -> None:
        if len(sway) not in (1, 2) or len(axes) != len(sway) + 1:
            raise ValueError(
                "a machine has one or two angles, a travel axis for each, and a hoist; "
                f"not the axes {tuple(axes)} and the angles {tuple(sway)}"
            )
        self.axes, self.sway, self.coordinates = tuple(axes), tuple(sway), (*axes, *sway)
        self.names = (*self.coordinates, *(f"{name}_vel" for name in self.coordinates))
        self.control_names = tuple(f"{name}_acc" for name in axes)
        self.axis_count, self.sway_count, self.size = len(axes), len(sway), len(self.names)

        half, rope = len(self.coordinates), len(axes) - 1
        self.positions, self.speeds = slice(0, half), slice(half, self.size)
        self.rope, self.rope_vel = rope, half + rope
        self.travel, self.travel_vel = slice(0, rope), slice(half, half + rope)
        self.axis_pos, self.axis_vel = slice(0, rope + 1), slice(half, half + rope + 1)
        self.angles, self.angle_vels = slice(rope + 1, half), slice(half + rope + 1, self.size)
        self.swing = [*range(rope + 1, half), *range(half + rope + 1, self.size)]
        """The angles and then their speeds: the entries that no drive sets directly."""

    def per_entry(self, axis: T, angle: T, axis_vel: T, angle_vel: T) -> list[T]:
        """A value for each entry of the state, by its kind."""
        axes, angles = self.axis_count, self.sway_count
        return [axis] * axes + [angle] * angles + [axis_vel] * axes + [angle_vel] * angles
