"""The kinds of plan that the pilot chooses from."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.control.regulator import Regulator, is_settled
from fslp_rt.crane.course import Course
from fslp_rt.crane.guess import Route
from fslp_rt.crane.problem import Goal
from fslp_rt.crane.scene import Scene
from fslp_rt.crane.tracking import Tracker
from fslp_rt.values import Array, RefusedError

# First guesses pass this many load radii above an obstacle's margin.
_GUESS_PAD = 0.1


class Origin(enum.Enum):
    DRAFT = enum.auto()
    ROUTE = enum.auto()
    REGULATOR = enum.auto()
    BRAKE = enum.auto()


@dataclass(frozen=True, slots=True)
class Plan:
    """A course, if any is left, and then the regulator at `place`."""

    course: Course | None
    place: Pair
    origin: Origin
    serves_goal: bool = True


class Plans:
    """Makes plans that start from state `x` at `time`. None of them is checked yet."""

    def __init__(self, scene: Scene, tracker: Tracker, regulator: Regulator) -> None:
        self._scene, self._tracker, self._regulator = scene, tracker, regulator

    def route(self, x: Array, goal: Goal, overlap: bool) -> Route:
        pad = goal.clearance + _GUESS_PAD * self._scene.crane.load_radius
        return Route(self._scene, x, goal.target, goal.limits, pad, overlap)

    def from_draft(self, draft: Course, target: Pair | None) -> Plan:
        return Plan(draft, target or self.within_range(draft.x[-1]), Origin.DRAFT)

    def sway_free(self, time: float, x: Array, goal: Goal) -> Iterator[Plan]:
        """Lift, travel and lower one after the other, if there is a way to the target."""
        assert goal.target is not None
        try:
            course = self.route(x, goal, overlap=False).exact(time)
        except RefusedError:
            return
        yield Plan(self._tracker.follow(course, x, goal.limits), goal.target, Origin.ROUTE)

    def braking(self, time: float, x: Array, goal: Goal) -> Plan:
        """Stop both drives, and leave the sway to the regulator."""
        speeds, end, course = x[3:5], x.copy(), None
        duration = float((np.abs(speeds) / goal.limits[1]).max())
        if duration > 1e-3:
            end[:2], end[3:5] = x[:2] + speeds * duration / 2, 0.0
            times, u = np.array([time, time + duration]), -speeds[None] / duration
            course = self._tracker.follow(Course(times, np.array([x, end]), u), x, goal.limits)
        return Plan(course, self.within_range(end), Origin.BRAKE, serves_goal=False)

    def continued(
        self, plan: Plan, course: Course | None, time: float, x: Array, goal: Goal
    ) -> Plan:
        """`plan`, along what is left of `course`."""
        rest = None if course is None else course.after(time)
        followed = None if rest is None else self._tracker.follow(rest, x, goal.limits)
        return replace(plan, course=followed)

    def completed(self, plan: Plan, time: float, x: Array, goal: Goal) -> Course:
        """The plan all the way to rest."""
        course = plan.course
        if course is None:
            return self._regulator.settle(time, x, plan.place, goal.limits)
        if is_settled(course.x[-1], plan.place):
            return course
        end_time, end = float(course.t[-1]), course.x[-1]
        return course.then(self._regulator.settle(end_time, end, plan.place, goal.limits))

    def within_range(self, x: Array) -> Pair:
        """The place under the cart, or the nearest one that is within the crane's ranges."""
        cart, rope = np.minimum(np.maximum(x[:2], self._scene.lowest), self._scene.highest).tolist()
        return cart, -rope
