"""Chooses what to publish: the first of several candidate plans that keeps the promise."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config.schema import Pair
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.plans import Origin, Plan, Plans
from fslp_rt.control.guidance.settler import STANDS_WITHIN, Settler
from fslp_rt.control.guidance.warm_start import WarmStart
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.planar import AXIS_COUNT
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.goal import Goal
from fslp_rt.values import Array

SLIGHT_VIOLATION = 0.1
"""Harm (see `Checker.violation`) that is not worth a change of plan."""
# A correction that will miss by this many times the arrival bounds is made anew.
_MISSES = 1.5


@dataclass(frozen=True, slots=True)
class Choice:
    plan: Plan
    motion: Motion
    """The plan all the way to rest."""
    result: CheckResult
    violation_cost: float


class Arbiter:
    def __init__(
        self, plans: Plans, checker: Checker, warm_start: WarmStart, settler: Settler
    ) -> None:
        self._settler = settler
        self._plans, self._checker, self._warm_start = plans, checker, warm_start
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

    def choose(
        self, time: float, x: Array, initial: InitialCondition, goal: Goal, budget: Budget
    ) -> Choice:
        """Check candidates that start from `x` at `time`, and adopt the best."""
        return self._best(self._candidates(time, x, goal, budget), time, x, initial, goal)

    def choose_among(
        self, wanted: Iterable[Plan], time: float, x: Array, initial: InitialCondition, goal: Goal
    ) -> Choice:
        """The same for plans that are made elsewhere, with the usual last resorts."""

        def candidates() -> Iterator[Plan]:
            yield from wanted
            if self.last is not None:
                yield self._plans.continued(self.last.plan, self.last.motion, time, x, goal)
            yield from self._last_resorts(time, x, goal)

        return self._best(candidates(), time, x, initial, goal)

    def _best(
        self,
        candidates: Iterable[Plan],
        time: float,
        x: Array,
        initial: InitialCondition,
        goal: Goal,
    ) -> Choice:
        tried = []
        for plan in candidates:
            motion, result = self._checked(plan, time, x, initial, goal)
            choice = Choice(plan, motion, result, self._checker.violation_cost(result))
            if choice.violation_cost == 0:
                break
            tried.append(choice)
            self._is_obstructed = result.obstruction > 0
        else:
            # All do violation. The earlier candidate wins a near tie, so that noise changes no plan.
            acceptable = 1.2 * min(each.violation_cost for each in tried) + SLIGHT_VIOLATION
            choice = next(each for each in tried if each.violation_cost <= acceptable)
        self.last = choice
        return choice

    def _checked(
        self, plan: Plan, time: float, x: Array, initial: InitialCondition, goal: Goal
    ) -> tuple[Motion, CheckResult]:
        """The plan all the way to rest, and the check result on what would be sent for it."""
        smoother, motion = initial.smoother, plan.motion
        if motion is None or not smoother.window:
            motion = self._plans.completed(plan, time, x, goal)
        result = initial.result(self._checker, motion)
        end = result.motion.x[-1]
        if not smoother.window or plan.origin is Origin.STAND or not np.isfinite(end).all():
            return motion, result
        if self._plans.rest.unsettled(end, plan.place) <= STANDS_WITHIN:
            return motion, result
        # Smoothing leaves some sway where the rope's length changes. The regulator takes it out.
        times = motion.t[-1] + np.array([0.0, smoother.window])
        end = smoother.unsmoothed_state(None, times[-1], end, initial.gains)
        motion = motion.then(
            Motion(times, np.array([motion.x[-1], end]), np.zeros((1, AXIS_COUNT)))
        )
        motion = self._plans.completed(replace(plan, motion=motion), times[0], end, goal)
        return motion, initial.result(self._checker, motion)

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
        motion = plan.motion
        if (
            motion is None
            or plan.origin is Origin.STAND
            or motion.t[-1] <= time + SHORTEST_INTERVAL
        ):
            return True
        return (
            plan.origin is Origin.NUDGE
            and self._plans.rest.unsettled(motion.x[-1], plan.place) > _MISSES
        )

    def _candidates(self, time: float, x: Array, goal: Goal, budget: Budget) -> Iterator[Plan]:
        """From the most wanted to the last resort. Each is made only when it is asked for."""
        plans, warm_start, last = self._plans, self._warm_start, self.last
        iterate = warm_start.iterate
        drafted = [] if iterate is None else [plans.from_iterate(iterate, goal.target)]
        if drafted and self._is_preferred(drafted[0], goal, budget):
            yield drafted.pop()
        if goal.is_way_out and not self.serves_goal:
            assert goal.target is not None
            yield Plan(None, goal.target, Origin.REGULATOR)
        elif not self.serves_goal:
            if (place := plans.nudge_place(x, goal)) is not None:
                yield from self._settling(time, x, place, goal)
            if goal.target is not None and warm_start.may_work(budget):
                yield from plans.sway_free(time, x, goal)
            # A stop cannot wait for an iterate, and a move too long for one has to start from rest.
            needs_rest = goal.target is None or (iterate is None and not warm_start.wants_guess)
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
                yield plans.continued(plan, plan.motion, time, x, goal)
            # What follows a plan's motion is made anew each period. The last is known to be safe.
            if plan.origin is not Origin.STAND and (is_over or last.motion is not plan.motion):
                yield plans.continued(plan, last.motion, time, x, goal)
        yield from drafted
        yield from self._last_resorts(time, x, goal)

    def _last_resorts(self, time: float, x: Array, goal: Goal) -> Iterator[Plan]:
        yield self._plans.braking(time, x, goal)
        if self._is_obstructed:
            yield from self._plans.escapes(time, x, goal)

    def _is_preferred(self, drafted: Plan, goal: Goal, budget: Budget) -> bool:
        """A new iterate takes over from a plan to the same goal only by arriving sooner."""
        last, motion = self.last, drafted.motion
        if self._warm_start.adopted or last is None:
            return True
        assert motion is not None
        polished = self._plans.rest.is_settled(self._warm_start.true_end, drafted.place)
        if last.plan.serves_goal:
            return polished and motion.t[-1] <= last.motion.t[-1]
        is_stopping = (
            last.plan.origin is Origin.BRAKE and not last.violation_cost and goal.target is None
        )
        return polished or (not is_stopping and self._warm_start.may_work(budget))
