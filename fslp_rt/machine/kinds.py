"""From a kind of crane to its machine and its states. It loads no CasADi."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.machine.cartesian import Cartesian
from fslp_rt.machine.interface import Machine, Point
from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Array


def machine_of(crane: CraneConfig) -> Machine:
    return Cartesian(crane)


@functools.cache
def layout_of(kind: Kind) -> StateLayout:
    return StateLayout(kind.axes, kind.sway)


def kind_of_state(x: object) -> Kind:
    """For a reader that has no config. Whatever fits no kind is judged as a planar state."""
    size = len(x) if isinstance(x, list | tuple | np.ndarray) else 0
    return next((kind for kind in KINDS.values() if layout_of(kind).size == size), PLANAR)


def rest_state(point: Point) -> Array:
    """The state in which the load hangs straight down at `point`."""
    x = np.zeros(4 * len(point) - 2)
    x[: len(point)] = *point[:-1], -point[-1]
    return x


def payload(x: Sequence[float] | Array) -> Point:
    """Where the load is in state `x`."""
    layout = layout_of(kind_of_state(x))
    angle, side = [*x[layout.angles], 0.0][:2]
    rope = x[layout.rope]
    aside = math.sin(angle) * math.cos(side), math.sin(side)
    level = (float(at + rope * way) for at, way in zip(x[layout.travel], aside, strict=False))
    return *level, float(-rope * math.cos(angle) * math.cos(side))
