"""What a scene asks of its obstacles, whether they lie in a plane or in space.

A *spot* is a point without its height. A *pose* is the rope's two ends: the pivot, and then the
load's point. In the plane the pivot has no height. In space a margin for the rope follows, which is
taken off its clearance.
A *hull* is three poses between which the rope stays for one step.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fslp_rt.kinematics.interface import Point
from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.values import Array

WORTH_TRYING = 1.3
"""A way's time leaves out ramps, sway and what the optimiser finds, so one that seems this
much slower may be quicker."""


class Passage(NamedTuple):
    """A load that is to be carried from one point to another. It can be lifted from both."""

    start: Point
    end: Point
    machine: Mechanism
    places: Array
    """The axes at those two."""
    radius: float
    pad: float
    """What it should keep clear beyond its radius, where there is room."""
    lowest: Array
    highest: Array
    speeds: Array
    """Like the two before, for each direction of travel and then the hoist."""


class Way(NamedTuple):
    corners: tuple[Point, ...] = ()
    """The travel axes' positions at which it turns."""
    rope: float | None = None
    """The longest on which the load passes. None for a straight way, where `travel_rope` says."""
    time: float = 0.0
    """An estimate, by which ways are ranked."""


class Packed(NamedTuple):
    """The obstacles as query.c reads them."""

    boxes: Array
    """Each one's lowest corner and highest corner, once it is grown by the load."""
    starts: NDArray[np.int32]
    rope_starts: NDArray[np.int32]
    data: Array

    @classmethod
    def of(cls, boxes: Array, grown: Sequence[Array], bare: Sequence[Array]) -> "Packed":
        """There are no `bare` records if they are the same as the `grown`."""
        starts = np.cumsum([0, *map(len, grown), *map(len, bare)], dtype=np.int32)
        data = np.concatenate([[], *grown, *bare])
        return cls(np.ascontiguousarray(boxes), starts, starts[len(bare) :], data)


class Shapes(Protocol):
    """It is replaced, and never changed. The rope meets the obstacles as they are, and the load's
    point meets them grown by its outline."""

    source: str
    """The file of C that measures them, under `geometry/`."""
    packed: Packed

    def distances(self, point: Point, reach: float) -> Array:
        """To each obstacle, negative inside. Beyond `reach` and the nearest, a lower bound."""

    def longest_rope(self, spots: Array, radius: float) -> Array:
        """How far below height 0 a load can be lowered at each spot before it meets an obstacle."""

    def travel_rope(self, spots: Array, radius: float) -> float:
        """The least of that along straight lines through the spots."""

    def ways(self, passage: Passage) -> Iterator[Way | None]:
        """Those worth trying, with a None wherever the search may be put off. If there is none,
        it raises `RefusedError`."""

    def check_passage(self, passage: Passage) -> None:
        """Raises `RefusedError` if a short search shows that there is no way."""

    def clearances(self, radius: float, poses: Array) -> tuple[Array, Array]:
        """How far each pose's load and rope are from touching each obstacle, and the slopes."""

    def hull_gaps(self, radius: float, hulls: Array, spared: np.ndarray) -> tuple[float, float]:
        """Lower bounds on the load's and the rope's distance over all hulls, where they touch.

        The load may touch the obstacles that are `spared` for a hull.
        """
