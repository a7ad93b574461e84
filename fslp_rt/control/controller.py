"""The controller: one sampling period as a function of measurement, command and budget."""

from collections.abc import Mapping

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.kinds import in_words
from fslp_rt.config.limits import LimitsChange
from fslp_rt.config.move import PLAIN_MOVE, MoveOptions
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.delay_compensation import DelayCompensation
from fslp_rt.control.dispatcher import Dispatcher
from fslp_rt.control.estimation.estimator import Estimator
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guard import Guard
from fslp_rt.control.guidance.arbiter import Choice
from fslp_rt.control.guidance.back_off import BackOff
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.control.modes import Event, Mode
from fslp_rt.control.turns import unwrapped
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Point
from fslp_rt.planning.optimiser import Iterate
from fslp_rt.values import (
    SWAY_UNKNOWN,
    Answer,
    Measurement,
    Orders,
    RefusedError,
    Response,
    Trajectory,
    Trip,
)

# A wild measurement can overflow a candidate; the check then rejects it.
_quietly = np.errstate(all="ignore")


class Controller:
    """Deterministic: the same calls, with budgets cut at the same points, give the same answers."""

    def __init__(self, config: Config) -> None:
        self._settings, self._period = config.controller, config.controller.period_ms / 1e3
        self._scene = scene = Scene(config)
        self.kind, self._in_force = config.crane.geometry, config
        """The config, with the scene as commands have left it."""
        self._estimator = Estimator(scene, config.estimator, config.solver.compile)
        self.planner = Planner(scene, config)
        self._modes, self._dispatcher = self.planner.modes, Dispatcher(config, self.planner)
        self._guard = Guard(config, scene, self._estimator, self.planner.checker, self._modes)
        self._compensation = DelayCompensation(
            config, scene, self.planner.smoother, self._estimator, self._guard
        )
        self._parameters = self._ideal = PlantParameters.ideal(scene.layout.axis_count)
        self.compiled = self._estimator.compiled and self.planner.checker.compiled
        self._newest: Measurement | None = None
        self._has_rested = False
        self._had_time = False
        """All the idle work since the last answer got done, so the next solve may wait for more."""
        self._planned: tuple[InitialCondition, Choice] | None = None
        """What the last response was made from, unless the guard stood in."""
        self._seq = 0
        self.scene_seq = 0
        """How often the scene has changed."""
        if config.move.target is not None:
            self.move(config.move.target, config.move.options)

    @property
    def target(self) -> Point | None:
        return self._dispatcher.target

    @property
    def orders(self) -> Orders:
        return self._dispatcher.orders

    @property
    def refusal(self) -> str:
        return self.planner.task.refusal

    @property
    def speed_share(self) -> float:
        return self.planner.task.speed_share

    @property
    def trip(self) -> Trip | None:
        return self._guard.supervisor.trip

    @property
    def is_parked(self) -> bool:
        return self._modes.current in (Mode.PARKED, Mode.DISABLED)

    @property
    def parks(self) -> bool:
        """It is parked, or will be once it rests."""
        return self.is_parked or self._dispatcher.parks

    @property
    def sway_known(self) -> bool:
        return self._estimator.sway is None or self._estimator.sway.is_known

    def restore(
        self,
        trip: Trip | None,
        parked: bool,
        learnt: Mapping[str, float] | None,
        still: bool = True,
    ) -> None:
        """Before the first step, take up what the controller before a restart had come to."""
        if not still:
            self._lose_sway()
        if learnt is not None:
            self._estimator.recall(learnt)
        if parked:
            self.park()
        if trip is not None:
            self._guard.supervisor.trip = trip
            self._modes.on(Event.TRIP)
            self._hand_over()

    def expect_rest(self) -> None:
        """The next plant has been seen to stand, so its setpoints are zero whatever its past."""
        self._guard.expects_rest = True

    def move(self, target: Point, options: MoveOptions = PLAIN_MOVE) -> None:
        """Head for a payload position, or raise `RefusedError` and carry on as before."""
        self._check_drivable(target, "the target")
        if options.land and not self.sway_known:
            raise RefusedError(f"the load cannot be landed, since {SWAY_UNKNOWN}")
        self._dispatcher.move(tuple(map(float, target)), options)

    def jog(self, velocity: Point, by_axis: bool = False) -> None:
        """Give the load a velocity until the command lapses, or raise `RefusedError`. `by_axis`
        takes its level entries for the travel axes' speeds."""
        self._check_drivable(velocity, "the velocity")
        if self._newest is None:
            raise RefusedError("no plant has been heard yet")
        self._dispatcher.jog(tuple(map(float, velocity)), self._newest.t, by_axis)

    def set_speed(self, share: float) -> None:
        """Plan with this share of the speed limits."""
        self.planner.override_speed(float(share))

    def set_limits(self, change: LimitsChange) -> None:
        """A target that they shut out is waited for or given up. Raises ConfigError for a change
        that would widen the config's."""
        self._dispatcher.limit(change)

    def set_scene(self, change: SceneChange) -> None:
        """A new scene is a fact, so only a bad value is refused, with a ConfigError. A target that
        it blocks is waited for or given up."""
        before, self._in_force = self._in_force, change.applied_to(self._in_force)
        if not (changed := SceneChange.between(before, self._in_force).fields()):
            return
        self._scene.adopt(self._in_force)
        self.scene_seq += 1
        is_another_load = bool(changed.keys() - {"obstacles", "load_radius"})
        self._guard.follow_scene(is_another_load)
        growth = self._scene.load_radius - before.crane.load_radius
        self._dispatcher.follow_scene(growth, is_another_load)

    def stop(self) -> None:
        """Come to rest without sway, as soon as that is safely possible."""
        self._dispatcher.stop()

    def pause(self) -> None:
        """Like `stop`, but keep the target until `resume`."""
        self._dispatcher.pause()

    def resume(self) -> None:
        self._dispatcher.resume()

    def park(self) -> None:
        """Like `stop`, and then stand whatever the load does, until the next move or jog."""
        self._dispatcher.park()

    def clear_trip(self, still: bool = False) -> None:
        """Leave the crane parked, or raise `RefusedError` if the trip's cause is seen to last.

        With `still`, someone vouches that the load hangs still, which a crane with no sensor needs.
        """
        sway, x = self._estimator.sway, self._estimator.x
        is_driven = self._modes.current in (Mode.MOVE, Mode.FINISH, Mode.JOG)
        if still and sway and (is_driven or self._scene.rest.speed_share(x) > 1):
            raise RefusedError("the load cannot be still while the crane moves")
        if self.trip is not None:
            if self._newest is not None and self._newest.stale:
                raise RefusedError("the plant cannot read its sensors, so the cause may last")
            self._guard.clear_trip()
            self._parameters = self._ideal
            self.planner.stop(self.planner.task.stays)
            if sway:
                sway.start_over()
        if still and sway:
            sway.take_as_still()

    def retune(self, config: Config) -> None:
        """Adopt the keys that may change while running."""
        self._settings = config.controller
        self.planner.optimiser.retune(config.solver)

    def reset(self) -> None:
        """Forget the plant, the plan and the estimated motion.

        The target, the scene, a trip and what was learnt stay.
        """
        self._newest = None
        self._parameters = self._ideal
        self._guard.forget()
        self._dispatcher.forget()
        self.planner.forget()

    def step(self, measurement: Measurement, budget: Budget) -> Answer:
        return self.conclude(self.respond(measurement, budget))

    @_quietly
    def respond(self, measurement: Measurement, budget: Budget) -> Response:
        """Answer a measurement with a checked trajectory that starts one period after it.

        It does only what the plant waits for. Send the trajectory, and then call `conclude`.
        """
        planner, guard, start = self.planner, self._guard, measurement.t + self._period
        may_wait, self._had_time = self._had_time, False
        self._estimate_and_supervise(measurement, budget)
        planner.watch_jog(measurement.t, self._estimator.x)

        self._planned = None
        if self._modes.current.is_guided and not guard.wants_release(planner.settler.is_standing):
            at = self._predict(start)
            choice = planner.plan(at, budget, may_wait)
            self._dispatcher.reclaim()
            if choice is not None and not choice.result.has_diverged:
                self._planned = at, choice
                trajectory = planner.checker.trajectory(choice.result, self.target, at.gains)
                return self._response(trajectory, choice.plan.source.value)
        return self._response(guard.stand_in(start, self.target), guard.source)

    @_quietly
    def conclude(self, response: Response) -> Answer:
        """The rest of the period: judge the arrival, learn, and gather what only observers need."""
        assert self._newest is not None
        unsmoothed = iterate = None
        if self._planned is not None:
            at, choice = self._planned
            self.planner.watch_settling(choice, at, self._estimator.x)
            unsmoothed, iterate = at.unsmoothed(choice.motion), self.planner.iterate
            self._learn()
        self._guard.note_sent(response.seq, self._newest.t, response.trajectory, unsmoothed)
        return self._answer(response, iterate)

    @_quietly
    def prepare(self, budget: Budget) -> None:
        """Use idle time to solve for the state that the next measurement should lead to."""
        measured_at, guided = self._estimator.time, self._modes.current.is_guided
        if not (self._settings.prepare and guided) or measured_at is None or budget.expired():
            return
        if self.planner.has_work:
            plan_start = measured_at + self._period + self._period + self._guard.commitment
            at = self._compensation.initial(plan_start, plan_start, self._parameters)
            self.planner.prepare(at, budget)
            self._dispatcher.reclaim()
        self._had_time = budget.cut_at is None

    def substitute(self, sent: Trajectory) -> None:
        """The plant was sent this in place of the last answer, as in the replay of a recording."""
        assert self._newest is not None
        self._guard.note_sent(self._seq, self._newest.t, sent, None)

    def _estimate_and_supervise(self, measurement: Measurement, budget: Budget) -> None:
        newest = self._newest
        is_new = newest is None or measurement.run != newest.run or measurement.t < newest.t
        if self._scene.machine.wrapping:
            last = None if is_new else self._estimator.x
            measurement = unwrapped(measurement, self._scene, last)
        # Stale readings stand still and then jump, and neither is a sensor's failure.
        if is_new or measurement.stale or (newest is not None and newest.stale):
            self.reset()
            self._guard.meet(measurement)
        self._newest, estimator = measurement, self._estimator
        if self.trip is None:  # Or the sensors may lie.
            x = (
                np.array([each or 0.0 for each in measurement.x])
                if estimator.time is None
                else estimator.x
            )
            self._dispatcher.watch(measurement.t, x)
        before = self._modes.current
        self._guard.observe(measurement, self._dispatcher.load, budget)
        if self._modes.current is not before:
            self._hand_over()

    def _predict(self, start: float) -> InitialCondition:
        """For a trajectory from `start`."""
        sway = self._estimator.sway
        if sway and self._has_rested and self._modes.current in (Mode.MOVE, Mode.JOG):
            sway.set_off()
        if not self.planner.serves_goal:  # What was learnt last was for another goal, if any.
            self._learn()
        return self._compensation.initial(start, start + self._guard.commitment, self._parameters)

    def _learn(self) -> None:
        """The planner takes up what the filter has found out about the crane."""
        estimator = self._estimator
        self._parameters = learnt = self._parameters.updated(*estimator.belief)
        known = estimator.x, self.target, estimator.noise, learnt, self._guard.commitment
        back_off = BackOff.needed(self._settings, self._scene, *known)
        self.planner.goals.adapt(back_off, learnt.gains, estimator.leans.tolist())

    def _response(self, trajectory: Trajectory, source: str) -> Response:
        self._seq += 1
        mode = Mode.STOP if self._guard.is_stopping else self._modes.current
        label = mode.label if trajectory.feasible else "recover"
        return Response(self._seq, trajectory, label, self.trip, source, self.scene_seq)

    def _answer(self, response: Response, iterate: Iterate | None) -> Answer:
        supervisor, sway = self._guard.supervisor, self._estimator.sway
        self._has_rested = self._is_at_rest()
        is_sure = sway is None or (sway.is_known and sway.is_calm)
        return Answer(
            **response._asdict(),
            target=self.target,
            estimate=self._estimator.x,
            arrived=is_sure and self.planner.has_arrived and not self.planner.task.creeps,
            iterations=iterate.iterations if iterate else 0,
            stop_reason=iterate.stop_reason if iterate else "idle",
            refusal=self.refusal,
            parked=self.is_parked,
            trip_ratios=supervisor.ratios(),
            outliers=supervisor.outliers,
            at_rest=is_sure and self._has_rested,
            learnt=self._estimator.learnt(),
            jog=self.planner.jogger.velocity,
            sway_known=self.sway_known,
            sway_bound=sway.bound if sway else None,
        )

    def _check_drivable(self, point: Point, name: str) -> None:
        if len(point) != self._scene.layout.axis_count:
            raise RefusedError(f"{name} must be {self.kind.point}, not {in_words(point)}")
        if trip := self.trip:
            raise RefusedError(f"the crane has tripped, and needs a reset first ({trip.text})")
        if self._modes.current is Mode.DISABLED:
            raise RefusedError("the plant says that its drives are off")

    def _hand_over(self) -> None:
        """The guard has taken the crane from the planner, or given it back. Old plans are void."""
        if (trip := self.trip) or self._modes.current is Mode.DISABLED:
            self._dispatcher.give_up(
                f"tripped: {trip.text}" if trip else "the plant's drives are off"
            )
        if trip:
            self._lose_sway()
        self.planner.forget()

    def _lose_sway(self) -> None:
        if self._estimator.sway:
            self._estimator.sway.is_known = False

    def _is_at_rest(self) -> bool:
        if self._modes.current.is_guided:
            return self.planner.settler.has_arrived
        x, holds = self._estimator.x, self._modes.current.label == Mode.HOLD.label
        still = self.planner.has_landed or self._scene.rest.unsettled(x) <= 1
        return holds and still and not self._guard.is_stopping
