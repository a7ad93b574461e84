"""Cranes whose axes run along x and y: the planar crane, and a bridge or gantry crane."""

from collections.abc import Sequence
from dataclasses import dataclass

from fslp_rt.kinematics.interface import Machine, Place, Point, Scalar


@dataclass(frozen=True)
class Cartesian(Machine):
    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        return q[0], q[1] if len(q) == 3 else 0.0, 0.0

    def axes_over(self, point: Point) -> Place:
        return *point[:-1], -point[-1]
