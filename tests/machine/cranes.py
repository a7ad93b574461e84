"""Machines with three axes, which the product does not ship."""

import math

import casadi as ca

from fslp_rt.machine.interface import Axis

HOIST = Axis("rope", "m", (0.2, 1.5), 0.25, 2.0)


class Gantry:
    sway = ("angle", "side_angle")
    axes = (Axis("cart", "m", (-0.1, 0.8), 0.4, 2.0), Axis("gantry", "m", (-1, 1), 0.3, 1.0), HOIST)

    def pivot(self, q):
        return q[0], q[1], 0.0

    def frame(self, q):
        return (1, 0, 0), (0, 1, 0), (0, 0, 1)

    def axes_over(self, point):
        return point[0], point[1], -point[2]


class Jib:
    sway = ("angle", "side_angle")
    axes = (Axis("cart", "m", (0.3, 2.0), 0.4, 2.0), Axis("slew", "rad", (-3, 3), 0.3, 0.8), HOIST)

    def pivot(self, q):
        return q[0] * ca.cos(q[1]), q[0] * ca.sin(q[1]), 0.0

    def frame(self, q):
        cos, sin = ca.cos(q[1]), ca.sin(q[1])
        return (cos, -sin, 0), (sin, cos, 0), (0, 0, 1)

    def axes_over(self, point):
        return math.hypot(*point[:2]), math.atan2(point[1], point[0]), -point[2]
