"""What a healthy crane may do, from the config or else from the crane's scale."""

import math
from collections.abc import Sequence

from fslp_rt.config import Config
from fslp_rt.control.estimation.estimator import assumed_noise
from fslp_rt.control.supervision.cusum import threshold_for
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import GRAVITY, trip_checks

# The documented defaults, as shares of the slowest swing: a drive's dead time plus lag, and the
# time in which top speed covers the following error.
_RESPONSE, _FOLLOWING = 0.07, 0.005
# The part of the response that may be dead time. The rest is a first-order lag.
_DEAD_SHARE = 2 / 7
# Along each axis, at which the pivot's greatest acceleration is sought.
_PLACES = 9


class Tolerances:
    def __init__(self, config: Config, scene: Scene) -> None:
        self.scene, self.layout = scene, scene.layout
        self.settings, self.declared = settings, declared = config.supervisor, config.estimator
        self.period, self.angle_delay = (
            config.controller.period_ms / 1e3,
            declared.angle_delay_ms / 1e3,
        )
        hoist, layout = scene.machine.axes[-1], scene.layout
        self.slowest_swing = math.tau / scene.pendulum.rate(hoist.range[1])
        self.usual_swing = math.tau / scene.pendulum.rate(sum(hoist.range) / 2)

        late = 2 * declared.drive_lag_ms, 1.2 * declared.drive_delay_ms / _DEAD_SHARE
        usual = max(1e3 * _RESPONSE * self.slowest_swing, *late)
        self.response = (settings.drive_response_ms or usual) / 1e3
        self.dead_time, self.lag = _DEAD_SHARE * self.response, (1 - _DEAD_SHARE) * self.response
        self.silence = self.period + self.usual_swing / 2
        """Between readings that are further apart, a coordinate may have gone and come back."""
        self.max_vel: list[float] = scene.max_vel.tolist()
        self.creep = [settings.dead_band * top for top in self.max_vel]
        """For each coordinate, by how much its speed may be off at any speed."""
        self.creep += [settings.angle_error / self.usual_swing] * layout.sway_count
        following = (_FOLLOWING * self.slowest_swing * top for top in self.max_vel)
        stated = (settings.following_error or 0.0) / scene.arms
        self.error = [a or b for a, b in zip(stated.tolist(), following, strict=True)]
        """For each coordinate, by how much it may be off beyond its noise."""
        self.error += [settings.angle_error] * layout.sway_count
        places = scene.machine.grid(2 if scene.machine.is_straight else _PLACES)
        most = scene.model.most_pivot_acceleration(places, scene.max_vel, scene.max_acc)
        self.pivot_acc: list[float] = most.tolist()
        """The most along each angle."""
        self._max_acc: list[float] = scene.max_acc.tolist() + self.pivot_acc

        self.checks = trip_checks(layout.axes, layout.sway)
        self.threshold = threshold_for(
            settings.false_alarms_per_hour, self.period, len(self.checks)
        )
        self.sure_sigmas = math.sqrt(2 * self.threshold)
        """Gaussian noise passes this many standard deviations at less than the false-alarm rate."""
        self.noise = assumed_noise(declared, scene.machine)

    def noise_bound(self, learnt: list[float], samples: int) -> list[float]:
        """The most that the noise can be, if so many samples have shown it to be `learnt`.

        n samples fall short of it by a factor f with a chance of about f^-n.
        """
        factor, most = math.exp(self.threshold / max(samples, 1)), self.declared.noise_factor
        return [min(factor * a, most * b) for a, b in zip(learnt, self.noise, strict=True)]

    def step(self, index: int, speed: float) -> float:
        """By how much a coordinate's reading may jump at this `speed`, beyond its noise."""
        own = self.error[index] if index > self.layout.rope else 0.0
        return own + abs(speed) * self.settings.reading_age_ms / 1e3

    def acceleration(self, index: int, x: Sequence[float]) -> float:
        """The most that drives and gravity can give a coordinate in the state `x`."""
        if index <= self.layout.rope:
            return self._max_acc[index]
        rate = self.scene.pendulum.rate(x[self.layout.rope])
        return rate**2 * (self._max_acc[index] / GRAVITY + abs(x[index]))

    def speed_change(self, index: int, x: Sequence[float]) -> float:
        """The most at once: a drive's reversal, or a push that would swing the load level."""
        if index <= self.layout.rope:
            return 2 * (1 + self.settings.speed_tolerance) * self.max_vel[index]
        return math.sqrt(2) * self.scene.pendulum.rate(x[self.layout.rope])
