"""What a kind of crane states about itself. The equations of motion are derived from this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

Scalar = Any
"""A float, or a CasADi expression."""
Point = tuple[float, ...]
"""(x, height) for a crane with one angle, and (x, y, height) for one with two."""
Place = tuple[float, ...]
"""A position of each axis."""


@dataclass(frozen=True, slots=True)
class Axis:
    """A coordinate that has a drive. Its limits are in `unit` and seconds."""

    name: str
    unit: str
    range: tuple[float, float]
    max_vel: float
    max_acc: float
    max_jerk: float = math.inf


class Machine(Protocol):
    """A point load on a rope. Space has x and y level and z up, and the rope hangs from z = 0.

    In the frame, the rope points along (sin a cos b, sin b, -cos a cos b), where a and b are the
    angles of `sway`. With one angle, b is zero.
    """

    @property
    def axes(self) -> tuple[Axis, ...]:
        """One travel axis for each angle, and then the hoist, whose position is the rope."""

    @property
    def sway(self) -> tuple[str, ...]:
        """The names of one angle or two."""

    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        """The (x, y, z) from which the rope hangs, with the axes at `q`."""

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        """The rows of the rotation about z in which the angles are measured."""

    def axes_over(self, point: Point) -> Place:
        """Where the axes stand while the load hangs straight down at `point`."""
