"""The straight ends of a lift. In a *shaft*, the load may touch what is under it."""

import math
from typing import NamedTuple

import numpy as np

from fslp_rt.config.kinds import MOST_OBSTACLES
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array

MOST_SHAFTS = 2
"""One to lift off in, and one to land in. query.c has room for as many."""


class Shaft(NamedTuple):
    foot: Point
    """The lowest that the load's point is in it."""
    rise: float
    """How much of it was asked for."""
    touch: float
    """The height at which the load bears on what is under it. Below that the rope is slack."""
    top: float
    """The height from which the load is free to travel."""
    supports: tuple[int, ...]
    """The obstacles under it, whose margins it leads through."""
    width: float
    """How far from the vertical the load counts as in it."""
    depth: float
    """And how far below its foot."""

    def is_over(self, point: Point) -> bool:
        """The point is on its vertical, at any height."""
        return math.dist(point[:-1], self.foot[:-1]) <= self.width

    def holds(self, point: Point) -> bool:
        return point[-1] < self.top and self.is_over(point)

    def is_down(self, point: Point) -> bool:
        """The load may be bearing on something, and then does not swing."""
        return point[-1] <= self.touch + self.depth


class OpenShafts:
    """As query.c reads them. The arrays stay in their places."""

    def __init__(self, dimensions: int) -> None:
        self.boxes = np.zeros((MOST_SHAFTS, 2, dimensions))
        self.supports = np.zeros(MOST_OBSTACLES, np.int32)
        """For each obstacle, a bit for each shaft that it is under."""

    def open(self, *shafts: Shaft | None) -> None:
        """In place of those before."""
        self.supports[:] = 0
        for index, shaft in enumerate(shafts):
            if shaft is not None:
                spot, height = np.array(shaft.foot[:-1]), shaft.foot[-1]
                self.boxes[index, 0] = *(spot - shaft.width), height - shaft.depth
                self.boxes[index, 1] = *(spot + shaft.width), math.inf
                self.supports[list(shaft.supports)] |= 1 << index

    def spared(self, loads: Array, count: int) -> np.ndarray:
        """For each hull, whose three `loads` are given: which of `count` obstacles it may touch."""
        lowest, highest = self.boxes.swapaxes(0, 1)[:, :, None, None]
        is_in = ((lowest <= loads) & (loads <= highest)).all(axis=(2, 3))
        return (
            np.asarray((1 << np.arange(MOST_SHAFTS)) @ is_in)[:, None] & self.supports[:count] > 0
        )
