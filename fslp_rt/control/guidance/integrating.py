"""Stands in for a plant that integrates `u` into its setpoints, instead of playing `speed`.

Its setpoints are only counted, so they may be off the estimated speeds by a surplus. And `u` must
both be their slope and reproduce `x` on ideal drives. So for as long as it will be followed, `u` is
the slope; after that it is the true acceleration. The first state is moved a little, so that the
rest is the true motion.
"""

import math
import operator
from dataclasses import dataclass

import numpy as np

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.rest import REST_VEL
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.profile import Effects, with_sway
from fslp_rt.values import Array

# In periods: for how long a trajectory is likely to be followed.
_FOLLOWED = 1.25
# Under jerk limits the two kinds of control are blended over this share of the window.
_BLEND = 0.35


@dataclass
class IntegratingPlant(InitialCondition):
    headroom: float = 0.0
    """The share of top speed that no axis speeds up into, while its setpoint is only estimated."""

    @property
    def first_speeds(self) -> Array:
        # A larger surplus is a miscount, and is left to a release.
        surplus = np.array(self._surplus)
        return np.where(
            np.abs(surplus) * self.scene.arms < REST_VEL / 4, super().first_speeds + surplus, 0.0
        )

    def top_speeds(self) -> tuple[list[float], list[float]]:
        (top, _), surplus = super().top_speeds(), self._surplus
        if not self.is_ideal:
            # While `u` is the slope, a weak drive's `x` is ahead by what it will fall short.
            # That must fit under the limit too, or no plan that reverses would pass the check.
            scene, short = self.scene, np.maximum(1 - self.gains, 0.0)
            span = self._blend_times()[-1] - (self.lead_in.t[0] if self.lead_in else self.time)
            change = np.minimum(scene.max_acc * span, 2 * scene.max_vel / (1 + short))
            top = np.minimum(top, scene.max_vel - short * change).tolist()
        if self.headroom:
            speeds = np.abs(super().first_speeds)
            top = speeds.clip((1 - self.headroom) * np.array(top), top).tolist()
        return list(map(operator.add, top, surplus)), list(map(operator.sub, top, surplus))

    def check(self, checker: Checker, plan: Motion) -> CheckResult:
        slopes, summed, rope = self._whole(plan), checker.playback.summed, self.scene.layout.rope
        u, speed = summed(slopes.t, slopes.u, self.setpoints, slopes.x.item(0, rope))
        motion = Motion(slopes.t, slopes.x, u)
        if not self.is_ideal:
            motion = self._in_true_terms(motion)
            u = motion.u / self._scales(motion.t)
            _, speed = summed(motion.t, u, self.setpoints, motion.x.item(0, rope))
        return checker.check(motion, self.before, speed=speed)

    @property
    def _surplus(self) -> list[float]:
        """By how much the setpoints ask for more speed than the first state has."""
        first = self.smoothed_x if self.lead_in is None else self.lead_in.x[0]
        asked = map(operator.mul, self.gains.tolist(), self.setpoints.tolist())
        return list(map(operator.sub, asked, first.tolist()[self.scene.layout.axis_vel]))

    def _blend_times(self) -> Array:
        steps = math.ceil(_BLEND * self.smoother.window / self.smoother.period)
        periods = np.arange(2.0, steps + 3) if steps else np.array([_FOLLOWED])
        return self.time + self.smoother.period * periods

    def _scales(self, t: Array) -> Array:
        """Each interval's `u` over its slope."""
        times = self._blend_times()
        share = times.searchsorted((t[1:] + t[:-1]) / 2) / len(times)
        return np.asarray(1 + share[:, None] * (self.gains - 1))

    def _in_true_terms(self, slopes: Motion) -> Motion:
        times, layout = self._blend_times(), self.scene.layout
        apart = np.abs(times[:, None] - slopes.t).min(axis=1) > 10 * SHORTEST_INTERVAL
        t = np.sort(np.append(slopes.t, times[apart & (times < slopes.t[-1])]))
        u, scales = slopes.u[slopes.t.searchsorted((t[1:] + t[:-1]) / 2) - 1], self._scales(t)
        # What `u` leaves out is carried back to the start.
        x, ages, missing = slopes.x[0], t - t[0], np.zeros((len(t), layout.axis_count))
        np.cumsum((self.gains - scales) * u * np.diff(t)[:, None], axis=0, out=missing[1:])
        effects = Effects.of(ages, missing, self.scene.pendulum.rate(x.item(layout.rope)))
        x = with_sway(self.scene, x, effects.sway[layout.travel])
        x[layout.axis_vel] += effects.speed
        x[layout.axis_pos] += effects.way - effects.speed * ages[-1]
        return Motion(t, np.tile(x, (len(t), 1)), u * scales)
