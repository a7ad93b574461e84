"""Carries a plan on past the waypoint at which it ends, before it begins to brake for that.

A waypoint fixes where the load is, so what comes more than a stop's length later hardly changes the
way to it. The problem then keeps its size, however many waypoints there are. If a longer plan is
not found in time, the crane rests at the waypoint and goes on from there.
"""

import math

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.plans import Plans
from fslp_rt.control.guidance.router import Router
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.guess import Guess
from fslp_rt.planning.optimiser import Foresee, Iterate, Optimiser, Progress
from fslp_rt.planning.profile import Profile

# In swings, on top of a ramp from top speed: one for the stop, and a half to prepare the turn.
_SWINGS_AHEAD = 1.5
# The two legs overlap by the first of these shares of a stop with which the waypoint is still met.
_OVERLAPS = (1.0, 0.7, 0.45, 0.25, 0.1, 0.0)
_SPAN = np.linspace(0.0, 1.0, 17)
# As a share of a plan's time: a gain that is worth another solve, and a penalty that is no matter.
_SLIGHT = 0.01
# Radians of swing after which a failure is tried again.
_RETRY_PHASE = 0.5


class Lookahead:
    def __init__(self, optimiser: Optimiser, plans: Plans) -> None:
        self._optimiser, self._plans, self._scene = optimiser, plans, plans.scene
        self._router = Router(plans.scene)
        self.begin_goal()

    def begin_goal(self) -> None:
        self._longer: Iterate | None = None
        self._failures, self._retry_at = 0, -math.inf
        self._router.begin_goal()

    def spare_time(self, iterate: Iterate, goal: Goal) -> float:
        """Until the iterate should be made longer."""
        motion, limits = iterate.motion, goal.limits
        rate = self._scene.pendulum.rate(motion.x.item(-1, self._scene.layout.rope))
        ahead = float((limits.max_vel / limits.max_acc).max()) + _SWINGS_AHEAD * math.tau / rate
        return max(motion.duration - ahead, self._retry_at - motion.t.item(0))

    def is_due(self, iterate: Iterate | None, goal: Goal) -> bool:
        if iterate is None or iterate.progress < Progress.SOLVED:
            return False
        has_room = 2 * len(goal.via) < len(iterate.motion.u)
        return has_room and self.spare_time(iterate, goal) <= 0

    def longer(
        self, iterate: Iterate, at: InitialCondition, goal: Goal, budget: Budget, foresee: Foresee
    ) -> Iterate | None:
        """One for `goal`, whose last waypoint is where `iterate` ends, once it has been solved.

        Raises `RefusedError` if no way leads on from there.
        """
        longer = self._longer or self._seeded(iterate, goal, budget)
        while longer is not None:
            before, longer.lift = longer.cost, at.lift
            self._longer = longer = self._optimiser.improve(
                longer, at.time, at.x, goal, budget, foresee
            )
            if longer is None or longer.stop_reason == "deadline":
                return None
            # Each solve lets the waypoints move on by an interval.
            if longer.cost > before - _SLIGHT * longer.motion.duration:
                break
        if longer is None:
            return None
        failures = self._failures
        self.begin_goal()
        if longer.penalty <= iterate.penalty + _SLIGHT * longer.motion.duration:
            return longer
        rate = self._scene.pendulum.rate(at.x.item(self._scene.layout.rope))
        self._failures, self._retry_at = failures + 1, at.time + _RETRY_PHASE / rate
        return None

    def _seeded(self, iterate: Iterate, goal: Goal, budget: Budget) -> Iterate | None:
        scene, motion = self._scene, iterate.motion
        end = scene.state_at(scene.place_of(motion.x[-1]))
        if (routes := self._router.routes(end, goal, budget)) is None:
            return None
        leg = self._plans.guess(end, goal, routes[0])
        ramp = float((goal.limits.max_vel / goal.limits.max_acc).max())
        most = min(ramp + math.pi / leg.swing_rate, motion.duration, leg.arrives_at)
        # A solve that has failed gets a first guess that is nearer to a stop at the waypoint.
        for share in _OVERLAPS[min(2 * self._failures, len(_OVERLAPS) - 1) :]:
            if self._miss(motion, leg, share * most, goal) <= goal.via[-1].radius:
                break
        joined = Profile(scene, motion.x[0], goal.limits)
        joined.follow(motion)
        joined.add(leg, motion.duration - share * most)
        return self._optimiser.seeded(joined, motion.t.item(0), goal)

    def _miss(self, motion: Motion, leg: Guess, overlap: float, goal: Goal) -> float:
        """How near the axes come to where `motion` ends, or infinity if they are too fast."""
        layout, times = self._scene.layout, _SPAN * overlap
        added, ways = motion.travel(motion.duration - overlap + times)
        first = motion.x[0, layout.axis_vel]
        ways, onward = ways + times[:, None] * first, leg.speeds_at(times)
        if (np.abs(first + added + onward) > goal.steering.max_vel).any():
            return math.inf
        offsets = ways - ways[-1] + (onward.cumsum(axis=0) - onward / 2) * times[1]
        return float(np.linalg.norm(offsets * self._scene.metres(motion.x[-1]), axis=1).min())
