"""The shortest way out of the obstacles' margins, for a load that hangs inside one."""

import numpy as np

from fslp_rt.geometry.directions import directions as all_directions
from fslp_rt.geometry.distance import ClearanceMap
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.values import Array

# A step is this share of the load's radius, so that it cannot pass over an obstacle's margin.
_STEP = 0.125
_ROUND_OFF = 1e-9
_BEYOND = np.linspace(0.0, 1.0, 33)


class WayOut:
    """Positions are those of the axes, with the load hanging still."""

    def __init__(self, scene: Scene, compile: bool) -> None:
        self._scene, self._clearances = scene, ClearanceMap(scene, compile)

    def place(self, start: Array, pad: float) -> Place | None:
        """The place that is `pad` beyond the nearest edge, or as far as there is room.

        None if every line leads deeper in, or out of the crane's ranges.
        """
        if (found := self._nearest_edge(start)) is None:
            return None
        edge, direction = found
        line = edge + pad * _BEYOND[:, None] * direction
        clearances = self._within_reach(line, start)
        rises = np.logical_and.accumulate(np.diff(clearances) > -_ROUND_OFF)
        return tuple(line[rises.sum()].tolist())

    def _nearest_edge(self, start: Array) -> tuple[Array, Array] | None:
        """Where the first of the lines leaves the margins, and its direction."""
        scene, unit = self._scene, np.eye(len(start))
        for_axes = [scene.axis_speeds(start.tolist(), each) for each in unit.tolist()]
        directions, step = all_directions(len(start) - 1) @ for_axes, _STEP * scene.load_radius
        first = self._within_reach(start[None], start).item()
        before, gone = np.full(len(directions), first), 0.0
        while len(directions):
            # No edge is nearer than the load is deep in, and a shallow one may be a narrow gap's.
            stride = min(step, max(gone, -first) + _ROUND_OFF)
            clearances = self._within_reach(start + (gone + stride) * directions, start)
            if (is_out := clearances >= 0).any():
                shares = before[is_out] / (before[is_out] - clearances[is_out] - _ROUND_OFF)
                direction = directions[is_out][shares.argmin()]
                return start + (gone + stride * shares.min()) * direction, direction
            is_open = clearances >= first - _ROUND_OFF
            directions, before, gone = directions[is_open], clearances[is_open], gone + stride
        return None

    def _within_reach(self, positions: Array, start: Array) -> Array:
        """The clearances, or minus infinity beyond the ranges, unless `start` is as far beyond."""
        scene, clearances = self._scene, self._clearances.of_places(positions)
        lowest, highest = np.minimum(scene.lowest, start), np.maximum(scene.highest, start)
        return np.where(
            ((lowest <= positions) & (positions <= highest)).all(axis=1), clearances, -np.inf
        )
