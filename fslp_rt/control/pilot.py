"""Chooses what to publish: the first of several candidate courses that keeps the promise."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.control.optimiser import Optimiser
from fslp_rt.control.plans import Origin, Plan, Plans
from fslp_rt.control.regulator import Regulator, is_settled, unsettled
from fslp_rt.control.reserve import Reserve
from fslp_rt.crane.check import Checker, Verdict
from fslp_rt.crane.course import Course
from fslp_rt.crane.scene import Scene, payload, swing_rate
from fslp_rt.values import Array, RefusedError

# With less than this many radians of swing to go, a little sway takes a long time to remove, so
# re-solving would push the arrival back for ever. The regulator takes over from the plan instead.
_FINISH_PHASE = 1.8
# A move shorter than this many ropes, from near rest, is left to the regulator.
_NUDGE = 0.005
# A draft that leads nowhere is replaced after this many radians of swing.
_RESEED_PHASE = 3.0
# A load this many times the arrival bounds away is brought back sooner by a new move.
_THROWN_OFF = 10.0
# Work that does not fit the deadline is left to idle time, but for no more answers than this.
_PATIENCE = 3
# Harm (see `Checker.harm`) that is not worth a change of plan.
_SLIGHT_HARM = 0.1


class Pilot:
    def __init__(self, scene: Scene, config: Config, reserve: Reserve) -> None:
        compile = config.solver.compile
        self._scene, self._reserve = scene, reserve
        self.optimiser = Optimiser(scene, config)
        self.checker = Checker(scene, compile)
        self._plans = Plans(scene, self.optimiser.problems[0].tracker, Regulator(compile))
        self._plan: Plan | None = None
        self._published: Course | None = None
        self._draft_adopted = False
        # Counted across targets, or a stream of them would put the work off for ever.
        self._answers_owed = 0
        self.target: Pair | None = None
        self.refusal = ""
        self.aim(None)

    def aim(self, target: Pair | None) -> None:
        """Head for `target`, or for rest. The present plan goes on until a new one is checked."""
        self.target, self.optimiser.draft = target, None
        self._place = None if target is None else self._scene.eased(target)
        self._goal = self._reserve.goal(self._scene, self._place, ())
        self._tight_places: tuple[Pair, ...] | None = None
        self._wants_draft, self._seeded_at = True, -math.inf
        if self._plan is not None:
            self._plan = replace(self._plan, serves_goal=False)

    def forget(self) -> None:
        self._plan = self._published = None
        self._answers_owed = 0
        self.aim(self.target)

    def set_reserve(self, reserve: Reserve) -> None:
        if not reserve.is_close_to(self._reserve):
            self._reserve = reserve
            self._goal = reserve.goal(self._scene, self._place, self._tight_places or ())

    @property
    def mode(self) -> str:
        plan = self._plan
        if plan is not None and plan.serves_goal and self.optimiser.draft is None:
            if plan.course is None:
                return "hold"
            if self.target is not None and self._is_ending(plan.course, plan.course.t[0]):
                return "finish"
        return "stop" if self.target is None else "move"

    @property
    def has_work(self) -> bool:
        unfinished = self.optimiser.stop_reason != "converged"
        return self._wants_draft or (self.optimiser.draft is not None and unfinished)

    def improve(self, time: float, x: Array, budget: Budget) -> None:
        """Work on the draft, for a crane that will be in state `x` at `time`."""
        optimiser = self.optimiser
        optimiser.iterations, optimiser.stop_reason = 0, "idle"
        draft, on_course = optimiser.draft, self._plan is not None and self._plan.serves_goal
        if draft is not None and on_course and optimiser.ripe and self._is_ending(draft, time):
            optimiser.draft = None
        if self._wants_draft and self._may_work(budget):
            self._seed(time, x)
        optimiser.improve(time, x, self._goal, budget)

    def choose(self, time: float, x: Array, lead_in: Course | None, budget: Budget) -> Verdict:
        """Check candidates that start from `x` at `time`, after `lead_in`, and adopt the best."""
        tried: list[tuple[float, Plan, Course, Verdict]] = []
        for plan in self._candidates(time, x, budget):
            course = self._plans.completed(plan, time, x, self._goal)
            verdict = self.checker.check(course if lead_in is None else lead_in.then(course))
            tried.append((self.checker.harm(verdict), plan, course, verdict))
            if tried[-1][0] == 0:
                tried = tried[-1:]
                break
        # Where all do harm, the earlier candidate wins a near tie, so that noise changes no plan.
        acceptable = 1.2 * min(each[0] for each in tried) + _SLIGHT_HARM
        harm, plan, self._published, verdict = next(t for t in tried if t[0] <= acceptable)
        self._plan = plan
        behind = self._wants_draft or not plan.serves_goal
        self._answers_owed = self._answers_owed + 1 if behind else 0
        self._draft_adopted = plan.course is self.optimiser.draft
        self._review(time, x, plan, harm)
        return verdict

    def _seed(self, time: float, x: Array) -> None:
        self._wants_draft, first = False, self._seeded_at == -math.inf
        self._seeded_at, self._draft_adopted = time, False
        if self._tight_places is None:
            places = [payload(x)] if self._is_calm(x) else []
            places += [] if self._place is None else [self._place]
            rooms = [(place[0], self._scene.room(place)) for place in places]
            self._tight_places = tuple((at, max(room, 0)) for at, room in rooms if room > -1e-6)
            self._goal = self._reserve.goal(self._scene, self._place, self._tight_places)
        if first and self._nudge_place(x) is not None:
            return
        try:
            self.optimiser.seed(self._plans.route(x, self._goal, overlap=True), time, self._goal)
        except RefusedError as error:
            self.refusal = str(error)
            self.aim(None)

    def _candidates(self, time: float, x: Array, budget: Budget) -> Iterator[Plan]:
        """From the most wanted to the last resort. Each is made only when it is asked for."""
        plans, present, goal = self._plans, self._plan, self._goal
        draft = self.optimiser.draft
        drafted = [] if draft is None else [plans.from_draft(draft, goal.target)]
        if drafted and self._is_preferred(drafted[0], budget):
            yield drafted.pop()
        if present is None or not present.serves_goal:
            if (place := self._nudge_place(x)) is not None:
                yield Plan(None, place, Origin.REGULATOR)
            if goal.target is not None and self._may_work(budget):
                yield from plans.sway_free(time, x, goal)
            # A stop cannot wait for a draft, and a move too long for one has to start from rest.
            needs_rest = goal.target is None or (draft is None and not self._wants_draft)
            if needs_rest and (present is None or present.origin != Origin.BRAKE):
                yield plans.braking(time, x, goal)
        if present is not None:
            yield plans.continued(present, present.course, time, x, goal)
            # The regulator's part is planned anew each period. The last one is known to be safe.
            if self._published is not None and self._published is not present.course:
                yield plans.continued(present, self._published, time, x, goal)
        yield from drafted
        yield plans.braking(time, x, goal)

    def _may_work(self, budget: Budget) -> bool:
        return self._answers_owed >= _PATIENCE or not budget.expired()

    def _is_preferred(self, drafted: Plan, budget: Budget) -> bool:
        """A new draft takes over from a plan to the same goal only by arriving sooner."""
        present, course = self._plan, drafted.course
        if self._draft_adopted or present is None:
            return True
        assert course is not None and self._published is not None
        polished = is_settled(course.x[-1], drafted.place)
        if present.serves_goal:
            return polished and course.t[-1] <= self._published.t[-1]
        return polished or self._may_work(budget)

    def _review(self, time: float, x: Array, plan: Plan, harm: float) -> None:
        """Ask for a new first guess if the present plan and the draft both fall short."""
        optimiser = self.optimiser
        falls_short = not plan.serves_goal or harm > _SLIGHT_HARM
        stale = time - self._seeded_at > _RESEED_PHASE / swing_rate(x[1])
        if optimiser.draft is None:
            far_to_go = plan.course is not None and not self._is_ending(plan.course, time)
            thrown_off = plan.course is None and unsettled(x, plan.place) > _THROWN_OFF
            worth_a_draft = thrown_off or (far_to_go and not optimiser.ripe)
            self._wants_draft |= falls_short or (stale and worth_a_draft)
        elif not self._draft_adopted:
            self._wants_draft |= stale or (optimiser.ripe and falls_short)
        else:
            self._wants_draft |= stale and optimiser.ripe and falls_short

    def _nudge_place(self, x: Array) -> Pair | None:
        """The place to hold, if the crane is so close to it that there is no move to plan."""
        here = float(x[0]), float(-x[1])
        if not self._is_calm(x):
            return None
        if self._place is not None:
            return self._place if math.dist(here, self._place) <= _NUDGE * x[1] else None
        legal = self._plans.within_range(x) == here and self._scene.room(here) > -1e-9
        return here if legal else None

    def _is_calm(self, x: Array) -> bool:
        amplitude = math.hypot(x[2], x[5] / swing_rate(x[1]))
        return amplitude < 0.01 and bool((np.abs(x[3:5]) < 0.05 * self._scene.max_vel).all())

    @staticmethod
    def _is_ending(course: Course, time: float) -> bool:
        return bool((course.t[-1] - time) * swing_rate(course.x[-1, 1]) < _FINISH_PHASE)
