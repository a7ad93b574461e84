"""All that depends on the kind of plant: whether it plays `speed` or integrates `u`, and whether it
sends `trajectory_seq`. The guard and the supervisor see only setpoints, and how sure they are."""

from collections.abc import Callable, Collection, Container, Sequence

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import Estimator, assumed_noise
from fslp_rt.control.link.count_error import CountError
from fslp_rt.control.link.history import History
from fslp_rt.control.link.onset import Onset
from fslp_rt.control.link.setpoints import Asked, Node, Setpoints
from fslp_rt.control.link.takeover import Takeover
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.values import Measurement, Trajectory

# A crane that comes to stand is left this many times to brake by itself.
_RELEASES = 3
# While a plant may be missing controls unseen, a trajectory repeats the last for so many periods.
_REPEATED_PERIODS = 6
# A trajectory asks for motion if it passes this share of top speed.
_ASKS = 0.3
# A plant that has reached this share of top speed has shown that it gets its trajectories.
_FOLLOWED = 0.8
# From then on, lost ones may cost so many periods of full acceleration, and this share of speed.
_LOST_PERIODS, _SHORT = 2.2, 0.8


class PlantLink:
    """For one run of one plant."""

    def __init__(self, config: Config, scene: Scene, estimator: Estimator, lag: float) -> None:
        """`lag` is that of the slowest healthy drive."""
        self._scene, self._layout, self._estimator, self._lag = scene, scene.layout, estimator, lag
        self._period = config.controller.period_ms / 1e3
        self._least_commitment = config.controller.commit_ms / 1e3
        self._keeps_count = config.supervisor.enabled
        self.history, self._setpoints = (
            History(scene.max_acc.tolist()),
            Setpoints(len(scene.max_acc)),
        )
        self._takeover = Takeover(scene, self._period)
        self._onset = Onset(
            scene.layout, self._period, assumed_noise(config.estimator, scene.machine)
        )
        self._errors: list[CountError] = []
        self._has_followed = self._has_retried = False
        self._releases = 0
        self.sent: Trajectory | None = None
        """The newest."""

    @property
    def setpoints(self) -> list[float]:
        """At the newest measurement."""
        return self._setpoints.speeds

    @property
    def commitment(self) -> float:
        """For how long a new trajectory must repeat those already sent."""
        repeats = _REPEATED_PERIODS * self._period * (self._has_retried or self._onset.is_late)
        return max(self._least_commitment, self.history.lateness, repeats)

    @property
    def headroom(self) -> float:
        """A plant that plays `speed` needs none, since it is sent no setpoint past the limit."""
        return 0.0 if self.history.plays_speed else self._takeover.headroom

    @property
    def holds_back(self) -> bool:
        """Nothing may be asked of the drives yet."""
        return self._takeover.holds_back

    @property
    def delay(self) -> float:
        """How much later than usual an answer must take effect."""
        return self._takeover.delay

    @property
    def _miscounted(self) -> set[int]:
        """The axes whose estimated speed has long been far from the count of their setpoint."""
        return {axis for axis, each in enumerate(self._errors) if each.is_large}

    def can_steer(self, following: Container[int]) -> bool:
        """The plant's setpoints are near enough to the count for a stop without feedback. Those
        of the axes that are known to be `following` are."""
        return self.history.plays_speed or all(axis in following for axis in self._miscounted)

    def ahead(self, end: float, start: Node | None = None) -> list[Node]:
        """The setpoints from `start`, or now, to `end`, under the trajectories sent so far."""
        return self._setpoints.ahead(self.history, end, start)

    def meet(self, first: Measurement, stands: bool) -> None:
        self._setpoints.begin(first.t, [0.0] * self._layout.axis_count)
        if stands or not self._keeps_count:
            return
        self._takeover.meet(first)
        if first.trajectory_seq:
            self.history = History(self._scene.max_acc.tolist(), has_a_past=True)
            self._estimator.reset(moving=True)

    def note_sent(
        self, seq: int, measured_at: float, trajectory: Trajectory, unsmoothed: Motion | None
    ) -> None:
        self.history.record(seq, measured_at, trajectory, unsmoothed)
        self.sent = trajectory
        if self.history.reports or self._onset.has_been_seen:
            return
        if np.abs(trajectory.x[:, self._layout.axis_vel] / self._scene.max_vel).max() > _ASKS:
            self._onset.expect()

    def receive(self, measurement: Measurement) -> tuple[Asked | None, list[float] | None]:
        """The setpoints since the last measurement, if the drives had to follow them; and by how
        much each control may have differed, if `history` does not say."""
        history, takeover = self.history, self._takeover
        unreported = history.acknowledge(measurement)
        if self._keeps_count and (unreported or measurement.enabled is False):
            takeover.begin()
        elif self._keeps_count and history.missed_first:
            # Until it is known how late they come, each trajectory would be joined at a guess.
            takeover.begin(driven_for=self._period)
        nodes, doubts = self._setpoints.advance(history, measurement.t)
        unsure = self._unsure(measurement, nodes)
        # A plant that plays `speed` can join at any time, so it need not have begun yet.
        if not takeover.is_done or (history.plays_speed and self._onset.may_be_connecting):
            self._errors = []
            return None, unsure
        axes, span = self._scene.machine.axes, nodes[-1][0] - nodes[0][0]
        self._errors = self._errors or [CountError(axis, self._period, self._lag) for axis in axes]
        speeds = self._estimator.lag_free[self._layout.axis_vel].tolist()
        known = zip(self._errors, doubts, nodes[0][1], speeds, strict=True)
        errors = [each.advance(span, doubt, count - speed) for each, doubt, count, speed in known]
        return Asked(nodes, errors), unsure

    def follow_estimate(
        self, measurement: Measurement, reading: Sequence[float], may_resume: Callable[[bool], bool]
    ) -> None:
        """Once the filter has had the measurement. `may_resume(is_needless)` says whether a moving
        crane should go on without braking."""
        time, history, estimator = measurement.t, self.history, self._estimator
        if self._onset.is_unsure(time):
            estimator.unlearn(self.setpoints if history.plays_speed else None)
        self._onset.note(time, self.setpoints, reading)
        # A retry is only a suspicion, so the count may be right, and better than an estimate.
        resume = may_resume if history.plays_speed or not self._has_retried else lambda _: False
        found = self._takeover.update(
            measurement, estimator.setpoints, history, self.commitment, resume
        )
        if found is not None:
            self._setpoints.begin(time, found)
            if not self._has_followed:
                estimator.unlearn()
        estimator.counted = self.setpoints
        if not self._has_followed:
            speeds = np.abs(estimator.x[self._layout.axis_vel])
            self._has_followed = bool((speeds > _FOLLOWED * self._scene.max_vel).any())

    def may_have_lost(
        self, astray: Collection[int], speeds_of: Callable[[int], tuple[float, float]]
    ) -> bool:
        """Whether lost trajectories may explain a count that is far off, and the axes that have
        gone `astray`. `speeds_of(axis)` gives its speed as seen and as asked for. A plant has one
        such chance."""
        if not (astray or self._miscounted):
            return False
        accounted_for = self.history.reports and not self.history.lateness
        if accounted_for or (self._has_retried and not self._onset.may_be_connecting):
            return False
        if not self._has_followed:
            return True
        for axis in {*astray, *self._miscounted}:
            seen, asked = speeds_of(axis)
            most = _LOST_PERIODS * self._period * self._scene.max_acc[axis]
            # No loss leaves an axis exactly at rest.
            if seen == 0 or (axis in astray and abs(asked - seen) > min(most, _SHORT * abs(asked))):
                return False
        return True

    def retry(self) -> None:
        """Let the plant brake, which makes its setpoints known, and start again with more care."""
        self._has_retried = True
        self._estimator.unlearn()
        self._takeover.begin()

    def wants_release(self, standing: bool) -> bool:
        """A plant that integrates `u` gets its setpoints to exactly zero only by braking itself.

        So a crane that is `standing` is released a few times, once nothing more is asked of it.
        """
        idle = standing and self.sent is not None and not self.sent.u.any()
        self._releases = self._releases + 1 if idle else 0
        return idle and (self._releases <= _RELEASES or any(self.setpoints))

    def _unsure(self, measurement: Measurement, nodes: Sequence[Node]) -> list[float] | None:
        """Drives that are off may be moved by other means. Others may not have heard us yet."""
        unsure = self._scene.max_acc
        if measurement.enabled is not False:
            if not self._onset.is_unsure(measurement.t):
                return None
            # A plant that plays `speed` may be missing all of it, and another only the change.
            missing = np.subtract(nodes[-1][1], 0.0 if self.history.plays_speed else nodes[0][1])
            unsure = np.minimum(unsure, np.abs(missing) / self._period)
        return list(unsure.tolist())
