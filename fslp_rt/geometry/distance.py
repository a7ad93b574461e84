"""Measures the clearance of poses in a scene as it is at that moment."""

import ctypes
import functools
from importlib import resources
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model, pose_size
from fslp_rt.native.compiler import load_library
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.structs import Header
from fslp_rt.values import Array

GROUPS = 2
"""A pose has a clearance from one obstacle, which was the nearest, and one from all the others."""
FAR = 1e5
"""The clearance where there is no obstacle."""

_FOLDER = resources.files("fslp_rt.geometry")
_QUERY = (_FOLDER / "query.c").read_text()
_HEADER = Header(_QUERY)
_CHUNK = 256


@functools.cache
def _load_kernel(shapes: str) -> ctypes.CDLL | None:
    return load_library((_FOLDER / shapes).read_text() + _QUERY, ctypes.PyDLL)


class Totals(NamedTuple):
    """The clearance of each pose and group is added to its one of the `rows` of `total`."""

    total: Array
    rows: NDArray[np.int64]
    slopes: Array


class DistanceQuery:
    """Reads a buffer that its owner fills. Each row of it is a pose, or a hull of three."""

    def __init__(
        self, scene: Scene, poses: Array, compile: bool, totals: Totals | None = None
    ) -> None:
        self._scene, self.poses, self._shapes = scene, poses, scene.shapes
        self._kernel = _load_kernel(scene.shapes.source) if compile else None
        count, self._size = GROUPS * len(poses), pose_size(scene.layout.sway_count)
        self._totals = total, rows, slopes = totals or Totals(
            np.zeros(count), np.arange(count), np.zeros(self._size * count)
        )
        self.total, self.slope = total, slopes.reshape(-1, GROUPS, self._size)
        self._own = np.zeros(len(poses), dtype=np.int32)
        arrays: dict[str, np.ndarray] = {"own": self._own, "row": rows.astype(np.int32)}
        arrays |= {"pose": poses, "total": total, "slope": slopes, **scene.shapes.packed._asdict()}
        arrays |= {"shafts": scene.shafts.boxes, "supports": scene.shafts.supports}
        stride = poses.strides[0] // poses.itemsize
        self._query = _HEADER.struct("Query", arrays, stride=stride, far=FAR, poses=len(poses))
        self._pointer = ctypes.byref(self._query)
        self._point_at_shapes()

    def regroup(self) -> None:
        """At the next query, let each pose's first clearance be that from its nearest obstacle.

        Until the next call, both clearances are then continuous in the pose.
        """
        self._query.regroups = 1

    def add_clearances(self, count: int | None = None) -> None:
        """Of the first `count` poses, or of all. It also sets `slope`."""
        count = len(self.poses) if count is None else count
        if self._kernel is None:
            self._add_with_numpy(count)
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
        query, radius = self._query, self._scene.load_radius
        if self._kernel is None:
            scene, hulls = self._scene, self.poses.reshape(-1, 3, self._size)
            spared = scene.shafts.spared(hulls[..., scene.model.pose_load], len(scene.obstacles))
            load, rope = scene.shapes.hull_gaps(radius, hulls, spared)
            return radius - load, -rope
        self.follow_scene()
        query.load_gap = query.rope_gap = FAR
        self._kernel.clearance_of_hulls(self._pointer)
        return radius - query.load_gap, -query.rope_gap

    def _add_with_numpy(self, count: int) -> None:
        scene, own, poses = self._scene, self._own[:count], np.arange(count)
        # Where there is no obstacle, or no other, a far one stands in.
        present = len(scene.obstacles)
        gaps = np.full((count, max(present, own.max(initial=0) + 1) + 1), FAR)
        slopes = np.zeros((*gaps.shape, self._size))
        gaps[:, :present], slopes[:, :present] = scene.shapes.clearances(
            scene.load_radius, self.poses[:count]
        )
        if self._query.regroups:
            own[:], self._query.regroups = gaps.argmin(axis=1), 0
        others = np.where(np.arange(gaps.shape[1]) == own[:, None], np.inf, gaps).argmin(axis=1)
        chosen = poses[:, None], np.column_stack([own, others])
        self.slope[:count] = slopes[chosen]
        self.total[self._totals.rows[: GROUPS * count]] += gaps[chosen].ravel()

    def follow_scene(self) -> None:
        if self._scene.shapes is not self._shapes:
            self._point_at_shapes()

    def _point_at_shapes(self) -> None:
        query, self._shapes = self._query, self._scene.shapes  # which keeps their arrays alive
        for name, array in self._shapes.packed._asdict().items():
            setattr(query, name, array.ctypes.data)
        query.obstacles, query.radius = len(self._scene.obstacles), self._scene.load_radius


class ClearanceMap:
    """The clearance of any number of states."""

    def __init__(self, scene: Scene, compile: bool) -> None:
        (poses,), _ = compile_once(_poses, compile, scene.model)
        self._scene, self._poses = scene, BufferedFunction(poses)
        self._states = self._poses.inputs[0].reshape(_CHUNK, -1)
        self._query = DistanceQuery(scene, self._poses.outputs[0].reshape(_CHUNK, -1), compile)

    def of_states(self, x: Array) -> Array:
        """How far the load and the rope are from touching anything."""
        if x.shape[-1] > self._scene.layout.size:
            return np.asarray(self.of_states(self._scene.pendulum.states(x)).min(axis=0))
        query, states = self._query, x.reshape(-1, x.shape[-1])
        found = np.empty(len(states))
        for first in range(0, len(states), _CHUNK):
            count = min(_CHUNK, len(states) - first)
            self._states[:count], query.total[:] = states[first : first + count], 0.0
            self._poses.evaluate()
            query.add_clearances(count)
            found[first : first + count] = query.total.reshape(-1, GROUPS)[:count].min(axis=1)
        return found.reshape(x.shape[:-1])

    def loads(self, x: Array) -> Array:
        """Where the load is in those states."""
        states, found = x.reshape(-1, x.shape[-1]), []
        for first in range(0, len(states), _CHUNK):
            count = min(_CHUNK, len(states) - first)
            self._states[:count] = states[first : first + count]
            self._poses.evaluate()
            found.append(self._query.poses[:count, self._scene.model.pose_load].copy())
        return np.concatenate(found).reshape(*x.shape[:-1], -1)

    def of_places(self, places: Array) -> Array:
        """The same for a load that hangs still."""
        still = self._scene.state_at(self._scene.lowest)[: self._scene.layout.size]
        x = np.tile(still, (*places.shape[:-1], 1))
        x[..., self._scene.layout.axis_pos] = places
        return self.of_states(x)


def _poses(model: Model) -> list[ca.Function]:
    x, states = ca.SX.sym("x", model.size), ca.MX.sym("states", model.size, _CHUNK)
    pose = ca.Function("pose", [x], [ca.densify(model.pose(x))])
    return [ca.Function("poses", [states], [pose.map(_CHUNK)(states)])]
