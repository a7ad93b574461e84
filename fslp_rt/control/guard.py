"""Keeps the second promise: decides each period whether the planner may drive, or stands in.

It feeds the estimator what the supervisor believes, and raises the events that take the crane away
from the planner.
"""

import math

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Estimator
from fslp_rt.control.estimation.predictor import Predictor
from fslp_rt.control.guidance.halt import Halt
from fslp_rt.control.guidance.stops import motion_of
from fslp_rt.control.link.history import History
from fslp_rt.control.link.plant_link import PlantLink
from fslp_rt.control.modes import Event, Mode, Modes
from fslp_rt.control.supervision.check import Load
from fslp_rt.control.supervision.log import Entry
from fslp_rt.control.supervision.supervisor import Alarm, Supervisor
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from fslp_rt.values import Measurement, RefusedError, Trajectory

# A release is a trajectory so short, as a share of the period, that the plant brakes by itself.
_RELEASE = 0.05


class Guard:
    def __init__(
        self, config: Config, scene: Scene, estimator: Estimator, checker: Checker, modes: Modes
    ) -> None:
        self._scene, self._estimator, self._checker, self._modes = scene, estimator, checker, modes
        self._config, self._layout = config, scene.layout
        self._period = config.controller.period_ms / 1e3
        self._predictor = Predictor(scene, estimator)
        self.supervisor = Supervisor(config, scene, checker)
        self._halt = Halt(scene, checker, config.solver.compile, config.estimator.angle_noise)
        self.expects_rest = False
        self.forget()

    @property
    def history(self) -> History:
        return self._link.history

    @property
    def commitment(self) -> float:
        """For how long a new trajectory must repeat those already sent."""
        return self._link.commitment

    @property
    def headroom(self) -> float:
        """The share of top speed to leave unused, because the setpoints are only estimated."""
        return self._link.headroom

    @property
    def is_stopping(self) -> bool:
        return self._halt.under_way

    @property
    def source(self) -> str:
        """Of the last stand-in."""
        return "trip" if self._halt.under_way else "release"

    def follow_scene(self, is_another_load: bool) -> None:
        self._halt.follow_scene()
        if is_another_load:
            self._estimator.rerig()
            self.supervisor.note_load(self._as_seen(Load.FREE), is_another=True)

    def forget(self) -> None:
        """Forget the plant. A trip stays."""
        lag = self.supervisor.tolerances.lag
        self._link = PlantLink(self._config, self._scene, self._estimator, lag)
        self._estimator.reset()
        self.supervisor.begin_run()
        self._halt.cancel()

    def meet(self, first: Measurement) -> None:
        self._link.meet(first, stands=self.expects_rest)
        self.expects_rest = False

    def clear_trip(self) -> None:
        if self._halt.under_way:
            raise RefusedError("the crane is still coming to rest")
        self.supervisor.clear()
        self._estimator.forget()  # The failure has spoilt what was learnt.
        self._modes.on(Event.RESET)

    def note_sent(
        self, seq: int, measured_at: float, trajectory: Trajectory, unsmoothed: Motion | None
    ) -> None:
        self._link.note_sent(seq, measured_at, trajectory, unsmoothed)

    def observe(self, measurement: Measurement, load: Load, budget: Budget) -> None:
        """Bring the estimate and the mode up to date."""
        self.supervisor.note_load(self._as_seen(load))
        unbroken, modes, link = self._estimate(measurement, load), self._modes, self._link
        alarms = self.supervisor.new_alarms(measurement)
        if self._may_retry(alarms):
            link.retry()
        elif alarms:
            self._trip(alarms, measurement.t, unbroken, budget)
        if measurement.enabled is False:
            self._halt.cancel()
        modes.on(Event.DRIVES_OFF if measurement.enabled is False else Event.DRIVES_ON)
        unknown = link.holds_back or self.supervisor.doubt
        modes.on(Event.SETPOINTS_UNKNOWN if unknown else Event.SETPOINTS_KNOWN)

    def wants_release(self, standing: bool) -> bool:
        return self._link.wants_release(standing)

    def stand_in(self, start: float, target: tuple[float, ...] | None) -> Trajectory:
        """The rest of a trip's stop, if one is under way, and otherwise a release."""
        link, axes = self._link, self._layout.axis_count
        start += link.delay
        _, x = self._predictor.predict(link.history, start, start)
        profile = self._halt.remainder(link.ahead(start + link.commitment, link.ahead(start)[-1]))
        if profile is not None:
            stop, rope = motion_of(profile, x), x.item(self._layout.rope)
            _, speed = self._checker.playback.summed(stop.t, stop.u, profile[1][0], rope)
            return self._checker.trajectory(self._checker.check(stop, speed=speed))
        if (doubt := self.supervisor.doubt) and doubt.part == "clock":
            start = 0.0  # Past in any unit, so that it replaces a trajectory that is waiting.
        times = np.array([start, start + _RELEASE * self._period])
        release = Motion(times, np.array([x, x]), np.zeros((1, axes)))
        result = self._checker.check(release, speed=np.zeros((2, axes)))
        return self._checker.trajectory(result, target)

    def _as_seen(self, load: Load) -> Load:
        """Without a sensor the angles never mean anything."""
        return load if self._config.estimator.angle_sensor else Load.DOWN

    def _estimate(self, measurement: Measurement, load: Load) -> bool:
        """False if the estimate had to start afresh, as after a long gap."""
        time, link, estimator = measurement.t, self._link, self._estimator
        angles = self._layout.angles
        reading = [v if v is not None and math.isfinite(v) else math.nan for v in measurement.x]
        reading[angles] = [math.remainder(angle, math.tau) for angle in reading[angles]]
        if self._as_seen(load) is Load.DOWN:
            for entry in self._layout.swing:
                reading[entry] = math.nan
        asked, unsure = link.receive(measurement)
        forecast = estimator.forecast(time, reading, link.history, unsure)
        if self._modes.current is Mode.TRIPPED and not self._halt.under_way:
            asked = None  # The crane may be under repair.
        believed = self.supervisor.sift(measurement, reading, estimator.counts, forecast, asked)
        # Drives that are off say nothing of how they follow.
        estimator.correct(time, believed, learns=measurement.enabled is not False)
        if load is Load.DOWN:
            estimator.hold_still()
        link.follow_estimate(measurement, reading, self._may_resume)
        estimates = estimator.x, estimator.lag_free, estimator.angle_offsets
        self.supervisor.log.note(Entry(time, reading, link.setpoints, *estimates))
        return forecast is not None

    def _may_resume(self, braking_is_needless: bool) -> bool:
        mode = self._modes.current
        if not (mode.is_guided or mode is Mode.TAKE_OVER) or self.supervisor.doubt:
            return False
        return braking_is_needless or not self._halt.braking_is_safe(self._estimator.lag_free)

    def _may_retry(self, alarms: list[Alarm]) -> bool:
        """The link may be at fault rather than a drive, and the crane can brake safely."""
        if self.supervisor.trip or not all(each.fault.drive for each in alarms):
            return False
        axes = [self._layout.axes.index(each.fault.part) for each in alarms]
        may_have_lost = self._link.may_have_lost(axes, self.supervisor.log.speeds)
        return may_have_lost and self._halt.braking_is_safe(self._estimator.x)

    def _trip(self, alarms: list[Alarm], time: float, unbroken: bool, budget: Budget) -> None:
        moving = self._modes.current.is_guided or self._halt.under_way
        self.supervisor.latch(alarms)
        self._modes.on(Event.TRIP)
        faults, axes = self.supervisor.faults, self._layout.axes
        following = [
            axes.index(each.part) for each in faults if each.part in axes and not each.drive
        ]
        if not (moving and unbroken and self._link.can_steer(following)):
            self._halt.cancel()
            return
        ahead = self._link.ahead(time + self._period + self.commitment)
        hypotheses = self.supervisor.dead_reckoning.hypotheses(faults, ahead)
        self._estimator.restart(hypotheses[0].now)
        # A drive that may be stuck is asked for nothing more, so that it cannot leap when freed.
        held = {axis for each in hypotheses for axis in each.stuck}
        if any(each.since == -math.inf for each in faults):  # Nothing is known of the sway.
            held = set(range(self._layout.axis_count))
        self._halt.plan(ahead[-1], hypotheses, self._link.sent, held, budget)
