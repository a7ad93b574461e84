"""Chooses what to publish: the first of several candidate plans that keeps the promise."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config.schema import Pair
from fslp_rt.control.drafter import Drafter
from fslp_rt.control.outset import Outset
from fslp_rt.control.plans import Origin, Plan, Plans
from fslp_rt.control.settler import STANDS_WITHIN, Settler
from fslp_rt.crane.check import Checker, Verdict
from fslp_rt.crane.course import SHORTEST_INTERVAL, Course
from fslp_rt.crane.goal import Goal
from fslp_rt.crane.state import AXIS_COUNT
from fslp_rt.values import Array

SLIGHT_HARM = 0.1
"""Harm (see `Checker.harm`) that is not worth a change of plan."""
# A correction that will miss by this many times the arrival bounds is made anew.
_MISSES = 1.5


@dataclass(frozen=True, slots=True)
class Choice:
    plan: Plan
    course: Course
    """The plan all the way to rest."""
    verdict: Verdict
    harm: float


class Chooser:
    def __init__(self, plans: Plans, checker: Checker, drafter: Drafter, settler: Settler) -> None:
        self._settler = settler
        self._plans, self._checker, self._drafter = plans, checker, drafter
        self.last: Choice | None = None
        self._is_obstructed = False
        """The candidate that has just failed meets an obstacle."""

    @property
    def serves_goal(self) -> bool:
        return self.last is not None and self.last.plan.serves_goal

    def forget(self) -> None:
        self.last = None

    def begin_goal(self) -> None:
        """The present plan goes on until one for the new goal has been checked."""
        if self.last is not None:
            self.last = replace(self.last, plan=replace(self.last.plan, serves_goal=False))

    def choose(self, time: float, x: Array, outset: Outset, goal: Goal, budget: Budget) -> Choice:
        """Check candidates that start from `x` at `time`, and adopt the best."""
        return self._best(self._candidates(time, x, goal, budget), time, x, outset, goal)

    def choose_among(
        self, wanted: Iterable[Plan], time: float, x: Array, outset: Outset, goal: Goal
    ) -> Choice:
        """The same for plans that are made elsewhere, with the usual last resorts."""

        def candidates() -> Iterator[Plan]:
            yield from wanted
            if self.last is not None:
                yield self._plans.continued(self.last.plan, self.last.course, time, x, goal)
            yield from self._last_resorts(time, x, goal)

        return self._best(candidates(), time, x, outset, goal)

    def _best(
        self, candidates: Iterable[Plan], time: float, x: Array, outset: Outset, goal: Goal
    ) -> Choice:
        tried = []
        for plan in candidates:
            course, verdict = self._checked(plan, time, x, outset, goal)
            choice = Choice(plan, course, verdict, self._checker.harm(verdict))
            if choice.harm == 0:
                break
            tried.append(choice)
            self._is_obstructed = verdict.obstruction > 0
        else:
            # All do harm. The earlier candidate wins a near tie, so that noise changes no plan.
            acceptable = 1.2 * min(each.harm for each in tried) + SLIGHT_HARM
            choice = next(each for each in tried if each.harm <= acceptable)
        self.last = choice
        return choice

    def _checked(
        self, plan: Plan, time: float, x: Array, outset: Outset, goal: Goal
    ) -> tuple[Course, Verdict]:
        """The plan all the way to rest, and the verdict on what would be sent for it."""
        smoother, course = outset.smoother, plan.course
        if course is None or not smoother.window:
            course = self._plans.completed(plan, time, x, goal)
        verdict = outset.verdict(self._checker, course)
        end = verdict.course.x[-1]
        if not smoother.window or plan.origin is Origin.STAND or not np.isfinite(end).all():
            return course, verdict
        if self._plans.rest.unsettled(end, plan.place) <= STANDS_WITHIN:
            return course, verdict
        # Smoothing leaves some sway where the rope's length changes. The regulator takes it out.
        times = course.t[-1] + np.array([0.0, smoother.window])
        end = smoother.unsmoothed_state(None, times[-1], end, outset.gains)
        course = course.then(
            Course(times, np.array([course.x[-1], end]), np.zeros((1, AXIS_COUNT)))
        )
        course = self._plans.completed(replace(plan, course=course), times[0], end, goal)
        return course, outset.verdict(self._checker, course)

    def _settling(self, time: float, x: Array, place: Pair, goal: Goal) -> Iterator[Plan]:
        plans = self._plans
        if self._settler.may_stand(x, place) and not plans.is_on_its_way_out(x, goal):
            yield plans.standing(time, x, place, goal)
        regulating = (
            self.serves_goal and self.last is not None and self.last.plan.origin is Origin.REGULATOR
        )
        if plans.suits_a_nudge(x, place, regulating):
            yield plans.nudge(time, x, place, goal)
        yield Plan(None, place, Origin.REGULATOR)

    def _is_over(self, plan: Plan, time: float) -> bool:
        course = plan.course
        if (
            course is None
            or plan.origin is Origin.STAND
            or course.t[-1] <= time + SHORTEST_INTERVAL
        ):
            return True
        return (
            plan.origin is Origin.NUDGE
            and self._plans.rest.unsettled(course.x[-1], plan.place) > _MISSES
        )

    def _candidates(self, time: float, x: Array, goal: Goal, budget: Budget) -> Iterator[Plan]:
        """From the most wanted to the last resort. Each is made only when it is asked for."""
        plans, drafter, last = self._plans, self._drafter, self.last
        draft = drafter.draft
        drafted = [] if draft is None else [plans.from_draft(draft, goal.target)]
        if drafted and self._is_preferred(drafted[0], goal, budget):
            yield drafted.pop()
        if goal.is_way_out and not self.serves_goal:
            assert goal.target is not None
            yield Plan(None, goal.target, Origin.REGULATOR)
        elif not self.serves_goal:
            if (place := plans.nudge_place(x, goal)) is not None:
                yield from self._settling(time, x, place, goal)
            if goal.target is not None and drafter.may_work(budget):
                yield from plans.sway_free(time, x, goal)
            # A stop cannot wait for a draft, and a move too long for one has to start from rest.
            needs_rest = goal.target is None or (draft is None and not drafter.wants_guess)
            if needs_rest and (last is None or last.plan.origin != Origin.BRAKE):
                yield plans.braking(time, x, goal)
        if last is not None:
            plan = (
                replace(last.plan, place=goal.target)
                if self.serves_goal and goal.target
                else last.plan
            )
            if is_over := self.serves_goal and self._is_over(plan, time):
                yield from self._settling(time, x, plan.place, goal)
            else:
                yield plans.continued(plan, plan.course, time, x, goal)
            # What follows a plan's course is made anew each period. The last is known to be safe.
            if plan.origin is not Origin.STAND and (is_over or last.course is not plan.course):
                yield plans.continued(plan, last.course, time, x, goal)
        yield from drafted
        yield from self._last_resorts(time, x, goal)

    def _last_resorts(self, time: float, x: Array, goal: Goal) -> Iterator[Plan]:
        yield self._plans.braking(time, x, goal)
        if self._is_obstructed:
            yield from self._plans.escapes(time, x, goal)

    def _is_preferred(self, drafted: Plan, goal: Goal, budget: Budget) -> bool:
        """A new draft takes over from a plan to the same goal only by arriving sooner."""
        last, course = self.last, drafted.course
        if self._drafter.adopted or last is None:
            return True
        assert course is not None
        polished = self._plans.rest.is_settled(self._drafter.true_end, drafted.place)
        if last.plan.serves_goal:
            return polished and course.t[-1] <= last.course.t[-1]
        is_stopping = last.plan.origin is Origin.BRAKE and not last.harm and goal.target is None
        return polished or (not is_stopping and self._drafter.may_work(budget))
