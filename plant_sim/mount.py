"""What the rope hangs from. The machine says only where its pivot is and how its frame is turned.

The controller differentiates those symbolically, and writes the swing in the turning frame. Here
they are differenced, and the swing is in the world's frame, which needs no acceleration at all.
Each method takes numbers, or an array of samples for each.
"""

from collections.abc import Sequence
from typing import Any

from fslp_rt.config.control import CraneConfig
from fslp_rt.kinematics.interface import Machine

Vector = Sequence[Any]
"""(x, y, z)"""
# Seconds to either side. The error goes with its square, and round-off with its inverse.
_DELAY = 1e-4


class Mount:
    """That of a gantry crane. `axes` are the three positions, and then their speeds."""

    is_curved = False

    def pivot(self, axes: Sequence[Any]) -> Vector:
        return axes[0], axes[1], 0 * axes[0]

    def velocity(self, axes: Sequence[Any]) -> Vector:
        return axes[3], axes[4], 0.0

    def in_frame(self, axes: Sequence[Any], vector: Vector, rate: Vector) -> tuple[Vector, Vector]:
        """A vector of the world and its rate, as the sensors see them."""
        return vector, rate

    def in_world(self, axes: Sequence[Any], vector: Vector, rate: Vector) -> tuple[Vector, Vector]:
        return vector, rate

    def axes_over(self, point: Sequence[float]) -> Sequence[float]:
        return point[0], point[1], -point[2]


class CurvedMount(Mount):
    is_curved = True

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    def pivot(self, axes: Sequence[Any]) -> Vector:
        return [each + 0 * axes[0] for each in self._machine.pivot(axes[:3])]

    def velocity(self, axes: Sequence[Any]) -> Vector:
        (x0, y0, z0), (x1, y1, z1) = map(self._machine.pivot, _around(axes))
        return (x1 - x0) / (2 * _DELAY), (y1 - y0) / (2 * _DELAY), (z1 - z0) / (2 * _DELAY)

    def in_frame(self, axes: Sequence[Any], vector: Vector, rate: Vector) -> tuple[Vector, Vector]:
        cos, sin, spin = self._heading(axes)
        return _turned(vector, rate, cos, -sin, -spin)

    def in_world(self, axes: Sequence[Any], vector: Vector, rate: Vector) -> tuple[Vector, Vector]:
        return _turned(vector, rate, *self._heading(axes))

    def axes_over(self, point: Sequence[float]) -> Sequence[float]:
        return self._machine.axes_over(tuple(point))

    def _heading(self, axes: Sequence[Any]) -> tuple[Any, Any, Any]:
        """Its cosine, its sine and its rate."""
        before, after = map(self._machine.frame, _around(axes))
        cos, sin = (before[0][0] + after[0][0]) / 2, (before[1][0] + after[1][0]) / 2
        size = (cos * cos + sin * sin) ** 0.5
        turn = before[0][0] * after[1][0] - before[1][0] * after[0][0]
        return cos / size, sin / size, turn / (2 * _DELAY)


STRAIGHT = Mount()


def mount_of(crane: CraneConfig) -> Mount:
    return STRAIGHT if crane.machine.is_straight else CurvedMount(crane.machine)


def _around(axes: Sequence[Any]) -> tuple[Vector, Vector]:
    """The positions just before, and just after."""
    first, second, rope, first_vel, second_vel, _ = axes
    a, b = _DELAY * first_vel, _DELAY * second_vel
    return (first - a, second - b, rope), (first + a, second + b, rope)


def _turned(vector: Vector, rate: Vector, cos: Any, sin: Any, spin: Any) -> tuple[Vector, Vector]:
    (x, y, z), dx, dy = vector, rate[0] - spin * vector[1], rate[1] + spin * vector[0]
    return (cos * x - sin * y, sin * x + cos * y, z), (
        cos * dx - sin * dy,
        sin * dx + cos * dy,
        rate[2],
    )
