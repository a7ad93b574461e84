"""Measures the clearance of poses in a scene as it is at that moment."""

import ctypes
import functools
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fslp_rt.config.checks import MAX_OBSTACLES
from fslp_rt.config.polygon import MAX_VERTICES
from fslp_rt.geometry import formulas
from fslp_rt.geometry.scene import Scene
from fslp_rt.native.compiler import load_library
from fslp_rt.native.structs import Header
from fslp_rt.values import Array

GROUPS = 2
"""A pose has a room for the odd obstacles, counted from left to right, and one for the even."""
FAR = 1e5
"""The room where there is no obstacle."""

_SOURCE = (resources.files("fslp_rt.geometry") / "clearance.c").read_text()
_HEADER = Header(_SOURCE)
_CHUNK = 256


@functools.cache
def _load_kernel() -> ctypes.CDLL | None:
    return load_library(_SOURCE, ctypes.PyDLL)


class Totals(NamedTuple):
    """The room of each pose and group is added to its one of the `rows` of `total`."""

    total: Array
    rows: NDArray[np.int64]
    slopes: Array


class DistanceQuery:
    """Reads a buffer that its owner fills. Each row of it is a pose, or a hull of three."""

    def __init__(
        self, scene: Scene, poses: Array, compile: bool, totals: Totals | None = None
    ) -> None:
        self._scene, self.poses, self._kernel = scene, poses, _load_kernel() if compile else None
        count = GROUPS * len(poses)
        self._totals = total, rows, slopes = totals or Totals(
            np.zeros(count), np.arange(count), np.zeros(3 * count)
        )
        self.total, self.slope = total, slopes.reshape(-1, GROUPS, 3)
        self._arrays: dict[str, np.ndarray] = {
            "corners": np.zeros(MAX_OBSTACLES, dtype=np.int32),
            "edges": np.zeros((MAX_OBSTACLES, MAX_VERTICES, formulas.EDGE_SIZE)),
            "boxes": np.zeros((MAX_OBSTACLES, 4)),
            **{"pose": poses, "total": total, "row": rows.astype(np.int32), "slope": slopes},
        }
        sizes = {"edge_room": MAX_VERTICES, "groups": GROUPS, "poses": len(poses)}
        stride = poses.strides[0] // poses.itemsize
        self._query = _HEADER.struct("Query", self._arrays, stride=stride, far=FAR, **sizes)
        self._pointer = ctypes.byref(self._query)
        self._polygons: Array | None = None

    def add_clearances(self, count: int | None = None) -> None:
        """Of the first `count` poses, or of all. It also sets `slope`."""
        scene, count = self._scene, len(self.poses) if count is None else count
        if self._kernel is None:
            for group in range(GROUPS):
                rooms, self.slope[:count, group] = formulas.rooms(
                    scene.polygons[group::GROUPS], scene.crane.load_radius, self.poses[:count], FAR
                )
                self.total[self._totals.rows[group : GROUPS * count : GROUPS]] += rooms
            return
        self.follow_scene()
        self._query.poses = count
        self._kernel.clearance_add(self._pointer, None, None, None, 0)

    def native_call(self) -> list[int] | None:
        """By which C does `add_clearances`, in the scene as it was last followed."""
        if self._kernel is None:
            return None
        address = ctypes.cast(self._kernel.clearance_add, ctypes.c_void_p).value or 0
        return [address, ctypes.addressof(self._query), 0, 0, 0]

    def hull_breaches(self) -> tuple[float, float]:
        """How far the load may be inside a margin, and the rope inside an obstacle, in any hull."""
        query, radius = self._query, self._scene.crane.load_radius
        if self._kernel is None:
            load, rope = formulas.hull_gaps(self._scene.polygons, self.poses.reshape(-1, 3, 3))
            return radius - load, -rope
        self.follow_scene()
        query.load_gap = query.rope_gap = FAR
        self._kernel.clearance_of_hulls(self._pointer)
        return radius - query.load_gap, -query.rope_gap

    def follow_scene(self) -> None:
        scene, arrays = self._scene, self._arrays
        if scene.polygons is self._polygons:
            return
        self._polygons = polygons = scene.polygons
        count, edges = polygons.shape[:2]
        arrays["corners"][:count], arrays["edges"][:count, :edges] = scene.corner_counts, polygons
        corners = polygons[..., :2]
        arrays["boxes"][:count] = np.hstack([corners.min(axis=1), corners.max(axis=1)])
        self._query.obstacles, self._query.radius = count, scene.crane.load_radius


class ClearanceMap:
    """The room of any number of poses."""

    def __init__(self, scene: Scene, compile: bool) -> None:
        self._query = DistanceQuery(scene, np.zeros((_CHUNK, 3)), compile)

    def rooms(self, cart: Array, rope: Array, angle: Array | float) -> Array:
        """How far the load and the rope are from touching anything."""
        query, x, y = self._query, cart + rope * np.sin(angle), -rope * np.cos(angle)
        poses, rooms = np.stack([cart, x, y], axis=-1).reshape(-1, 3), np.empty(cart.size)
        for first in range(0, len(poses), _CHUNK):
            count = min(_CHUNK, len(poses) - first)
            query.poses[:count] = poses[first : first + count]
            query.total[:] = 0.0
            query.add_clearances(count)
            rooms[first : first + count] = query.total.reshape(-1, GROUPS)[:count].min(axis=1)
        return rooms.reshape(cart.shape)
