"""Decides when the optimiser gets a new first guess, and when its iterate is done with."""

import math

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.control.guidance.plans import Plan, Plans, is_ending
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.machine.planar import ROPE
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.optimiser import Optimiser
from fslp_rt.values import Array

# An iterate that leads nowhere is replaced after this many radians of swing.
_REDRAFT_PHASE = 3.0
# A load this many times the arrival bounds away is brought back sooner by a new move.
_THROWN_OFF = 10.0
# Work that does not fit the deadline is left to idle time, but for no more answers than this.
_PATIENCE = 3


class WarmStart:
    def __init__(self, optimiser: Optimiser, plans: Plans) -> None:
        self._optimiser, self._plans = optimiser, plans
        self.wants_guess = True
        self.adopted = False
        """The last answer followed the iterate."""
        self._guessed_at = -math.inf
        self._overlaps, self._was_harmful = True, False
        # Counted across targets, or a stream of them would put the work off for ever.
        self._answers_behind = 0

    @property
    def iterate(self) -> Motion | None:
        return self._optimiser.iterate

    @property
    def true_end(self) -> Array:
        """Where the iterate will really leave the crane."""
        assert self.iterate is not None
        mismatch = self._optimiser.mismatch
        return np.asarray(self.iterate.x[-1] + (0.0 if mismatch is None else mismatch.end))

    @property
    def has_work(self) -> bool:
        unfinished = self._optimiser.stop_reason != "converged" or not self._optimiser.is_eased
        return self.wants_guess or (self.iterate is not None and unfinished)

    def may_work(self, budget: Budget) -> bool:
        """Whether to make a first guess now, which no checkpoint can interrupt."""
        return self._answers_behind >= _PATIENCE or not budget.expired()

    def forget(self) -> None:
        self._answers_behind = 0

    def begin_goal(self) -> None:
        self._optimiser.drop_iterate()
        self.wants_guess, self._guessed_at = True, -math.inf

    def try_again(self) -> None:
        """For a planner with no clock, whose drafts never go stale."""
        self.wants_guess = True

    def drop_if_ending(self, time: float) -> None:
        optimiser = self._optimiser
        if self.iterate is not None and optimiser.converged_once and is_ending(self.iterate, time):
            optimiser.drop_iterate()

    def draft_anew(self, time: float, x: Array, goal: Goal) -> None:
        """Raises `RefusedError` if no way leads to the target."""
        first = self._guessed_at == -math.inf
        self.wants_guess, self.adopted, self._guessed_at = False, False, time
        if not first or self._plans.nudge_place(x, goal) is None:
            # An overlapped guess can swing so deep into an obstacle that no solve gets it out.
            self._overlaps = first or not (self._overlaps and self._was_harmful)
            self._optimiser.seed(self._plans.guess(x, goal, self._overlaps), time, goal)

    def review(self, time: float, x: Array, plan: Plan, harmful: bool) -> None:
        """Ask for a new first guess if `plan`, just chosen, and the iterate both fall short."""
        behind = self.wants_guess or not plan.serves_goal
        self._answers_behind = self._answers_behind + 1 if behind else 0
        self.adopted = plan.motion is self.iterate

        converged, falls_short = self._optimiser.converged_once, harmful or not plan.serves_goal
        self._was_harmful = converged and (harmful or not self.adopted)
        stale = time - self._guessed_at > _REDRAFT_PHASE / swing_rate(x.item(ROPE))
        if self.iterate is None:
            far_to_go = not (plan.motion is None or plan.is_there or is_ending(plan.motion, time))
            thrown_off = (
                plan.motion is None and self._plans.rest.unsettled(x, plan.place) > _THROWN_OFF
            )
            worth_a_draft = thrown_off or (far_to_go and not converged)
            self.wants_guess |= falls_short or (stale and worth_a_draft)
        elif not self.adopted:
            self.wants_guess |= stale or (converged and falls_short)
        else:
            self.wants_guess |= stale and converged and falls_short
