"""A tower or jib crane: a cart on a level jib that turns about the z axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fslp_rt.kinematics.formula import library_for
from fslp_rt.kinematics.interface import Machine, Place, Point, Scalar


@dataclass(frozen=True)
class Slewing(Machine):
    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        cos, sin = _heading(q[1])
        return q[0] * cos, q[0] * sin, 0.0

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        cos, sin = _heading(q[1])
        return (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)

    def axes_over(self, point: Point) -> Place:
        x, y, z = point
        return math.hypot(x, y), math.atan2(y, x), -z


def _heading(slew: Scalar) -> tuple[Scalar, Scalar]:
    library = math if isinstance(slew, float) else library_for(slew)
    return library.cos(slew), library.sin(slew)
