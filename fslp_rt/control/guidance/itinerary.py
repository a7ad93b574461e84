"""How far a move has come: through its lift, past its waypoints, and into its landing."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fslp_rt.control.guidance.goals import Goals
from fslp_rt.control.guidance.plans import Plans
from fslp_rt.control.task import Task
from fslp_rt.geometry.ground import shaft_over
from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.shafts import Shaft
from fslp_rt.kinematics.interface import Point
from fslp_rt.planning.waypoints import chord_distances
from fslp_rt.values import Array

# In arrival distances: a load this near the vertical, and low enough, lands from where it is.
_OVER_THE_PLACE = 2.0


class Itinerary:
    def __init__(
        self, scene: Scene, goals: Goals, plans: Plans, begin: Callable[[Task], None]
    ) -> None:
        """`begin` takes a task that needs a new plan."""
        self._scene, self._goals, self._plans, self._begin = scene, goals, plans, begin
        self._last: Point | None = None

    def begin_goal(self) -> None:
        self._last = None

    def follow(self, time: float, x: Array, has_settled: bool, is_there: bool) -> None:
        """At each state from which a plan starts. `is_there` says that the last plan had ended."""
        goals, task = self._goals, self._goals.task
        if task.is_pending:
            if (begun := self._set_off(task, x, has_settled)) is task:
                return
            self._begin(task := begun)
            is_there = False
        if task.target is None or not (task.shaft or task.landing or task.options.via):
            return
        may_land = task.sees_the_end and is_there and not task.shaft
        if task.is_landing and task.shaft and not self._is_in(task.shaft, x):
            self._begin(replace(task, shaft=None))
        elif task.shaft and not (task.is_landing or self._plans.is_lifting(x, goals.current)):
            goals.amend(replace(task, shaft=None))  # It stays open, for the true load is late.
        elif may_land and task.landing and self._is_in(task.landing, x):
            goals.amend(replace(task, shaft=task.landing))
        if count := self._passed(task := goals.task, x):
            options = replace(task.options, via=task.options.via[count:])
            rest = replace(task, options=options, horizon=max(task.horizon - count, 0))
            if count > task.horizon:
                self._begin(rest)
            else:
                goals.amend(rest)
                goals.depart(time, x, is_calm=False)

    def follow_scene(self) -> None:
        task = self._goals.task
        if task.shaft or task.landing:
            shaft = task.shaft and self._shaft(task, task.shaft.foot, task.shaft.rise)
            landing = task.landing and self._shaft(task, task.landing.foot, task.landing.rise, True)
            self._open(landing if task.is_landing else shaft, landing)

    def rest_at(self, point: Point) -> None:
        """The load has been found to rest there."""
        self._open(self._shaft(self._goals.task, point, 0.0), self._goals.task.landing)

    def leave_shaft(self) -> None:
        self._open(None, self._goals.task.landing)

    def _open(self, shaft: Shaft | None, landing: Shaft | None) -> None:
        self._scene.shafts.open(shaft, landing)
        self._goals.amend(replace(self._goals.task, shaft=shaft, landing=landing))

    def _shaft(self, task: Task, foot: Point, rise: float, lands: bool = False) -> Shaft:
        pad = self._goals.current.pad(self._scene.load_radius)
        return shaft_over(self._scene, foot, rise, pad, self._goals.run_up(task, lands))

    def _set_off(self, task: Task, x: Array, has_settled: bool) -> Task:
        """For a task that is pending."""
        assert task.target is not None
        scene, options, shaft = self._scene, task.options, task.shaft
        load = scene.hangs_at(scene.place_of(x))
        if options.lift and shaft:
            foot, risen = (*load[:-1], shaft.foot[-1]), max(load[-1] - shaft.touch, 0.0)
            shaft = self._shaft(task, foot, risen + options.lift)
        elif options.lift:
            if not (has_settled or scene.rest.unsettled(x) <= 1):
                return task
            shaft = self._shaft(task, load, options.lift)
        landing = self._shaft(task, task.target, options.land, lands=True) if options.land else None
        if landing and not (options.lift or options.via) and landing.holds(load):
            aside = math.dist(load[:-1], task.target[:-1]) / scene.rest.distance
            speed = scene.rest.fastest(x[scene.layout.travel_vel].tolist()) / scene.rest.speed
            shaft = landing if max(aside, speed) <= _OVER_THE_PLACE else shaft
        options = replace(options, lift=0.0)
        return replace(task, options=options, is_pending=False, shaft=shaft, landing=landing)

    def _is_in(self, shaft: Shaft, x: Array) -> bool:
        """At any height."""
        return shaft.is_over(self._scene.hangs_at(self._scene.place_of(x)))

    def _passed(self, task: Task, x: Array) -> int:
        """How many waypoints the load has passed since the last call.

        That is when it is near enough and gets no nearer. The one at which the plan ends counts
        sooner, once the load touches the ball that a longer plan would have aimed for.
        """
        before, self._last = self._last, (load := self._scene.load(x))
        chord, count, near = np.array([before or load, load]), 0, self._scene.rest.distance
        for waypoint in task.options.via:
            point, distance = waypoint.point, chord_distances(chord, waypoint.point).item()
            recedes = before is not None and math.dist(load, point) >= math.dist(before, point)
            is_due = recedes or count >= task.horizon
            # To turn back for a miss that is within the crane's accuracy would not mend it.
            allowed = self._goals.radius(waypoint, aimed=not recedes) + recedes * near
            if not is_due or distance > allowed:
                break
            count += 1
        return count
