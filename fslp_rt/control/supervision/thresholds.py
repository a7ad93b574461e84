"""What a healthy crane may do, from the config or else from the crane's scale."""

import math
from dataclasses import dataclass

from fslp_rt.config import Config
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.pendulum import swing_rate

# Shares of the slowest swing: a healthy drive's dead time plus lag, and the part that is dead time.
_RESPONSE, _DEAD_SHARE = 0.07, 2 / 7
# The following error allowed is what top speed covers in this share of the slowest swing.
_WINDOW = 0.005
# A drive may be off by this share of top speed at any setpoint, as it is in its dead band.
_CREEP = 0.05


@dataclass(frozen=True, slots=True)
class AxisThresholds:
    low: float
    high: float
    max_vel: float
    max_acc: float
    window: float
    creep: float


class Thresholds:
    def __init__(self, config: Config, scene: Scene) -> None:
        axes, self.layout, self.settings = scene.machine.axes, scene.layout, config.supervisor
        self.period = config.controller.period_ms / 1e3
        self.angle_delay, self.rope_offset = (
            config.estimator.angle_delay_ms / 1e3,
            config.estimator.rope_offset,
        )
        self.slowest_swing = math.tau / swing_rate(axes[-1].range[1])
        self.usual_swing = math.tau / swing_rate(sum(axes[-1].range) / 2)
        declared = (
            2 * config.estimator.drive_lag_ms,
            config.estimator.drive_delay_ms / _DEAD_SHARE * 1.2,
        )
        usual = max(1e3 * _RESPONSE * self.slowest_swing, *declared)
        self.response = (self.settings.drive_response_ms or usual) / 1e3
        self.dead_time, self.lag = _DEAD_SHARE * self.response, (1 - _DEAD_SHARE) * self.response
        self.axes = [self._axis(axis.range, axis.max_vel, axis.max_acc) for axis in axes]

    def _axis(self, span: tuple[float, float], max_vel: float, max_acc: float) -> AxisThresholds:
        window = self.settings.following_error or _WINDOW * self.slowest_swing * max_vel
        return AxisThresholds(*span, max_vel, max_acc, window, _CREEP * max_vel)
