"""Turns the task into a checked motion each period: it keeps the goal, plans, and chooses."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.guidance.arbiter import SLIGHT_VIOLATION, Arbiter, Choice
from fslp_rt.control.guidance.goals import Goals
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.jogger import Jogger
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
from fslp_rt.machine.crane import ROUND_OFF_ROOM
from fslp_rt.machine.interface import Point
from fslp_rt.planning.check import Checker
from fslp_rt.planning.optimiser import Foresee, Iterate, Optimiser
from fslp_rt.values import Array, RefusedError

# A target is given up if the wind puts it this share of the arrival distance beyond the range.
_WIND_SHORTFALL = 0.5
# An obstacle that reaches this many load radii into the plan's way needs a new first guess. The
# optimiser bends the iterate round a lesser one.
_IN_THE_WAY = 0.2


class Planner:
    def __init__(self, scene: Scene, config: Config) -> None:
        compile, period = config.solver.compile, config.controller.period_ms / 1e3
        self.scene, self.modes = scene, Modes()
        self.optimiser, self.checker = Optimiser(scene, config), Checker(scene, compile, period)
        self.smoother = Smoother(scene, period, compile)
        self.settler = Settler(scene, period, config.arrival_bounds.patience)
        self._stall = StallWatch(scene, config.estimator.position_noise)
        regulator = Regulator(scene, compile)
        self.jogger = Jogger(scene, regulator, period, compile)
        self._plans = Plans(scene, self.optimiser.tracker, regulator, period)
        self._warm_start = WarmStart(self.optimiser, self._plans)
        self._arbiter = Arbiter(self._plans, self.checker, self._warm_start, self.settler)
        self._rollout = MismatchRollout(scene, self.smoother, compile)
        self._way_out = WayOut(scene, compile)
        self.goals, self._creep = Goals(scene, self.smoother, config), config.move.creep
        self._time, self._told_at = 0.0, -math.inf
        self.aim(None)

    @property
    def task(self) -> Task:
        return self.goals.task

    @property
    def iterate(self) -> Iterate | None:
        return self._warm_start.iterate

    @property
    def has_work(self) -> bool:
        return self._may_solve and (self._warm_start.has_work or self._warm_start.has_rivals)

    @property
    def _may_solve(self) -> bool:
        return not self.jogger.is_active and self.task.way_out is None

    def aim(self, target: Point | None, refusal: str = "") -> None:
        """Head for `target` afresh, or for rest. `refusal` says why a target was given up."""
        self.jogger.cancel()
        self._begin(Task(target, self.task.speed_share, refusal))
        self.modes.on(Event.TARGET_DROPPED if target is None else Event.TARGET_SET)

    def retarget(self, target: Point) -> None:
        """Like `aim`, but a move goes on if the new target only corrects its own.

        The optimiser can take up a shift of less than a load radius, since no obstacle fits into
        that. With nothing left to solve, such targets that come within a swing of each other are
        one target that jitters or drifts, and the regulator follows it.
        """
        scene, task = self.scene, self.task
        is_stream = abs(self._time - self._told_at) * scene.pendulum.rate(-target[-1]) < math.tau
        self._told_at, shift = self._time, math.dist(target, task.target or target)
        goes_on = (is_stream or self.iterate is not None) and task.way_out is None
        if task.target is None or shift >= scene.load_radius or not goes_on:
            self.aim(target)
            return
        anchor = task.drifted_from or task.target
        if math.dist(target, anchor) > scene.rest.distance:
            anchor = task.target
            self.settler.begin_goal()
        self.goals.amend(replace(task, target=target, drifted_from=anchor))

    def stop(self) -> None:
        """Like `aim(None)`, but a stop that is under way goes on undisturbed.

        A crane that is leaving a margin is parked, or it would set off again.
        """
        if self.task.refusal:
            self.goals.amend(replace(self.task, refusal=""))
        if self.task.way_out is not None:
            self.park()
        elif self.task.target is not None or self.jogger.is_active:
            self.aim(None)

    def park(self, refusal: str = "") -> None:
        """Drop the target, and let the drives stand until the next one."""
        self.aim(None, refusal)
        self.forget()
        self.modes.on(Event.GAVE_UP)

    def jog(self, velocity: Point, time: float) -> None:
        """Drop the target, and give the load this velocity until the command lapses."""
        if not self.jogger.is_active and (any(velocity) or self.task.target is not None):
            self.aim(None)
        self.jogger.command(velocity, time)
        self._note_jog()

    def watch_jog(self, time: float, x: Array) -> None:
        """At each measurement, for a crane that is then in state `x`."""
        if self.jogger.is_active and self.jogger.is_over(time, x):
            self.aim(None)
        self._note_jog()

    def override_speed(self, share: float) -> None:
        if share == self.task.speed_share:
            return
        self.goals.amend(replace(self.task, speed_share=share))
        if self.modes.current in (Mode.MOVE, Mode.FINISH, Mode.STOP) and not self.jogger.is_active:
            self._start_afresh()

    def follow_scene(self, growth: float) -> None:
        """After it has changed, and the load's radius by `growth`."""
        self.goals.follow_scene(growth)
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

    def plan(self, at: InitialCondition, estimate: Array, budget: Budget) -> Choice:
        """One period's work, for a crane whose true state is `estimate`."""
        scene = self.scene
        is_slow = (np.abs(at.x[scene.layout.axis_vel]) <= self._creep * scene.max_vel).all()
        if is_slow and self._may_solve and scene.obstacles:
            self._leave_margin(at.x)
        self.improve(at, budget)
        choice = self.choose(at, budget)
        self._watch_settling(choice, at, estimate)
        return choice

    def prepare(self, at: InitialCondition, budget: Budget) -> None:
        """In idle time: finish the solve, and then try the other routes."""
        if self._warm_start.has_work:
            self.improve(at, budget)
        if not self._warm_start.has_work:
            self.try_other_routes(at, budget)

    def try_other_routes(self, at: InitialCondition, budget: Budget) -> None:
        while self._warm_start.has_rivals and not budget.expired():
            self._warm_start.improve_rival(at, self.goals.current, budget, self._narrowed_for(at))

    def improve(self, at: InitialCondition, budget: Budget) -> None:
        warm_start = self._warm_start
        if self._arbiter.serves_goal:
            warm_start.drop_if_ending(at.time)
        if warm_start.wants_guess and self._may_solve and warm_start.may_work(budget):
            self.goals.depart(at.time, at.x, self._plans.is_calm(at.x))
            try:
                warm_start.guess(at, self.goals.current, budget)
            except RefusedError as error:
                self.aim(None, str(error))
        warm_start.improve(at, self.goals.current, budget, self._narrowed_for(at))

    def choose(self, at: InitialCondition, budget: Budget) -> Choice:
        arbiter, goal, self._time = self._arbiter, self.goals.current, at.time
        if self.jogger.is_active:
            wanted = itertools.chain(self.jogger.plans(at, goal), arbiter.last_shifted(at, goal))
            return arbiter.choose(at, goal, wanted)
        choice = arbiter.choose(at, goal, arbiter.candidates(at, goal, budget))
        falls_short = choice.violation_cost > SLIGHT_VIOLATION or not choice.plan.serves_goal
        self._warm_start.review(at, choice.plan, falls_short and not self._has_stopped(at))
        self.modes.on(self._progress(choice.plan))
        return choice

    def _narrowed_for(self, at: InitialCondition) -> Foresee:
        backward, forward = at.top_speeds()
        for limits in (self.goals.current.limits, self.goals.current.steering):
            limits.narrow(backward, forward)
        return partial(at.mismatch, self._rollout)

    def _has_stopped(self, at: InitialCondition) -> bool:
        """At a legal place. If the last trace of sway grazes a margin there, a solve would only
        carry the load off at full speed."""
        if self.task.target is not None or self.scene.rest.unsettled(at.x) > 1:
            return False
        return self._plans.nudge_place(at, self.goals.current) is not None

    def _note_jog(self) -> None:
        if self.jogger.is_active:
            self.modes.on(Event.TARGET_DROPPED if self.jogger.velocity is None else Event.JOGGED)

    def _watch_settling(self, choice: Choice, at: InitialCondition, estimate: Array) -> None:
        plan, settler, task = choice.plan, self.settler, self.task
        if plan.serves_goal:
            settler.note(at, estimate, plan.place, plan.source is Source.STAND, choice.motion.t[-1])
        if refusal := self._why_give_up(at, estimate):
            self.park(refusal)
            return
        # With no way out and no target, it would only search again in every period.
        way_out = task.way_out if settler.has_arrived else None
        if way_out and (task.target or self.scene.is_clear(way_out)):
            self._start_afresh()

    def _why_give_up(self, at: InitialCondition, estimate: Array) -> str:
        scene, task, place = self.scene, self.task, self.goals.current.target
        distance = self.scene.rest.distance
        if self.settler.gives_up():
            bounds = f"{distance:.3g} m (arrival.distance) in {self.settler.patience:.3g} s"
            return f"the load did not settle within {bounds}; the drives stand until the next move"
        if self.settler.is_standing and task.target and place and task.way_out is None:
            short = math.dist(scene.hangs_at(place), task.target)
            if short > _WIND_SHORTFALL * distance:
                return f"at the end of the crane's range, the wind holds the load {short:.3g} m off"
        is_slowed = task.speed_share < 1 and task.target is not None
        return (
            self._stall.reason(at, estimate, self.goals.current.limits.max_vel) if is_slowed else ""
        )

    def _progress(self, plan: Plan) -> Event:
        if not plan.serves_goal or self.iterate is not None:
            return Event.UNDER_WAY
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
        # The load may then stand anywhere within the arrival distance, and still be clear.
        pad = self.goals.current.clearance + self.goals.current.gust_room + scene.rest.distance
        place = self._way_out.place(np.array(here), pad)
        if place is not None or target is None:
            self._begin(replace(self.task, way_out=place or here))

    def _start_afresh(self) -> None:
        self.aim(self.task.target, self.task.refusal)

    def _begin(self, task: Task) -> None:
        self.goals.begin(task)
        for stage in (self.settler, self._stall, self._warm_start, self._arbiter):
            stage.begin_goal()
