"""The bounds of the rows that noise can break, for one goal.

A plan that has been solved is left alone while noise keeps it near those bounds: they then give
way to it, so the solver has nothing to mend and the drives see no change. Once it strays further,
they hold again, and the solver takes out the whole error.
"""

import operator

import numpy as np

from fslp_rt.geometry.distance import GROUPS
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.rest import REST_VEL
from fslp_rt.planning.goal import Goal, Mismatch
from fslp_rt.planning.layout import Shape
from fslp_rt.values import Array

RAMP_PHASE = 1.5
"""Radians of swing that it takes to push the load aside."""
# How far a solved plan may stray: its end and its waypoints, in shares of the arrival bounds, and
# its clearance and angle, in shares of their reserves.
_END, _CLEARANCE, _ANGLE = 0.3, 0.6, 0.5
# An ensemble's end strays by this share of that. Its arrival bounds are twice as wide, and what it
# leaves is never taken out.
_OF_AN_ENSEMBLE = 0.25


class Relaxation:
    def __init__(
        self,
        scene: Scene,
        goal: Goal,
        shape: Shape,
        motion: Motion,
        rate: float,
        bounds: tuple[Array, Array],
    ) -> None:
        """`motion` and the swing's `rate` give the move's scales. `bounds` are the rows' own."""
        self._goal, self._shape, self._ramp_time = goal, shape, RAMP_PHASE / rate
        self._scene, self._angle = scene, _ANGLE * (scene.max_angle - goal.max_angle)
        rope, distance = motion.x.item(-1, shape.model.rope), scene.rest.distance
        rate, sway = scene.pendulum.rate(rope), scene.rest.free_sway(rope)
        speed = min(distance * rate, REST_VEL)
        self._end = _END * np.array(shape.model.per_entry(distance, sway, speed, sway * rate))
        self._end *= _OF_AN_ENSEMBLE if scene.pendulum.is_ensemble else 1.0
        self._end /= scene.metres_per_entry(motion.x[-1])

        self._least, self._most, strays = bounds[0].copy(), bounds[1], np.zeros(len(bounds[0]))
        by_interval = shape.by_interval(strays)
        if scene.obstacles:
            shape.by_interval(self._least)[:, shape.rows.clearances] = (
                goal.gust_room + goal.clearance
            )
        by_interval[:, shape.rows.dynamics], by_interval[:, shape.rows.angle] = np.inf, self._angle
        by_interval[:, shape.rows.clearances] = _CLEARANCE * goal.clearance
        by_interval[:, shape.rows.waypoint] = self._waypoint = _END * distance
        strays[shape.end_rows] = self._end
        least, most = (each[shape.end_rows] for each in bounds)
        self._near_end = (least - self._end).tolist(), (most + self._end).tolist()
        rooms = shape.model.members * GROUPS
        self._samples = np.arange(1, shape.samples + 1).repeat(rooms) / shape.samples
        self._strays, self._is_soft = strays, np.isfinite(strays)

    def giving_way(
        self, g: Array, motion: Motion, mismatch: Mismatch | None
    ) -> tuple[Array, Array] | None:
        """The bounds if no row `g` of a solved plan has strayed too far, as is usual.

        It is a short cut: the methods below give the same, row by row.
        """
        if self._goal.tight_places:
            return None
        least, most = self._least, self._most
        if mismatch is not None:
            shape, shift = self._shape, np.zeros(len(g))
            shape.by_interval(shift)[:, shape.rows.clearances] = self._lost(motion, mismatch)
            shift[shape.end_rows] = -mismatch.end
            least, most = least + shift, most + shift
        if np.count_nonzero(np.maximum(least - g, g - most) <= self._strays) < len(g):
            return None
        g = g * self._is_soft
        return np.minimum(least, g), np.maximum(most, g)

    def ends_near(self, motion: Motion, mismatch: Mismatch | None) -> bool:
        """The end has not strayed too far. Any sway that the plan does not expect shows there."""
        end = (motion.x[-1] if mismatch is None else motion.x[-1] + mismatch.end).tolist()
        least, most = self._near_end
        return all(map(operator.le, least, end)) and all(map(operator.le, end, most))

    def least_rooms(
        self, motion: Motion, rooms: Array, mismatch: Mismatch | None, solved: bool
    ) -> Array:
        """For the clearance rows, whose values are `rooms`."""
        goal, shape = self._goal, self._shape
        lost = 0.0 if mismatch is None else self._lost(motion, mismatch)
        loads = [self._scene.load(x)[:-1] for x in motion.x] if goal.tight_places else []
        if solved:
            wanted = goal.wanted_clearance(loads, np.ones(shape.intervals))[:, None] + lost
            if (wanted - rooms).max() <= _CLEARANCE * goal.clearance:
                return np.minimum(wanted, rooms)
        # The load cannot be pushed aside at once, so half of the back-off is given up for the
        # near future. That is the room in which an error is absorbed without violent corrections.
        ahead = (motion.t[:-1] - motion.t[0]) / self._ramp_time
        return goal.wanted_clearance(loads, (1 + np.minimum(ahead, 1)) / 2)[:, None] + lost

    def least_angle_rooms(self, rooms: Array, solved: bool) -> Array | float:
        return np.minimum(rooms, 0.0) if solved and rooms.min() >= -self._angle else 0.0

    def least_waypoint_rooms(self, rooms: Array, solved: bool) -> Array | float:
        return np.minimum(rooms, 0.0) if solved and (rooms >= -self._waypoint).all() else 0.0

    def end_bounds(
        self, end: Array, least: Array, most: Array, mismatch: Mismatch | None, solved: bool
    ) -> tuple[Array, Array]:
        """For a plan that ends in `end`, so that the true crane ends from `least` to `most`."""
        if mismatch is not None:
            least, most = least - mismatch.end, most - mismatch.end
        if solved and (np.maximum(least - end, end - most) <= self._end).all():
            return np.minimum(least, end), np.maximum(most, end)
        return least, most

    def _lost(self, motion: Motion, mismatch: Mismatch) -> Array:
        """The clearance that the true crane loses at each row's sample."""
        times = motion.t[:-1, None] + (motion.t[1:] - motion.t[:-1])[:, None] * self._samples
        return np.asarray(np.interp(times, mismatch.times, mismatch.clearance_lost))
