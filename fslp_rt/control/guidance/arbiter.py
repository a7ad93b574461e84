"""Chooses what to publish: the first of several candidate plans that keeps the promise."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.plans import Plan, Plans, Source
from fslp_rt.control.guidance.settler import STANDS_WITHIN, Settler
from fslp_rt.control.guidance.warm_start import WarmStart
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.rest import SETTLED
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.optimiser import Iterate

SLIGHT_VIOLATION = 0.1
"""A `Checker.violation_cost` that is not worth a change of plan."""
# A correction that will miss by this many times the arrival bounds is made anew.
_MISSES = 1.5


@dataclass(frozen=True, slots=True)
class Choice:
    plan: Plan
    motion: Motion
    """The plan all the way to rest."""
    result: CheckResult
    """Of what is sent for it."""
    violation_cost: float


class Arbiter:
    def __init__(
        self, plans: Plans, checker: Checker, warm_start: WarmStart, settler: Settler
    ) -> None:
        self._plans, self._checker, self._scene = plans, checker, plans.scene
        self._warm_start, self._settler = warm_start, settler
        self.last: Choice | None = None

    @property
    def serves_goal(self) -> bool:
        return self.last is not None and self.last.plan.serves_goal

    @property
    def follows_iterate(self) -> bool:
        """The last choice was the optimiser's present iterate, and kept the promise."""
        last, iterate = self.last, self._warm_start.iterate
        return bool(last and iterate and last.plan.iterate is iterate and not last.violation_cost)

    def forget(self) -> None:
        self.last = None

    def begin_goal(self) -> None:
        """The present plan goes on until one for the new goal has been checked."""
        if self.last is not None:
            self.last = replace(self.last, plan=replace(self.last.plan, serves_goal=False))

    def choose(self, at: InitialCondition, goal: Goal, wanted: Iterable[Plan]) -> Choice:
        """Check the `wanted` plans in turn, and then the last resorts. Adopt the best."""
        tried: list[Choice] = []

        def candidates() -> Iterator[Plan]:
            yield from wanted
            yield self._plans.braking(at, goal)
            if tried[-1].result.obstruction:
                yield from self._plans.escapes(at, goal)

        for plan in candidates():
            motion, result = self.checked(plan, at, goal)
            tried.append(
                choice := Choice(plan, motion, result, self._checker.violation_cost(result))
            )
            if choice.violation_cost == 0:
                break
        else:
            # The earlier candidate wins a near tie, so that noise changes no plan.
            acceptable = 1.2 * min(each.violation_cost for each in tried) + SLIGHT_VIOLATION
            choice = next(each for each in tried if each.violation_cost <= acceptable)
        self.last = choice
        return choice

    def last_shifted(self, at: InitialCondition, goal: Goal) -> Iterator[Plan]:
        if self.last is not None:
            yield self._plans.shifted(self.last.plan, self.last.motion, at, goal)

    def candidates(
        self, at: InitialCondition, goal: Goal, budget: Budget, solve: Callable[[], None]
    ) -> Iterator[Plan]:
        """For a move or a stop, the most wanted first. Each is made only when it is asked for.

        `solve` makes up for a solve that was put off.
        """
        plans, warm_start, last = self._plans, self._warm_start, self.last
        iterate = warm_start.iterate
        optimised = [] if iterate is None else [plans.optimised(iterate, goal)]
        if iterate is not None and self._is_preferred(iterate, goal, budget):
            yield optimised.pop()
            if iterate.is_put_off:
                solve()
                yield plans.optimised(iterate, goal)
        if goal.is_way_out and not self.serves_goal:
            assert goal.target is not None
            yield Plan(None, goal.target, Source.REGULATOR)
        elif not self.serves_goal:
            place = goal.target if goal.is_landing else plans.nudge_place(at, goal)
            if place is not None:
                yield from self._settling(at, place, goal)
            if goal.target and not (goal.via or goal.is_landing) and warm_start.may_work(budget):
                yield from warm_start.sway_free(at, goal)
            # A stop cannot wait for a solve, and a move too long for one has to start from rest.
            needs_rest = goal.target is None or (iterate is None and not warm_start.wants_guess)
            if needs_rest and (last is None or last.plan.source is not Source.BRAKE):
                yield plans.braking(at, goal)
        if last is not None:
            plan = last.plan
            if self.serves_goal and goal.target and not goal.is_landing:
                plan = replace(plan, place=goal.target)
            if is_over := self.serves_goal and self._is_over(plan, at.time):
                yield from self._settling(at, plan.place, goal)
            else:
                yield plans.shifted(plan, plan.motion, at, goal)
            # What follows a plan's motion is made anew each period. The last is known to be safe.
            if plan.source is not Source.STAND and (is_over or last.motion is not plan.motion):
                yield plans.shifted(plan, last.motion, at, goal)
        yield from optimised

    def checked(self, plan: Plan, at: InitialCondition, goal: Goal) -> tuple[Motion, CheckResult]:
        """The plan all the way to rest, and the check of what would be sent for it."""
        smoother, motion, rest = at.smoother, plan.motion, self._scene.rest
        if motion is None or not smoother.window or goal.land or rest.is_moving(motion.x[-1]):
            motion = self._plans.completed(plan, at.time, at.x, goal)
        result = at.check(self._checker, motion)
        end = result.motion.x[-1]
        is_final = plan.source is Source.STAND or (goal.land and plan.serves_goal)
        if not smoother.window or is_final or not np.isfinite(end).all():
            return motion, result
        if rest.may_end(end, plan.place, STANDS_WITHIN):
            return motion, result
        # Smoothing leaves some sway where the rope's length changes. The regulator takes it out.
        times = motion.t[-1] + np.array([0.0, smoother.window])
        end = smoother.unsmoothed_state(None, times[-1], end, at.gains)
        motion = motion.then(Motion(times, np.array([motion.x[-1], end]), 0 * motion.u[:1]))
        motion = self._plans.completed(replace(plan, motion=motion), times[0], end, goal)
        return motion, at.check(self._checker, motion)

    def _settling(self, at: InitialCondition, place: Place, goal: Goal) -> Iterator[Plan]:
        plans, scene = self._plans, self._scene
        if goal.land:
            yield from self._landing(at, goal)
            return
        # In a narrow gap, the arrival bounds round the way out's end reach into a margin.
        is_leaving = goal.is_way_out and scene.is_clear(place) > scene.is_clear(
            scene.place_of(at.x)
        )
        if self._settler.may_stand(at, place) and not is_leaving:
            yield plans.standing(at, place, goal)
        yield from self._corrections(at, place, goal)

    def _landing(self, at: InitialCondition, goal: Goal) -> Iterator[Plan]:
        """It begins where the drives could stand, and goes on within the whole arrival bounds."""
        plans, landings, x = self._plans, self._plans.landings, at.x
        most = 1.0 if self._goes_on(Source.LAND) else self._settler.stands_within(at)
        if landings.error(x, goal) <= most:
            here, speed = self._scene.place_of(x), np.abs(x[self._scene.layout.axis_vel])
            if (
                landings.has_ended(x, goal)
                and (speed <= goal.limits.max_acc * at.smoother.period).all()
            ):
                yield plans.standing(at, here, goal)
            yield Plan(landings.descent(at.time, x, goal), here, Source.LAND)
        yield from self._corrections(at, landings.hover_place(x, goal), goal)

    def _corrections(self, at: InitialCondition, place: Place, goal: Goal) -> Iterator[Plan]:
        if self._plans.suits_a_nudge(at, place, self._goes_on(Source.REGULATOR) or goal.drifts):
            yield self._plans.nudge(at, place, goal)
        yield Plan(None, place, Source.REGULATOR)

    def _goes_on(self, source: Source) -> bool:
        return self.last is not None and self.serves_goal and self.last.plan.source is source

    def _is_over(self, plan: Plan, time: float) -> bool:
        motion = plan.motion
        if (
            motion is None
            or plan.source in (Source.STAND, Source.LAND)
            or motion.t[-1] <= time + SHORTEST_INTERVAL
        ):
            return True
        is_nudge = plan.source is Source.NUDGE
        return is_nudge and self._scene.rest.unsettled(motion.x[-1], plan.place) > _MISSES

    def _is_preferred(self, iterate: Iterate, goal: Goal, budget: Budget) -> bool:
        """A new iterate takes over from a plan to the same goal only by arriving sooner."""
        last = self.last
        if last is None or last.plan.iterate is iterate:
            return True
        place = self._plans.optimised(iterate, goal).place
        end = iterate.true_end
        error = (
            self._plans.landings.error(end, goal)
            if goal.land
            else self._scene.rest.unsettled(end, place)
        )
        settles = error <= SETTLED
        if last.plan.serves_goal:
            return settles and iterate.motion.t[-1] <= last.motion.t[-1]
        is_braking = last.plan.source is Source.BRAKE and not last.violation_cost
        is_stopping = is_braking and goal.target is None
        return settles or (not is_stopping and self._warm_start.may_work(budget))
