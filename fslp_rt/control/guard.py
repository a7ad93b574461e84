"""Keeps the second promise: decides each period whether the planner may drive, or stands in.

It feeds the estimator what the supervisor believes, keeps count of the setpoints, and raises the
events that take the crane away from the planner.
"""

import math

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Estimator, assumed_noise
from fslp_rt.control.guidance.halt import Halt
from fslp_rt.control.guidance.stops import motion_of
from fslp_rt.control.link.history import History
from fslp_rt.control.link.onset import Onset
from fslp_rt.control.link.setpoints import Asked, Setpoints, setpoints_for
from fslp_rt.control.link.takeover import Takeover
from fslp_rt.control.modes import Event, Mode, Modes
from fslp_rt.control.supervision.dead_reckoning import Entry
from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.supervisor import Supervisor
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from fslp_rt.values import Array, Measurement, RefusedError, Trajectory

# A release is a trajectory so short, as a share of the period, that the plant brakes by itself.
# A crane that comes to stand gets this many.
_RELEASE, _RELEASES = 0.05, 3
# While a plant may be missing controls unseen, a trajectory repeats the last for so many periods.
_REPEATED_PERIODS = 6
# A trajectory asks for motion if it passes this share of top speed.
_ASKS = 0.3
# A plant that has reached this share of top speed has shown that it gets its trajectories.
_FOLLOWED = 0.8


class Guard:
    def __init__(
        self, config: Config, scene: Scene, estimator: Estimator, checker: Checker, modes: Modes
    ) -> None:
        self._scene, self._estimator, self._checker, self._modes = scene, estimator, checker, modes
        self._layout = scene.layout
        self._period = config.controller.period_ms / 1e3
        self._least_commitment = config.controller.commit_ms / 1e3
        self._noise = assumed_noise(config.estimator, scene.layout)
        self._enabled = config.supervisor.enabled
        self.supervisor = Supervisor(config, scene, checker)
        self._setpoints, self._takeover = (
            Setpoints(self._layout.axis_count),
            Takeover(scene, self._period),
        )
        self._halt = Halt(scene, checker, config.solver.compile)
        self.expects_rest = False
        self.forget()

    @property
    def commitment(self) -> float:
        """For how long a new trajectory must repeat those already sent."""
        repeats = _REPEATED_PERIODS * self._period * (self._has_retried or self._onset.is_late)
        return max(self._least_commitment, self.history.lateness, repeats)

    @property
    def is_stopping(self) -> bool:
        return self._halt.under_way

    @property
    def headroom(self) -> float:
        """A plant that plays `speed` needs none, since it is sent no setpoint past the limit."""
        return 0.0 if self.history.plays_speed else self._takeover.headroom

    @property
    def source(self) -> str:
        """Of the last stand-in."""
        return "trip" if self._halt.under_way else "release"

    def follow_scene(self) -> None:
        self._halt.follow_scene()

    def forget(self) -> None:
        """Forget the plant. A trip stays."""
        self.history = History(self._scene.max_acc.tolist())
        self._sent: Trajectory | None = None
        self._has_followed, self._releases = False, 0
        self._onset, self._has_retried = Onset(self._layout, self._period, self._noise), False
        self._estimator.reset()
        self.supervisor.begin_run()
        self._halt.cancel()

    def meet(self, first: Measurement) -> None:
        self._setpoints.begin(first.t, [0.0] * self._layout.axis_count)
        stands, self.expects_rest = self.expects_rest, False
        if stands or not self._enabled:
            return
        self._takeover.meet(first)
        if first.trajectory_seq:
            self.history = History(self._scene.max_acc.tolist(), has_a_past=True)
            self._estimator.reset(moving=True)

    def clear_trip(self) -> None:
        if self._halt.under_way:
            raise RefusedError("the crane is still coming to rest")
        self.supervisor.clear()
        self._estimator.forget()  # The failure has spoilt what was learnt.
        self._modes.on(Event.RESET)

    def note_sent(
        self, seq: int, measured_at: float, trajectory: Trajectory, unsmoothed: Motion | None
    ) -> None:
        self.history.record(seq, measured_at, trajectory, unsmoothed)
        self._sent = trajectory
        if self.history.reports or self._onset.has_been_seen:
            return
        if np.abs(trajectory.x[:, self._layout.axis_vel] / self._scene.max_vel).max() > _ASKS:
            self._onset.expect()

    def observe(self, measurement: Measurement) -> None:
        """Bring the estimate and the mode up to date."""
        unbroken = self._estimate(measurement)
        modes, supervisor = self._modes, self.supervisor
        findings = supervisor.new_findings(measurement.t)
        missed = any(watch.has_missed_controls for watch in supervisor.following)
        if (findings or missed) and self._may_be_the_link(findings):
            self._has_retried = True
            self._estimator.unlearn()
            self._takeover.begin()
        elif findings:
            # Setpoints that an integrating plant does not share cannot steer a stop.
            shared = not missed or bool(measurement.enabled)
            self._trip(findings, measurement.t, steerable=shared and unbroken)
        if measurement.enabled is False:
            self._halt.cancel()
        modes.on(Event.DRIVES_OFF if measurement.enabled is False else Event.DRIVES_ON)
        unknown = self._takeover.holds_back or supervisor.doubt
        modes.on(Event.SETPOINTS_UNKNOWN if unknown else Event.SETPOINTS_KNOWN)
        if not self._has_followed:
            speeds = np.abs(self._estimator.x[self._layout.axis_vel])
            self._has_followed = bool((speeds > _FOLLOWED * self._scene.max_vel).any())

    def setpoints_at(self, time: float, otherwise: Array) -> Array:
        """Under the trajectories sent so far. No count is kept without the supervisor."""
        if not self._enabled:
            return otherwise
        return np.array(self._setpoints.ahead(self.history, time)[-1][1])

    def wants_release(self, standing: bool) -> bool:
        """A plant that integrates `u` gets its setpoints to exactly zero only by braking itself.

        So a crane that is `standing` is released a few times, once nothing more is asked of it.
        """
        idle = standing and self._sent is not None and not self._sent.u.any()
        self._releases = self._releases + 1 if idle else 0
        return idle and (self._releases <= _RELEASES or any(self._setpoints.speeds))

    def stand_in(self, start: float, target: tuple[float, ...] | None) -> Trajectory:
        """The rest of a trip's stop, if one is under way, and otherwise a release."""
        history, setpoints = self.history, self._setpoints
        start += self._takeover.delay
        _, x = self._estimator.predict(history, start, start)
        first = setpoints.ahead(history, start)[-1]
        profile = self._halt.remainder(setpoints.ahead(history, start + self.commitment, first))
        if profile is not None:
            result = self._checker.check(motion_of(profile, x))
            speed = setpoints_for(result.motion, profile[1][0], result.motion.u, self._scene)
            return self._checker.trajectory(result, None, speed)
        if (doubt := self.supervisor.doubt) and doubt.part == "clock":
            start = 0.0  # Past in any unit, so that it replaces a trajectory that is waiting.
        times = np.array([start, start + _RELEASE * self._period])
        release = Motion(times, np.array([x, x]), np.zeros((1, self._layout.axis_count)))
        return self._checker.trajectory(
            self._checker.check(release), target, np.zeros((2, self._layout.axis_count))
        )

    def _estimate(self, measurement: Measurement) -> bool:
        """False if the estimate had to start afresh, as after a long gap."""
        time, history, estimator = measurement.t, self.history, self._estimator
        unreported = history.acknowledge(measurement)
        if self._enabled and (unreported or measurement.enabled is False):
            self._takeover.begin()
        elif self._enabled and history.missed_first:
            # Until it is known how late they come, each trajectory would be joined at a guess.
            self._takeover.begin(driven_for=self._period)

        reading = [v if v is not None and math.isfinite(v) else math.nan for v in measurement.x]
        angles = self._layout.angles
        reading[angles] = [math.remainder(angle, math.tau) for angle in reading[angles]]
        asked = self._setpoints.advance(history, time)
        forecast = estimator.forecast(time, reading, history, self._unsure(measurement, asked))
        resting = self._modes.current is Mode.TRIPPED and not self._halt.under_way
        # A plant that plays `speed` can join at any time, so it need not have begun yet.
        awaited = history.plays_speed and self._onset.may_be_connecting
        driving = self._takeover.is_done and not (resting or awaited)
        believed = self.supervisor.sift(measurement, reading, forecast, asked, driving)
        estimator.correct(time, believed)

        x = estimator.lag_free
        if self._onset.is_unsure(time):
            estimator.unlearn(self._setpoints.speeds if history.plays_speed else None)
        self._onset.note(time, self._setpoints.speeds, reading)
        found = self._takeover.update(
            measurement, estimator.setpoints, history, self.commitment, self._may_resume
        )
        if found is not None:
            self._setpoints.begin(time, found)
            if not self._has_followed:
                estimator.unlearn()
        estimator.counted = self._setpoints.speeds
        self.supervisor.dead_reckoning.note(
            Entry(time, reading, self._setpoints.speeds, estimator.x, x, estimator.angle_offsets)
        )
        return forecast is not None

    def _unsure(self, measurement: Measurement, asked: Asked) -> list[float] | None:
        """Drives that are off may be moved by other means. Others may not have heard us yet."""
        unsure = self._scene.max_acc
        if measurement.enabled is not False:
            if not self._onset.is_unsure(measurement.t):
                return None
            # A plant that plays `speed` may be missing all of it, and another only the change.
            missing = np.subtract(
                asked.nodes[-1][1], 0.0 if self.history.plays_speed else asked.nodes[0][1]
            )
            unsure = np.minimum(unsure, np.abs(missing) / self._period)
        return list(unsure.tolist())

    def _may_resume(self, plays_speed: bool) -> bool:
        mode = self._modes.current
        if not (mode.is_guided or mode is Mode.TAKE_OVER) or self.supervisor.doubt:
            return False
        return plays_speed or not self._halt.braking_is_safe(self._estimator.lag_free)

    def _may_be_the_link(self, findings: list[Finding]) -> bool:
        """A plant that gets trajectories late, or does not say, may just have missed some.

        It has one more chance, if the crane can brake safely and start again.
        """
        accounted_for = self.history.reports and not self.history.lateness
        had_its_chance = self._has_retried and not self._onset.may_be_connecting
        if accounted_for or had_its_chance or self.supervisor.trip:
            return False
        for finding in findings:
            if not finding.drive:
                return False
            axis = self._layout.axes.index(finding.part)
            missed = abs(self.supervisor.following[axis].shortfall) / self._scene.max_acc[axis]
            slight = finding.cause is not Cause.STALLED and missed < 2.2 * self._period
            if self._has_followed and not slight:
                return False
        return self._halt.braking_is_safe(self._estimator.x)

    def _trip(self, findings: list[Finding], time: float, steerable: bool) -> None:
        moving = self._modes.current.is_guided or self._halt.under_way
        self.supervisor.latch(findings)
        self._modes.on(Event.TRIP)
        if not (moving and steerable):
            self._halt.cancel()
            return
        found = self.supervisor.findings.values()
        ahead = self._setpoints.ahead(self.history, time + self._period + self.commitment)
        hypotheses = self.supervisor.dead_reckoning.hypotheses(found, ahead)
        self._estimator.restart(hypotheses[0].now)
        # A drive that may be stuck is asked for nothing more, so that it cannot leap when freed.
        held = {self._layout.axes.index(each.part) for each in found if each.drive}
        if any(each.cause is Cause.LEAN for each in found):  # Nothing is known of the sway.
            held = set(range(self._layout.axis_count))
        self._halt.plan(ahead[-1], hypotheses, self._sent, held)
