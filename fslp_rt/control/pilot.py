"""Chooses what to publish: the first of several candidate courses that keeps the promise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.control.optimiser import Optimiser
from fslp_rt.control.regulator import Regulator, is_settled
from fslp_rt.control.reserve import Reserve
from fslp_rt.crane.check import Checker, Verdict
from fslp_rt.crane.course import Course
from fslp_rt.crane.guess import Route
from fslp_rt.crane.problem import Goal
from fslp_rt.crane.scene import Scene, payload, swing_rate
from fslp_rt.crane.tracking import Tracker
from fslp_rt.values import Array, RefusedError

# With less than this many radians of swing to go, a little sway takes a long time to remove, so
# re-solving would push the arrival back for ever. The regulator takes over from the plan instead.
_FINISH_PHASE = 1.5
# A move shorter than this many ropes, from near rest, is left to the regulator.
_NUDGE = 0.005
# A draft that leads nowhere is replaced after this many radians of swing.
_RESEED_PHASE = 3.0
# First guesses pass this many load radii above an obstacle's margin.
_GUESS_PAD = 0.1
# Harm (see `Checker.harm`) that is not worth a change of plan.
_SLIGHT_HARM = 0.1


@dataclass(frozen=True, slots=True)
class _Plan:
    """A course, if any is left, and then the regulator at `place`."""

    course: Course | None
    place: Pair
    serves_goal: bool


class Pilot:
    def __init__(self, scene: Scene, config: Config, reserve: Reserve) -> None:
        compile = config.solver.compile
        self._scene, self._reserve = scene, reserve
        self.optimiser = Optimiser(scene, config)
        self.checker = Checker(scene, compile)
        self._regulator = Regulator(compile)
        self._tracker: Tracker = self.optimiser.problems[0].tracker
        self._plan: _Plan | None = None
        self.target: Pair | None = None
        self.refusal = ""
        self.aim(None)

    def aim(self, target: Pair | None) -> None:
        """Head for `target`, or for rest. The present plan goes on until a new one is checked."""
        self.target, self.optimiser.draft = target, None
        self._place = None if target is None else self._scene.eased(target)
        self._goal = self._reserve.goal(self._scene, self._place, ())
        self._tight_places: tuple[Pair, ...] | None = None
        self._wants_draft, self._seeded_at, self._overdue = True, -math.inf, False
        if self._plan is not None:
            self._plan = _Plan(self._plan.course, self._plan.place, serves_goal=False)

    def forget(self) -> None:
        self._plan = None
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
        draft = optimiser.draft
        if draft is not None and optimiser.ripe and self._is_ending(draft, time):
            # A short draft that nobody has seen yet must live until it has been a candidate.
            if self._plan is not None and self._plan.serves_goal:
                optimiser.draft = None
        if self._wants_draft and (self._overdue or not budget.expired()):
            self._seed(time, x)
        optimiser.improve(time, x, self._goal, budget)

    def choose(self, time: float, x: Array, lead_in: Course | None, budget: Budget) -> Verdict:
        """Check candidates that start from `x` at `time`, after `lead_in`, and adopt the best."""
        tried: list[tuple[float, _Plan, Verdict]] = []
        for plan in self._candidates(time, x, budget):
            course = self._completed(plan, time, x)
            verdict = self.checker.check(course if lead_in is None else lead_in.then(course))
            tried.append((self.checker.harm(verdict), plan, verdict))
            if tried[-1][0] == 0:
                tried = tried[-1:]
                break
        # Where all do harm, the earlier candidate wins a near tie, so that noise changes no plan.
        least = min(harm for harm, _, _ in tried)
        harm, self._plan, verdict = next(t for t in tried if t[0] <= 1.2 * least + _SLIGHT_HARM)
        self._overdue = True
        self._review(time, x, harm)
        return verdict

    def _seed(self, time: float, x: Array) -> None:
        self._wants_draft, first = False, self._seeded_at == -math.inf
        self._seeded_at = time
        if self._tight_places is None:
            places = [payload(x)] if self._is_calm(x) else []
            places += [] if self._place is None else [self._place]
            rooms = [(place[0], self._scene.room(place)) for place in places]
            self._tight_places = tuple((at, max(room, 0)) for at, room in rooms if room > -1e-6)
            self._goal = self._reserve.goal(self._scene, self._place, self._tight_places)
        if first and self._nudge_place(x) is not None:
            return
        try:
            self.optimiser.seed(self._route(x, self._goal, overlap=True), time, self._goal)
        except RefusedError as error:
            self.refusal = str(error)
            self.aim(None)

    def _candidates(self, time: float, x: Array, budget: Budget) -> Iterator[_Plan]:
        draft, present, goal = self.optimiser.draft, self._plan, self._goal
        if draft is not None:
            yield _Plan(draft, self._place or _end_place(draft), serves_goal=True)
        if present is None or not present.serves_goal:
            if (place := self._nudge_place(x)) is not None:
                yield _Plan(None, place, serves_goal=True)
            if self._place is not None and (self._overdue or not budget.expired()):
                yield from self._sway_free_plan(time, x, self._place)
            if draft is None and not self._wants_draft:
                yield self._braking_plan(time, x)
        if present is not None:
            rest = None if present.course is None else present.course.after(time)
            course = None if rest is None else self._tracker.follow(rest, x, goal.limits)
            yield _Plan(course, present.place, present.serves_goal)
        yield self._braking_plan(time, x)

    def _sway_free_plan(self, time: float, x: Array, target: Pair) -> Iterator[_Plan]:
        try:
            course = self._route(x, self._goal, overlap=False).exact(time)
        except RefusedError:
            return
        yield _Plan(self._tracker.follow(course, x, self._goal.limits), target, serves_goal=True)

    def _braking_plan(self, time: float, x: Array) -> _Plan:
        """Stop both drives, and leave the sway to the regulator."""
        max_acc = self._goal.limits[1]
        duration = float((np.abs(x[3:5]) / max_acc).max())
        if duration < 1e-3:
            return _Plan(None, self._within_range(x), serves_goal=False)
        end = x + duration * np.array(
            [x[3] / 2, x[4] / 2, 0, -x[3] / duration, -x[4] / duration, 0]
        )
        course = Course(
            np.array([time, time + duration]), np.array([x, end]), -x[None, 3:5] / duration
        )
        course = self._tracker.follow(course, x, self._goal.limits)
        return _Plan(course, self._within_range(end), serves_goal=False)

    def _completed(self, plan: _Plan, time: float, x: Array) -> Course:
        course = plan.course
        if course is None:
            return self._regulator.settle(time, x, plan.place, self._goal.limits)
        if is_settled(course.x[-1], plan.place):
            return course
        end_time, end = float(course.t[-1]), course.x[-1]
        return course.then(self._regulator.settle(end_time, end, plan.place, self._goal.limits))

    def _review(self, time: float, x: Array, harm: float) -> None:
        """Ask for a new first guess if the present plan and the draft both fall short."""
        plan, optimiser = self._plan, self.optimiser
        assert plan is not None
        falls_short = not plan.serves_goal or harm > _SLIGHT_HARM
        stale = time - self._seeded_at > _RESEED_PHASE / swing_rate(x[1])
        if optimiser.draft is None:
            far_to_go = plan.course is not None and not self._is_ending(plan.course, time)
            self._wants_draft |= falls_short or (far_to_go and stale and not optimiser.ripe)
        elif plan.course is not optimiser.draft or (falls_short and stale):
            self._wants_draft |= optimiser.ripe and (falls_short or stale)

    def _route(self, x: Array, goal: Goal, overlap: bool) -> Route:
        pad = goal.clearance + _GUESS_PAD * self._scene.crane.load_radius
        return Route(self._scene, x, goal.target, goal.limits, pad, overlap)

    def _nudge_place(self, x: Array) -> Pair | None:
        """The place to hold, if the crane is so close to it that there is no move to plan."""
        here = float(x[0]), float(-x[1])
        if not self._is_calm(x):
            return None
        if self._place is not None:
            return self._place if math.dist(here, self._place) <= _NUDGE * x[1] else None
        return here if self._within_range(x) == here and self._scene.room(here) > -1e-9 else None

    def _is_calm(self, x: Array) -> bool:
        amplitude = math.hypot(x[2], x[5] / swing_rate(x[1]))
        return amplitude < 0.01 and bool((np.abs(x[3:5]) < 0.05 * self._scene.max_vel).all())

    def _within_range(self, x: Array) -> Pair:
        cart, rope = np.minimum(np.maximum(x[:2], self._scene.lowest), self._scene.highest).tolist()
        return cart, -rope

    @staticmethod
    def _is_ending(course: Course, time: float) -> bool:
        return bool((course.t[-1] - time) * swing_rate(course.x[-1, 1]) < _FINISH_PHASE)


def _end_place(course: Course) -> Pair:
    return float(course.x[-1, 0]), -max(float(course.x[-1, 1]), 1e-3)
