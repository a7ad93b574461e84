"""Turns a target into a checked course each period: it keeps the goal, plans, and chooses."""

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.control.chooser import SLIGHT_HARM, Chooser
from fslp_rt.control.drafter import Drafter
from fslp_rt.control.modes import Event, Modes
from fslp_rt.control.optimiser import Optimiser
from fslp_rt.control.plans import Plan, Plans, is_ending
from fslp_rt.control.regulator import Regulator
from fslp_rt.control.reserve import Reserve
from fslp_rt.crane.check import Checker, Verdict
from fslp_rt.crane.course import Course
from fslp_rt.crane.scene import Scene, payload
from fslp_rt.crane.state import AXIS_COUNT
from fslp_rt.values import Array, RefusedError


class Pilot:
    def __init__(self, scene: Scene, config: Config, reserve: Reserve) -> None:
        compile = config.solver.compile
        self._scene, self._reserve = scene, reserve
        self.allow_for(np.zeros(AXIS_COUNT), 0.0)
        self.modes = Modes()
        self.optimiser = Optimiser(scene, config)
        self.checker = Checker(scene, compile)
        self._plans = Plans(scene, self.optimiser.problems[0].tracker, Regulator(compile))
        self._drafter = Drafter(self.optimiser, self._plans)
        self._chooser = Chooser(self._plans, self.checker, self._drafter)
        self.aim(None)

    @property
    def has_work(self) -> bool:
        return self._drafter.has_work

    def aim(self, target: Pair | None, refusal: str = "") -> None:
        """Head for `target`, or for rest. `refusal` says why a target was given up."""
        self.target, self.refusal = target, refusal
        place = None if target is None else self._scene.off_limits(target)
        self._goal = self._reserve.goal(self._scene, place, ())
        self._tight_places: tuple[Pair, ...] | None = None
        self._drafter.begin_goal()
        self._chooser.begin_goal()
        self.modes.on(Event.TARGET_DROPPED if target is None else Event.TARGET_SET)

    def stop(self) -> None:
        """Like `aim(None)`, but a stop that is under way goes on undisturbed."""
        self.refusal = ""
        if self.target is not None:
            self.aim(None)

    def forget(self) -> None:
        """Drop every plan, and keep the target."""
        self._chooser.forget()
        self._drafter.forget()
        self.aim(self.target, self.refusal)

    def set_reserve(self, reserve: Reserve) -> None:
        if not reserve.is_close_to(self._reserve):
            self._reserve = reserve
            self._goal = reserve.goal(self._scene, self._goal.target, self._tight_places or ())

    def allow_for(self, surplus: Array, headroom: float) -> None:
        """Keep the setpoints, which exceed the planned speeds by `surplus`, within the limits.

        A share `headroom` of those stays unused.
        """
        self._surplus, self._top = surplus, (1 - headroom) * self._scene.max_vel

    def improve(self, time: float, x: Array, budget: Budget) -> None:
        """Work on the draft, for a crane that will be in state `x` at `time`."""
        drafter = self._drafter
        if self._chooser.serves_goal:
            drafter.drop_if_ending(time)
        if drafter.wants_guess and drafter.may_work(budget):
            if self._tight_places is None:
                self._find_tight_places(x)
            try:
                drafter.draft_anew(time, x, self._goal)
            except RefusedError as error:
                self.aim(None, str(error))
        self._goal.limits.narrow(self._top + self._surplus, self._top - self._surplus)
        self.optimiser.improve(time, x, self._goal, budget)

    def choose(self, time: float, x: Array, lead_in: Course | None, budget: Budget) -> Verdict:
        """The checked course to publish: `lead_in`, then a plan from `x` at `time`."""
        choice = self._chooser.choose(time, x, lead_in, self._goal, budget)
        self._drafter.review(time, x, choice.plan, harmful=choice.harm > SLIGHT_HARM)
        self.modes.on(self._progress(choice.plan))
        return choice.verdict

    def _progress(self, plan: Plan) -> Event:
        if not plan.serves_goal or self._drafter.draft is not None:
            return Event.UNDER_WAY
        if plan.course is None:
            return Event.THERE
        return Event.NEARLY_THERE if is_ending(plan.course, plan.course.t[0]) else Event.UNDER_WAY

    def _find_tight_places(self, x: Array) -> None:
        """The start and the target may be legal and yet have less room than the reserve."""
        target = self._goal.target
        places = [payload(x)] if self._plans.is_calm(x) else []
        places += [] if target is None else [target]
        rooms = [(place[0], self._scene.room(place)) for place in places]
        self._tight_places = tuple((at, max(room, 0)) for at, room in rooms if room > -1e-6)
        self._goal = self._reserve.goal(self._scene, target, self._tight_places)
