"""Chooses what to publish: the first of several candidate plans that keeps the promise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from fslp_rt.budget import Budget
from fslp_rt.control.drafter import Drafter
from fslp_rt.control.plans import Origin, Plan, Plans
from fslp_rt.control.regulator import is_settled
from fslp_rt.crane.check import Checker, Verdict
from fslp_rt.crane.course import Course
from fslp_rt.crane.problem import Goal
from fslp_rt.values import Array

SLIGHT_HARM = 0.1
"""Harm (see `Checker.harm`) that is not worth a change of plan."""


@dataclass(frozen=True, slots=True)
class Choice:
    plan: Plan
    course: Course
    """The plan all the way to rest."""
    verdict: Verdict
    harm: float


class Chooser:
    def __init__(self, plans: Plans, checker: Checker, drafter: Drafter) -> None:
        self._plans, self._checker, self._drafter = plans, checker, drafter
        self._last: Choice | None = None

    @property
    def serves_goal(self) -> bool:
        return self._last is not None and self._last.plan.serves_goal

    def forget(self) -> None:
        self._last = None

    def begin_goal(self) -> None:
        """The present plan goes on until one for the new goal has been checked."""
        if self._last is not None:
            self._last = replace(self._last, plan=replace(self._last.plan, serves_goal=False))

    def choose(
        self, time: float, x: Array, lead_in: Course | None, goal: Goal, budget: Budget
    ) -> Choice:
        """Check candidates that start from `x` at `time`, after `lead_in`, and adopt the best."""
        tried = []
        for plan in self._candidates(time, x, goal, budget):
            course = self._plans.completed(plan, time, x, goal)
            verdict = self._checker.check(course if lead_in is None else lead_in.then(course))
            choice = Choice(plan, course, verdict, self._checker.harm(verdict))
            if choice.harm == 0:
                break
            tried.append(choice)
        else:
            # All do harm. The earlier candidate wins a near tie, so that noise changes no plan.
            acceptable = 1.2 * min(each.harm for each in tried) + SLIGHT_HARM
            choice = next(each for each in tried if each.harm <= acceptable)
        self._last = choice
        return choice

    def _candidates(self, time: float, x: Array, goal: Goal, budget: Budget) -> Iterator[Plan]:
        """From the most wanted to the last resort. Each is made only when it is asked for."""
        plans, drafter, last = self._plans, self._drafter, self._last
        draft = drafter.draft
        drafted = [] if draft is None else [plans.from_draft(draft, goal.target)]
        if drafted and self._is_preferred(drafted[0], budget):
            yield drafted.pop()
        if not self.serves_goal:
            if (place := plans.nudge_place(x, goal)) is not None:
                yield Plan(None, place, Origin.REGULATOR)
            if goal.target is not None and drafter.may_work(budget):
                yield from plans.sway_free(time, x, goal)
            # A stop cannot wait for a draft, and a move too long for one has to start from rest.
            needs_rest = goal.target is None or (draft is None and not drafter.wants_guess)
            if needs_rest and (last is None or last.plan.origin != Origin.BRAKE):
                yield plans.braking(time, x, goal)
        if last is not None:
            yield plans.continued(last.plan, last.plan.course, time, x, goal)
            # The regulator's part is planned anew each period. The last one is known to be safe.
            if last.course is not last.plan.course:
                yield plans.continued(last.plan, last.course, time, x, goal)
        yield from drafted
        yield plans.braking(time, x, goal)

    def _is_preferred(self, drafted: Plan, budget: Budget) -> bool:
        """A new draft takes over from a plan to the same goal only by arriving sooner."""
        last, course = self._last, drafted.course
        if self._drafter.adopted or last is None:
            return True
        assert course is not None
        polished = is_settled(course.x[-1], drafted.place)
        if last.plan.serves_goal:
            return polished and course.t[-1] <= last.course.t[-1]
        return polished or self._drafter.may_work(budget)
