"""Cranes whose axes run along x and y: the planar crane, and a bridge or gantry crane."""

import math
from collections.abc import Sequence

from fslp_rt.config.control import CraneConfig
from fslp_rt.machine.interface import Axis, Place, Point, Scalar


class Cartesian:
    def __init__(self, crane: CraneConfig) -> None:
        self.sway = crane.geometry.sway
        self.axes = tuple(
            Axis(name, "m", each.range, each.max_vel, each.max_acc, each.max_jerk or math.inf)
            for name, each in crane.axes.items()
        )

    def pivot(self, q: Sequence[Scalar]) -> Sequence[Scalar]:
        return q[0], q[1] if len(self.sway) == 2 else 0.0, 0.0

    def frame(self, q: Sequence[Scalar]) -> Sequence[Sequence[Scalar]]:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

    def axes_over(self, point: Point) -> Place:
        return *point[:-1], -point[-1]
