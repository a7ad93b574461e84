"""Turns a target into a checked motion each period: it keeps the goal, plans, and chooses."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.schema import Pair
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guidance.arbiter import SLIGHT_VIOLATION, Arbiter, Choice
from fslp_rt.control.guidance.back_off import BackOff
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.jogger import Jogger
from fslp_rt.control.guidance.mismatch import MismatchRollout
from fslp_rt.control.guidance.plans import Origin, Plan, Plans, is_ending
from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.control.guidance.settler import Settler
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.guidance.warm_start import WarmStart
from fslp_rt.control.modes import Event, Mode, Modes
from fslp_rt.geometry.scene import ROUND_OFF_ROOM, Scene, payload, under_cart
from fslp_rt.geometry.way_out import WayOut
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_POS, AXIS_VEL, CART, ROPE
from fslp_rt.planning.check import Checker
from fslp_rt.planning.optimiser import Optimiser
from fslp_rt.planning.slowdown import Slowdown
from fslp_rt.values import Array, RefusedError

# Plans follow the estimated lean in steps of this share of the arrival bounds.
_LEAN_STEP = 0.1
# A target is given up if the wind puts it this share of the arrival distance beyond the range.
_WIND_SHORTFALL = 0.5
# The share of the jerk limits that plans use when the drives' gains must be blended in as well.
_ROOM_TO_BLEND = 0.8
# An obstacle that reaches this many load radii into the plan's way needs a new first guess. The
# optimiser bends the iterate round a lesser one.
_IN_THE_WAY = 0.2


class Planner:
    def __init__(self, scene: Scene, config: Config) -> None:
        compile, period = config.solver.compile, config.controller.period_ms / 1e3
        self.scene, self._back_off, self._period = scene, BackOff.configured(config), period
        self.modes = Modes()
        self.optimiser = Optimiser(scene, config)
        self.checker = Checker(scene, compile, period)
        self.smoother = Smoother(scene, self.checker, period)
        self.settler = Settler(scene, period, config.arrival_bounds.patience)
        tracker = self.optimiser.tracker
        self._plans = Plans(scene, tracker, Regulator(scene, compile), period)
        self._warm_start = WarmStart(self.optimiser, self._plans)
        self._arbiter = Arbiter(self._plans, self.checker, self._warm_start, self.settler)
        self._gains, self._top = np.ones(AXIS_COUNT), scene.max_vel
        self._usable = Limits(scene.max_vel, self.smoother.max_acc)
        self._rollout = MismatchRollout(scene, compile)
        self.source = ""
        """Of the last choice. An iterate that no solve has improved is still a guess."""
        self.jogger, self._speed_share = Jogger(scene, period, compile), 1.0
        self._way_out, self._creep = WayOut(scene, compile), config.move.creep
        self.aim(None)

    @property
    def has_work(self) -> bool:
        return self._may_draft and self._warm_start.has_work

    @property
    def _may_draft(self) -> bool:
        return not self.jogger.is_active and self._exit is None

    def aim(self, target: Pair | None, refusal: str = "") -> None:
        """Head for `target`, or for rest. `refusal` says why a target was given up."""
        self.target, self.refusal = target, refusal
        self._ends: list[Pair] | None = None
        self._slowdown: Slowdown | None = None
        self.jogger.cancel()
        self._begin_goal(exit=None)
        self.modes.on(Event.TARGET_DROPPED if target is None else Event.TARGET_SET)

    def stop(self) -> None:
        """Like `aim(None)`, but a stop that is under way goes on undisturbed.

        A crane that is leaving a margin is parked, or it would set off again.
        """
        self.refusal = ""
        if self._exit is not None:
            self.park()
        elif self.target is not None or self.jogger.is_active:
            self.aim(None)

    def park(self, refusal: str = "") -> None:
        """Drop the target, and let the drives stand until the next one."""
        self.aim(None, refusal)
        self.forget()
        self.modes.on(Event.GAVE_UP)

    def jog(self, velocity: Pair, time: float) -> None:
        """Drop the target, and give the load this velocity until the command lapses."""
        if not self.jogger.is_active and (any(velocity) or self.target is not None):
            self.aim(None)
        self.jogger.command(velocity, time)
        self._note_jog()

    def watch_jog(self, time: float, x: Array) -> None:
        """At each measurement, for a crane that is then in state `x`."""
        if self.jogger.is_active and self.jogger.is_over(time, x):
            self.aim(None)
        self._note_jog()

    def _note_jog(self) -> None:
        if self.jogger.is_active:
            self.modes.on(Event.TARGET_DROPPED if self.jogger.velocity is None else Event.JOGGED)

    def override_speed(self, share: float) -> None:
        if share == self._speed_share:
            return
        self._speed_share = share
        if self.modes.current in (Mode.MOVE, Mode.FINISH, Mode.STOP) and not self.jogger.is_active:
            self.aim(self.target, self.refusal)
        else:
            self._renew_goal()

    def follow_scene(self, growth: float) -> None:
        """After it has changed, and the load's radius by `growth`."""
        self._back_off, last = self._back_off.grown_by(growth), self._arbiter.last
        self._renew_goal()
        if self._exit is not None:
            self.aim(self.target, self.refusal)
            if last is not None:
                self._leave_margin(last.motion.x[0])
        elif last is not None and not self.jogger.is_active:
            deeper = self.checker.check(last.result.motion).obstruction - last.result.obstruction
            if deeper > _IN_THE_WAY * self.scene.crane.load_radius:
                self.aim(self.target, self.refusal)

    def forget(self) -> None:
        """Drop every plan, and keep the target."""
        self._arbiter.forget()
        self._warm_start.forget()
        self.aim(self.target, self.refusal)

    def adapt(self, back_off: BackOff, flaws: PlantParameters, lean: float) -> None:
        """Plan with what has been learnt, where that differs enough from what is in use."""
        scene = self.scene
        self._plans.bands = flaws.bands
        self.settler.smallest_step = flaws.bands[CART] * self.smoother.window
        rope = -self.target[1] if self.target else scene.highest[ROPE]
        shifted = abs(lean - scene.pendulum.lean) > _LEAN_STEP * scene.rest.free_sway(rope)
        same_gains = flaws.gains == tuple(self._gains.tolist())
        if back_off.is_covered_by(self._back_off) and same_gains and not shifted:
            return
        gains = np.array(flaws.gains)
        if shifted:
            scene.pendulum.set_lean(lean)
        self._back_off, self._gains, able = back_off, gains, np.minimum(gains, 1.0)
        room = _ROOM_TO_BLEND if self.smoother.window and (gains != 1).any() else 1.0
        self._usable = Limits(able * scene.max_vel, able * room * self.smoother.max_acc)
        self._renew_goal()

    def allow_for(self, surplus: Array, headroom: float, speeds: Array) -> None:
        """Keep the setpoints, which ask for `surplus` more than the planned speeds, within limits.

        No axis speeds up into the share `headroom` of those, but it may keep the speed that it has.
        """
        self._plans.surplus, self._top = surplus, self._gains * self.scene.max_vel
        if headroom:
            self._top = np.clip(np.abs(speeds), (1 - headroom) * self._top, self._top)

    def watch_margins(self, x: Array) -> None:
        """Take a load that has come to hang inside a margin out of it, before anything else."""
        is_slow = (np.abs(x[AXIS_VEL]) <= self._creep * self.scene.max_vel).all()
        if is_slow and self._may_draft and self.scene.obstacles:
            self._leave_margin(x)

    def improve(
        self, time: float, x: Array, budget: Budget, initial: InitialCondition | None = None
    ) -> None:
        """Work on the iterate, for a crane that will be in state `x` at `time`."""
        warm_start = self._warm_start
        if self._arbiter.serves_goal:
            warm_start.drop_if_ending(time)
        if warm_start.wants_guess and self._may_draft and warm_start.may_work(budget):
            if self._ends is None:
                self._set_out(time, x)
            try:
                warm_start.draft_anew(time, x, self._goal)
            except RefusedError as error:
                self.aim(None, str(error))
        surplus = self._plans.surplus
        backward, forward = self._top + surplus, self._top - surplus
        for limits in (self._goal.limits, self._goal.steering):
            limits.narrow(backward, forward)
        foresee = partial((initial or self.ideal_initial(x)).mismatch, self._rollout)
        self.optimiser.improve(time, x, self._goal, budget, foresee)

    def choose(
        self, time: float, x: Array, initial: InitialCondition | None, budget: Budget
    ) -> Choice:
        """The checked plan from `x` at `time`. With no `initial`, the drives are ideal and idle."""
        initial, goal = initial or self.ideal_initial(x), self._goal
        if self.jogger.is_active:
            plans = self.jogger.plans(time, x, goal)
            choice = self._arbiter.choose_among(plans, time, x, initial, goal)
        else:
            choice = self._arbiter.choose(time, x, initial, goal, budget)
            self._warm_start.review(
                time, x, choice.plan, harmful=choice.violation_cost > SLIGHT_VIOLATION
            )
            self.modes.on(self._progress(choice.plan))
        is_raw = choice.plan.origin is Origin.OPTIMISED and not self.optimiser.is_improved
        self.source = (Origin.GUESS if is_raw else choice.plan.origin).value
        return choice

    def try_another_guess(self) -> None:
        self._arbiter.forget()
        self._warm_start.try_again()

    def ideal_initial(self, x: Array) -> InitialCondition:
        return InitialCondition(
            self.scene, self.smoother, self._period, x, x[AXIS_VEL], np.ones(AXIS_COUNT)
        )

    def watch_settling(self, choice: Choice, x: Array, true: Array) -> None:
        """After a choice for the planner's state `x`, when the crane is in state `true`."""
        plan, settler, t = choice.plan, self.settler, choice.motion.t
        if plan.serves_goal:
            settler.note(t[0], x, true, plan.place, plan.origin is Origin.STAND, t[-1])
        if refusal := self._why_give_up():
            self.park(refusal)
        # With no way out and no target, it would only search again in every period.
        elif (
            self._exit and settler.has_arrived and (self.target or self.scene.is_clear(self._exit))
        ):
            self.aim(self.target, self.refusal)

    def _why_give_up(self) -> str:
        scene, place, distance = self.scene, self._goal.target, self.scene.rest.distance
        if self.settler.gives_up():
            bounds = f"{distance:.3g} m (arrival.distance) in {self.settler.patience:.3g} s"
            return f"the load did not settle within {bounds}; the drives stand until the next move"
        if self.settler.is_standing and self.target and place and self._exit is None:
            short = math.dist(scene.pendulum.load_at(place), self.target)
            if short > _WIND_SHORTFALL * distance:
                return f"at the end of the crane's range, the wind holds the load {short:.3g} m off"
        return ""

    def _progress(self, plan: Plan) -> Event:
        if not plan.serves_goal or self._warm_start.iterate is not None:
            return Event.UNDER_WAY
        if plan.motion is None or plan.is_there:
            return Event.THERE
        return Event.NEARLY_THERE if is_ending(plan.motion, plan.motion.t[0]) else Event.UNDER_WAY

    def _leave_margin(self, x: Array) -> None:
        """If the load is inside one in state `x`, and would hang there too."""
        scene = self.scene
        # A move may begin where the last has ended, which is on a margin but for that distance.
        allowed = ROUND_OFF_ROOM if self.target is None else scene.rest.distance
        if scene.is_clear(under_cart(x), allowed) or scene.room(payload(x)) >= -allowed:
            return
        # The load may then stand anywhere within the arrival distance, and still be clear.
        pad = self._back_off.distance + self._back_off.gust_room + scene.rest.distance
        place = self._way_out.place(x[AXIS_POS], pad)
        if place is not None or self.target is None:
            self._begin_goal(exit=place or under_cart(x))

    def _begin_goal(self, exit: Pair | None) -> None:
        """`exit` is a place outside a margin, which is sought before the target."""
        self._exit = exit
        self._renew_goal()
        self.settler.begin_goal()
        self._warm_start.begin_goal()
        self._arbiter.begin_goal()

    def _renew_goal(self) -> None:
        scene, place, share = self.scene, self.target, self._speed_share
        if self._exit is not None:
            goal = self._back_off.goal(scene, self._usable, self._exit, (), min(share, self._creep))
            self._goal = replace(goal, is_way_out=True)
            return
        if place is not None:
            place = scene.upright().off_limits(scene.pendulum.place_for(place))
        goal = self._back_off.goal(scene, self._usable, place, self._ends or (), share)
        self._goal = replace(goal, slowdown=self._slowdown)

    def _set_out(self, time: float, x: Array) -> None:
        """Complete the goal with what depends on the state from which it is first sought."""
        start = payload(x) if self._plans.is_calm(x) else None
        self._ends = [each for each in (start, self.target) if each is not None]
        if self._speed_share < 1:
            self._slowdown = Slowdown.starting(
                time, x, self._goal.limits, self._speed_share, self.scene.pendulum
            )
        self._renew_goal()
