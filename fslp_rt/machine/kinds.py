"""From a kind of crane to its states. It loads no CasADi."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.kinematics.interface import Machine, Point
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Array


@functools.cache
def layout_of(kind: Kind) -> StateLayout:
    return StateLayout(kind.axes, kind.sway)


def kind_of_state(x: object) -> Kind:
    """For a reader that has no config. Whatever fits no kind is judged as a planar state."""
    size = len(x) if isinstance(x, list | tuple | np.ndarray) else 0
    return next((kind for kind in KINDS.values() if layout_of(kind).size == size), PLANAR)


def rest_state(point: Point, machine: Machine = PLANAR.kinematics) -> Array:
    """The state in which the load hangs straight down at `point`."""
    x = np.zeros(4 * len(point) - 2)
    x[: len(point)] = machine.axes_over(point)
    return x


def payload(x: Sequence[float] | Array, machine: Machine = PLANAR.kinematics) -> Point:
    """Where the load is in state `x`."""
    layout = layout_of(kind_of_state(x))
    (angle, side), q = [*x[layout.angles], 0.0][:2], x[layout.axis_pos]
    along = math.sin(angle) * math.cos(side), math.sin(side), -math.cos(angle) * math.cos(side)
    *level, height = (
        machine.pivot(list(q)) + q[-1] * (np.array(machine.frame(list(q))) @ along)
    ).tolist()
    return *level[: layout.sway_count], height
