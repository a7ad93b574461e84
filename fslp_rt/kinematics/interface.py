"""What a kind of crane states about itself. The equations of motion are derived from this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

Scalar = Any
"""A float, an array of them, or a CasADi expression."""
Point = tuple[float, ...]
"""(x, height) for a crane with one angle, and (x, y, height) for one with two."""
Place = tuple[float, ...]
"""A position of each axis."""


@dataclass(frozen=True, slots=True)
class Axis:
    """A coordinate that has a drive. Its limits are in `unit`, "m" or "rad", and seconds."""

    ENDLESS: ClassVar[tuple[float, float]] = (-1e4, 1e4)
    """The range of an axis that turns without end: the widest that a config can state."""

    name: str
    unit: str
    range: tuple[float, float]
    max_vel: float
    max_acc: float
    max_jerk: float = math.inf
    _: KW_ONLY
    wraps: bool = False
    """A whole turn of it, 2π, leaves the crane as it was."""


class Machine(ABC):
    """A crane that hangs a load from a rope. Space has x and y level, and z up.

    `q` has the position of each of the `axes`. `pivot` and `frame` are called once, with CasADi
    symbols, so they use CasADi's or NumPy's functions and hold no `if` on `q`.
    """

    axes: tuple[Axis, ...]
    """The axes that move the pivot, and then the hoist, which is named "rope"."""

    @abstractmethod
    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        """The (x, y, z) from which the rope hangs."""

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        """The rows of the rotation about z in which the sway is measured. In that frame, the rope
        points along (sin angle cos side_angle, sin side_angle, -cos angle cos side_angle)."""
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

    @abstractmethod
    def axes_over(self, point: Point) -> Place:
        """The `q` at which the load hangs straight down at `point`, as plain numbers. An axis that
        wraps may be in any of its turns."""
