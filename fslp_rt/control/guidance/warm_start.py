"""Decides which iterate the optimiser works on: when it gets a first guess, and by which route."""

import math
from collections.abc import Iterator

from fslp_rt.budget import Budget
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.plans import Plan, Plans
from fslp_rt.control.guidance.router import Router
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.guess import Route
from fslp_rt.planning.optimiser import Foresee, Iterate, Optimiser, Progress
from fslp_rt.values import RefusedError

# An iterate that leads nowhere is replaced after this many radians of swing.
_STALE_PHASE = 3.0
# A load this many times the arrival bounds away is brought back sooner by a new move.
_THROWN_OFF = 10.0
# Work that does not fit the deadline is left to idle time, but for no more answers than this.
_PATIENCE = 3
# Another route must save this share of the move's time, since the change jolts the drives.
_WORTH_A_ROUTE = 0.01


class WarmStart:
    """The time-optimal problem has many local optima. So once the `iterate` is solved, idle time
    goes to a rival by each other route, which takes its place if it arrives sooner."""

    def __init__(self, optimiser: Optimiser, plans: Plans) -> None:
        self._optimiser, self._plans, self._scene = optimiser, plans, plans.scene
        # Counted across targets, or a stream of them would put the work off for ever.
        self._answers_behind, self._router = 0, Router(plans.scene)
        self.begin_goal()

    def begin_goal(self) -> None:
        self.iterate: Iterate | None = None
        self._rival: Iterate | None = None
        self._untried: list[Route] = []
        self._route, self._guessed_at = 0, -math.inf
        self.wants_guess = True
        self._router.begin_goal()

    def forget(self) -> None:
        self._answers_behind = 0

    @property
    def has_work(self) -> bool:
        return self.wants_guess or (self.iterate is not None and self.iterate.needs_work)

    @property
    def has_rivals(self) -> bool:
        return self.iterate is not None and bool(self._rival or self._untried)

    def may_work(self, budget: Budget) -> bool:
        """Whether to make a first guess now, which no checkpoint can interrupt."""
        return self._answers_behind >= _PATIENCE or not budget.expired()

    def drop_if_ending(self, time: float) -> None:
        iterate = self.iterate
        if iterate and iterate.solved_time and self._plans.is_ending(iterate.motion, time):
            self.iterate = None

    def guess(self, at: InitialCondition, goal: Goal, budget: Budget) -> None:
        """It is still wanted if the search for a way has used up the `budget`.

        Raises `RefusedError` if no way leads to the target.
        """
        if (routes := self._router.routes(at.x, goal, budget)) is None:
            return
        is_first = self._guessed_at == -math.inf
        self.wants_guess, self._guessed_at = False, at.time
        if not is_first or self._plans.nudge_place(at, goal) is None:
            route = routes[self._route % len(routes)]
            self.iterate, self._rival = self._seeded(at, goal, route), None
            self._untried = [each for each in routes if each != route and goal.target and is_first]

    def sway_free(self, at: InitialCondition, goal: Goal) -> Iterator[Plan]:
        """The plan that needs no solve, once a way is known."""
        if (way := self._router.best) is not None:
            yield from self._plans.sway_free(at, goal, way)

    def improve(
        self, at: InitialCondition, goal: Goal, budget: Budget, foresee: Foresee, may_wait: bool
    ) -> None:
        if self.iterate is not None:
            self.iterate.lift = at.lift
            self.iterate = self._optimiser.improve(
                self.iterate, at.time, at.x, goal, budget, foresee, may_wait
            )

    def improve_rival(
        self, at: InitialCondition, goal: Goal, budget: Budget, foresee: Foresee
    ) -> None:
        assert self.iterate is not None
        try:
            rival = self._rival or self._seeded(at, goal, self._untried.pop(0))
        except RefusedError:
            return
        rival.lift = at.lift
        self._rival = self._optimiser.improve(rival, at.time, at.x, goal, budget, foresee)
        if rival.stop_reason == "deadline":
            return
        self._rival, worth_it = None, _WORTH_A_ROUTE * self.iterate.solved_time
        if rival.progress is Progress.SOLVED and rival.cost < self.iterate.cost - worth_it:
            self.iterate = rival

    def adopt(self, iterate: Iterate) -> None:
        """One for another goal."""
        self.iterate, self._rival, self._untried = iterate, None, []

    def review(self, at: InitialCondition, plan: Plan, falls_short: bool) -> None:
        """Ask for a new first guess if `plan`, just chosen, and the iterate both fall short."""
        behind = self.wants_guess or not plan.serves_goal
        self._answers_behind = self._answers_behind + 1 if behind else 0
        scene, iterate, motion = self._scene, self.iterate, plan.motion
        age = (at.time - self._guessed_at) * scene.pendulum.rate(at.x.item(scene.layout.rope))
        is_stale = age > _STALE_PHASE
        if iterate is None:
            far_to_go = motion and not (plan.is_there or self._plans.is_ending(motion, at.time))
            thrown_off = motion is None and scene.rest.unsettled(at.x, plan.place) > _THROWN_OFF
            self.wants_guess |= falls_short or (is_stale and bool(thrown_off or far_to_go))
            return
        failed = iterate.progress is Progress.SOLVED and falls_short
        is_adopted = plan.iterate is iterate
        if not self.wants_guess and (is_stale and failed if is_adopted else is_stale or failed):
            # A guess can swing so deep into an obstacle that no solve gets it out.
            self._route = self._route + 1 if iterate.progress is Progress.SOLVED else 0
            self.wants_guess = True

    def _seeded(self, at: InitialCondition, goal: Goal, route: Route) -> Iterate:
        return self._optimiser.seeded(self._plans.guess(at.x, goal, route), at.time, goal)
