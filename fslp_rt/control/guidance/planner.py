"""Turns the task into a checked motion each period: it keeps the goal, plans, and chooses."""

import itertools
import math
import operator
from dataclasses import replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.move import PLAIN_MOVE, MoveOptions
from fslp_rt.control.guidance.arbiter import SLIGHT_VIOLATION, Arbiter, Choice
from fslp_rt.control.guidance.giving_up import why_give_up
from fslp_rt.control.guidance.goals import Goals
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.itinerary import Itinerary
from fslp_rt.control.guidance.jogger import Jogger
from fslp_rt.control.guidance.lookahead import Lookahead
from fslp_rt.control.guidance.mismatch import MismatchRollout
from fslp_rt.control.guidance.plans import Plan, Plans, Source
from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.control.guidance.settler import Settler
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.guidance.stall import StallWatch
from fslp_rt.control.guidance.warm_start import WarmStart
from fslp_rt.control.modes import Event, Mode, Modes
from fslp_rt.control.task import Task
from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.way_out import WayOut
from fslp_rt.kinematics.interface import Point
from fslp_rt.machine.crane import ROUND_OFF_ROOM
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.goal import Goal, Mismatch
from fslp_rt.planning.optimiser import Foresee, Iterate, Optimiser
from fslp_rt.values import Array, RefusedError

# An obstacle that reaches this many load radii into the plan's way needs a new first guess. The
# optimiser bends the iterate round a lesser one.
_IN_THE_WAY = 0.2
# A move at less would last so many swings that checking it took longer than a period.
_LEAST_SPEED_SHARE = 0.01


class Planner:
    def __init__(self, scene: Scene, config: Config) -> None:
        compile, period = config.solver.compile, config.controller.period_ms / 1e3
        self.scene, self.modes = scene, Modes()
        self.optimiser, self.checker = Optimiser(scene, config), Checker(scene, compile, period)
        self.smoother = Smoother(scene, period, compile)
        self.settler = Settler(scene, period, config.arrival_bounds.patience)
        self._stall = StallWatch(scene, config.estimator.encoder_noise(scene.machine)[0])
        regulator = Regulator(scene, compile)
        self.jogger = Jogger(scene, regulator, period, compile)
        self._plans = Plans(scene, self.optimiser.tracker, regulator, period)
        self._warm_start = WarmStart(self.optimiser, self._plans)
        self.lookahead = Lookahead(self.optimiser, self._plans)
        self._arbiter = Arbiter(self._plans, self.checker, self._warm_start, self.settler)
        self._rollout = MismatchRollout(scene, self.smoother, compile)
        self._way_out = WayOut(scene, compile)
        self.goals = Goals(scene, self.smoother, config)
        self._creep_speeds: list[float] = (config.move.creep * scene.max_vel).tolist()
        self.itinerary = Itinerary(scene, self.goals, self._plans, self._begin)
        self._time, self._told_at = 0.0, -math.inf
        self.blocked: Task | None = None
        """One that has been given up since this was cleared, because no way leads there."""
        self.aim(None)

    @property
    def task(self) -> Task:
        return self.goals.task

    @property
    def iterate(self) -> Iterate | None:
        return self._warm_start.iterate

    @property
    def has_work(self) -> bool:
        warm_start = self._warm_start
        return self._may_solve and (warm_start.has_work or warm_start.has_rivals or self._looks_on)

    @property
    def serves_goal(self) -> bool:
        """The last plan was made for the present goal."""
        return self._arbiter.serves_goal

    @property
    def has_landed(self) -> bool:
        return self.modes.current is Mode.PARKED and self.task.target is not None

    @property
    def has_arrived(self) -> bool:
        is_there = self.settler.has_arrived and self.modes.current.is_guided
        return self.has_landed or (
            is_there and self.task.target is not None and self.task.sees_the_end
        )

    @property
    def is_idle(self) -> bool:
        return self.task.target is None or self.has_landed

    @property
    def _may_solve(self) -> bool:
        task = self.task
        is_held = task.shaft is not None and (task.is_landing or task.is_pending or not task.target)
        return not (self.jogger.is_active or is_held) and task.way_out is None

    @property
    def _looks_on(self) -> bool:
        return not self.task.sees_the_end and self.lookahead.is_due(
            self.iterate, self.goals.current
        )

    def is_slow(self, x: Array) -> bool:
        speeds = map(abs, x.tolist()[self.scene.layout.axis_vel])
        return all(map(operator.le, speeds, self._creep_speeds))

    def aim(
        self,
        target: Point | None,
        refusal: str = "",
        options: MoveOptions = PLAIN_MOVE,
        creeps: bool = False,
    ) -> None:
        """Head for `target` afresh, or for rest. `refusal` says why a target was given up."""
        self.jogger.cancel()
        self._restart(replace(self.task.heading_for(target, options, refusal), creeps=creeps))

    def retarget(self, target: Point, options: MoveOptions = PLAIN_MOVE) -> None:
        """Like `aim`, but a move goes on if the new target only corrects its own.

        The optimiser can take up a shift of less than a load radius, since no obstacle fits into
        that. With nothing left to solve, such targets that come within a swing of each other are
        one target that jitters or drifts, and the regulator follows it.
        """
        scene, task = self.scene, self.task
        is_stream = (
            abs(self._time - self._told_at)
            * scene.pendulum.rate(scene.machine.axes_over(target)[-1])
            < math.tau
        )
        self._told_at, shift = self._time, math.dist(target, task.target or target)
        goes_on = (is_stream or self.iterate is not None) and task.way_out is None
        is_plain = not (options.shape_the_path or task.options.shape_the_path or task.shaft)
        if self.is_idle or task.creeps or shift >= scene.load_radius or not (goes_on and is_plain):
            self.aim(target, options=options)
            return
        assert task.target is not None
        anchor = task.drifted_from or task.target
        if math.dist(target, anchor) > scene.rest.distance:
            anchor = task.target
            self.settler.begin_goal()
        self.goals.amend(replace(task, target=target, options=options, drifted_from=anchor))

    def stop(self, stays: bool = False) -> None:
        """Like `aim(None)`, but a stop that is under way goes on undisturbed.

        A crane that is leaving a margin is parked, or it would set off again.
        """
        if self.task.refusal or stays != self.task.stays:
            self.goals.amend(replace(self.task, refusal="", stays=stays))
        if self.task.way_out is not None:
            self.park()
        elif self.task.target is not None or self.jogger.is_active:
            self.aim(None)

    def park(self, refusal: str = "") -> None:
        """Drop the target, and let the drives stand until the next one."""
        self.aim(None, refusal)
        self.forget()
        self.modes.on(Event.GAVE_UP)

    def land(self) -> None:
        """Like `park`, but the target has been reached, and is kept."""
        self.modes.on(Event.GAVE_UP)
        self.forget()

    def jog(self, velocity: Point, time: float, by_axis: bool = False) -> None:
        """Drop the target, and give the load this velocity until the command lapses."""
        if not self.jogger.is_active and (any(velocity) or self.task.target is not None):
            self.aim(None)
        if any(velocity) and self.task.stays:
            self.goals.amend(replace(self.task, stays=False))
        self.jogger.command(velocity, time, by_axis)
        self._note_jog()

    def watch_jog(self, time: float, x: Array) -> None:
        """At each measurement, for a crane that is then in state `x`."""
        if self.jogger.is_active and self.jogger.is_over(time, x):
            self.aim(None)
        self._note_jog()

    def override_speed(self, share: float) -> None:
        if (share := max(share, _LEAST_SPEED_SHARE)) != self.task.speed_share:
            self._change_limits(replace(self.task, speed_share=share))

    def follow_limits(self, top_speeds: tuple[float, ...] | None) -> None:
        """After those, or the scene's ranges, have been narrowed or restored."""
        self.follow_ranges()
        self._change_limits(replace(self.task, top_speeds=top_speeds))

    def follow_ranges(self) -> None:
        self.checker.narrow_ranges(self.scene.lowest, self.scene.highest)
        self.goals.amend(self.task)

    def _change_limits(self, task: Task) -> None:
        self.goals.amend(task)
        if self.modes.current in (Mode.MOVE, Mode.FINISH, Mode.STOP) and not self.jogger.is_active:
            self._start_afresh()

    def follow_scene(self, growth: float) -> None:
        """After it has changed, and the load's radius by `growth`."""
        self.goals.follow_scene(growth)
        self.itinerary.follow_scene()
        last = self._arbiter.last
        if self.task.way_out is not None:
            self._start_afresh()
            if last is not None:
                self._leave_margin(last.motion.x[0])
        elif last is not None and not self.jogger.is_active:
            deeper = self.checker.check(last.result.motion).obstruction - last.result.obstruction
            if deeper > _IN_THE_WAY * self.scene.load_radius:
                self._start_afresh()

    def forget(self) -> None:
        """Drop every plan, and keep the target."""
        self._arbiter.forget()
        self._warm_start.forget()
        self._start_afresh()

    def ideal(self, time: float, x: Array) -> InitialCondition:
        """For ideal drives that have had no smoothing yet."""
        speeds = x[self.scene.layout.axis_vel]
        gains, bands = np.ones(len(speeds)), (0.0,) * len(speeds)
        return InitialCondition(self.scene, self.smoother, time, x, x, speeds, gains, bands)

    def plan(self, at: InitialCondition, budget: Budget, may_wait: bool) -> Choice | None:
        """One period's work up to the answer. None if that parks the crane.

        The solve `may_wait` for `prepare`, if the plan is on course.
        """
        self.note_progress(at.x)
        if self.scene.obstacles and self._may_solve and not self.task.shaft and self.is_slow(at.x):
            self._leave_margin(at.x)
        if not self.modes.current.is_guided:
            return None
        self.improve(at, budget, may_wait and self._arbiter.follows_iterate)
        return self.choose(at, budget)

    def note_progress(self, x: Array) -> None:
        """At each state from which a plan starts."""
        last = self._arbiter.last
        is_there = bool(self._arbiter.serves_goal and last and last.plan.is_there)
        self.itinerary.follow(self._time, x, self.settler.has_arrived, is_there)

    def prepare(self, at: InitialCondition, budget: Budget) -> None:
        """In idle time: finish the solve, and then try the other routes."""
        if self._warm_start.has_work or self._looks_on:
            self.improve(at, budget)
        if not self._warm_start.has_work:
            self.try_other_routes(at, budget)

    def try_other_routes(self, at: InitialCondition, budget: Budget) -> None:
        while self._warm_start.has_rivals and not budget.expired():
            start, foresee = self._after_lift(at, self.goals.current)
            self._warm_start.improve_rival(start, self.goals.current, budget, foresee)

    def improve(self, at: InitialCondition, budget: Budget, may_wait: bool = False) -> None:
        warm_start = self._warm_start
        if self._arbiter.serves_goal:
            warm_start.drop_if_ending(at.time)
        try:
            self.goals.choose_turns(at.x)
            if warm_start.wants_guess and self._may_solve and warm_start.may_work(budget):
                self._guess(at, budget)
            self._solve(at, budget, may_wait)
            while self._looks_on and not budget.expired() and self._lengthen(at, budget):
                pass
        except RefusedError as error:
            self.blocked = replace(self.task, refusal=str(error))
            self.aim(None, str(error))

    def _solve(self, at: InitialCondition, budget: Budget, may_wait: bool = False) -> None:
        start, foresee = self._after_lift(at, self.goals.current)
        self._warm_start.improve(start, self.goals.current, budget, foresee, may_wait)

    def _guess(self, at: InitialCondition, budget: Budget) -> None:
        if self.task.horizon:  # A first guess leads to the next waypoint.
            self._begin(replace(self.task, horizon=0))
        start = at.after(self._plans.lift(at, self.goals.current))
        self.goals.depart(start.time, start.x, bool(start.lift) or self._plans.is_calm(at.x))
        self._warm_start.guess(start, self.goals.current, budget)

    def _lengthen(self, at: InitialCondition, budget: Budget) -> bool:
        """Whether the plan now passes one more waypoint."""
        assert self.iterate is not None
        start, foresee = self._after_lift(at, further := self.goals.further)
        if (longer := self.lookahead.longer(self.iterate, start, further, budget, foresee)) is None:
            return False
        self.goals.amend(replace(self.task, horizon=self.task.horizon + 1))
        self._warm_start.adopt(longer)
        self._arbiter.begin_goal()
        self.settler.begin_goal()
        return True

    def choose(self, at: InitialCondition, budget: Budget) -> Choice:
        arbiter, goal, self._time = self._arbiter, self.goals.current, at.time
        if self.jogger.is_active:
            jogs = itertools.chain(self.jogger.plans(at, goal), arbiter.last_shifted(at, goal))
            return arbiter.choose(at, goal, jogs)
        wanted = arbiter.candidates(at, goal, budget, lambda: self._solve(at, budget))
        choice = arbiter.choose(at, goal, wanted)
        falls_short = choice.violation_cost > SLIGHT_VIOLATION or not choice.plan.serves_goal
        self._warm_start.review(at, choice.plan, falls_short and not self._has_stopped(at))
        self.modes.on(self._progress(choice.plan))
        return choice

    def checked(self, plan: Plan, at: InitialCondition) -> CheckResult:
        return self._arbiter.checked(plan, at, self.goals.current)[1]

    def _after_lift(self, at: InitialCondition, goal: Goal) -> tuple[InitialCondition, Foresee]:
        """Where the optimiser's part begins. It also narrows the goal's speeds."""
        backward, forward = at.top_speeds()
        if self.task.top_speeds:  # Unlike the override, these hold for feedback too.
            speeds = np.abs(at.x[self.scene.layout.axis_vel])
            most = np.maximum(np.minimum(at.gains, 1.0) * self.task.top_speeds, speeds)
            backward, forward = np.minimum([backward, forward], most).tolist()
        for limits in (goal.limits, goal.steering):
            limits.narrow(backward, forward)
        lift = self._plans.lift(at, goal)

        def foresee(plan: Motion) -> Mismatch | None:
            return at.mismatch(self._rollout, lift.then(plan) if lift else plan, bool(goal.via))

        return at.after(lift), foresee

    def _has_stopped(self, at: InitialCondition) -> bool:
        """At a legal place. If the last trace of sway grazes a margin there, a solve would only
        carry the load off at full speed."""
        if self.task.target is not None or self.scene.rest.unsettled(at.x) > 1:
            return False
        return self._plans.nudge_place(at, self.goals.current) is not None

    def _note_jog(self) -> None:
        if self.jogger.is_active:
            self.modes.on(Event.TARGET_DROPPED if self.jogger.velocity is None else Event.JOGGED)

    def watch_settling(self, choice: Choice, at: InitialCondition, estimate: Array) -> None:
        """After each `plan`, for a crane whose true state is `estimate`."""
        plan, settler, task = choice.plan, self.settler, self.task
        if plan.serves_goal:
            settler.note(at, estimate, plan.place, plan.source is Source.STAND, choice.motion.t[-1])
        if refusal := why_give_up(self.goals, settler, self._stall, at, estimate):
            self.park(refusal)
            return
        if task.is_landing and settler.has_arrived and at.has_run_out:
            self.land()
        # With no way out and no target, it would only search again in every period.
        way_out = task.way_out if settler.has_arrived else None
        if way_out and (task.target or self.scene.is_clear(way_out)):
            self._start_afresh()

    def _progress(self, plan: Plan) -> Event:
        if not plan.serves_goal or self.iterate is not None:
            return Event.UNDER_WAY
        if plan.source is Source.LAND:
            return Event.NEARLY_THERE
        if plan.motion is None or plan.is_there:
            return Event.THERE
        is_ending = self._plans.is_ending(plan.motion, plan.motion.t.item(0))
        return Event.NEARLY_THERE if is_ending else Event.UNDER_WAY

    def _leave_margin(self, x: Array) -> None:
        """If the load would hang inside one, and is there in state `x` or has come to rest."""
        scene, here, target = self.scene, self.scene.place_of(x), self.task.target
        # A move may begin where the last has ended, which is on a margin but for that distance.
        allowed = ROUND_OFF_ROOM if target is None else scene.rest.distance
        if scene.is_clear(here, allowed):
            return
        if not self.settler.is_standing and scene.clearance(scene.load(x)) >= -allowed:
            return
        if self.task.stays:
            self.park(self.task.refusal)
            return
        # The load may then stand anywhere within the arrival distance, and still be clear.
        pad = self.goals.current.clearance + self.goals.current.gust_room + scene.rest.distance
        place = self._way_out.place(np.array(here), pad)
        if place is not None or target is None:
            self._begin(replace(self.task, way_out=place or here))

    def _start_afresh(self) -> None:
        if not self.has_landed:
            self.jogger.cancel()
            self._restart(replace(self.task, way_out=None, drifted_from=None, horizon=0, turns=()))

    def _restart(self, task: Task) -> None:
        self._begin(task)
        self.modes.on(Event.TARGET_DROPPED if task.target is None else Event.TARGET_SET)
        # In a shaft it creeps at the most, and must not leave by itself.
        if task.target is None and task.shaft:
            self._arbiter.forget()
            self.modes.on(Event.GAVE_UP)

    def _begin(self, task: Task) -> None:
        self.goals.begin(task)
        watching = self.settler, self._stall, self.itinerary
        for stage in (*watching, self._warm_start, self.lookahead, self._arbiter):
            stage.begin_goal()
