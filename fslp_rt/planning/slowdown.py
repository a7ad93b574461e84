"""How a moving crane comes down to the speeds of an override, without making the load swing."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.profile import Effects, cancelling, shaper, sway_of
from fslp_rt.values import Array

# Radians of swing at which the steps of speed begin. With no sway, the middle one gets no share.
_PHASES = np.array([0.0, math.pi / 2, math.pi])
# The sway allowed: in that of a sudden start, and at the least. And the radians of swing that are
# given to get there.
_SWAY, _LEAST_SWAY, _GRACE = 0.6, 0.008, 4.0


@dataclass(frozen=True, slots=True)
class Slowdown:
    """By how much the speeds may still exceed their limits: linear between `times`, then zero."""

    times: Array
    excess: Array
    max_angle: float
    """A slow crane is expected to be calm too, so its plans keep within this from `calm_from`."""
    calm_from: float

    @classmethod
    def starting(
        cls, scene: Scene, time: float, x: Array, limits: Limits, share: float
    ) -> "Slowdown":
        """From the speeds of `x` down to those of `limits`. The override is `share`.

        The travel axes slow in three steps that cancel the sway, as far as slowing alone can.
        """
        layout, pendulum = scene.layout, scene.pendulum
        rope, travel, speeds = x.item(layout.rope), layout.travel, x[layout.axis_vel]
        excess, rate = np.maximum(np.abs(speeds) - limits.max_vel, 0.0), pendulum.rate(rope)
        ramps = excess / limits.max_acc + 1e-3
        ramp, starts = float(ramps[travel].max()), _PHASES / rate
        starts *= len(shaper(scene)) - 1
        times = np.unique([*starts, *(starts + ramp), ramps[-1]])
        steps = np.clip((times[:, None] - starts) / ramp, 0.0, 1.0)
        signs = -np.sign(speeds[travel])
        if pendulum.is_ensemble:
            sizes = np.outer(shaper(scene), excess[travel])
        else:
            effects, sway = Effects.of(times, steps, rate), signs * sway_of(scene, x)
            sizes = np.linalg.solve(*cancelling(effects, sway, excess[travel])).clip(0.0)
        done = steps @ (sizes / (sizes.sum(axis=0) + 1e-30))
        left = np.column_stack([1 - done, np.interp(times, [0, ramps[-1]], [1, 0])])

        # It is what a sway-free start needs at a low share, and is no bound near a share of 1.
        top = np.linalg.norm((limits.max_vel * scene.metres(x))[travel]).item()
        allowed = _SWAY * top / ((rope + pendulum.offset) * rate) / max(1 - share, 1e-9)
        max_angle = math.hypot(*pendulum.lean) + max(allowed, _LEAST_SWAY)
        grace = (
            (len(shaper(scene)) - 1)
            * _GRACE
            / rate
            * bool(pendulum.amplitude(x) > max_angle or excess[travel].any())
        )
        return cls(time + times, left * excess, max_angle, time + ramp + grace)

    def at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.excess.T])
