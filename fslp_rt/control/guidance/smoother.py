"""Keeps the jerk limits: the drives get the planned controls averaged over a sliding window.

That is a linear filter, like a drive's lag. So the planner knows nothing of it, and starts from
the state that the unsmoothed controls would have led to. A plan that leaves no sway still leaves
none, and takes one window longer.
"""

import math

import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, AXIS_COUNT, ROPE, SPEEDS, STATE_SIZE
from fslp_rt.planning.check import Checker
from fslp_rt.planning.jerk import max_jerks
from fslp_rt.values import Array

# A window of a whole swing would hide the sway from the drives. So it lasts at most this many
# radians on the shortest rope, or on this share of the longest, and accelerations give way instead.
_LONGEST_PHASE, _SHORT_ROPE = 3.0, 0.1
_LEAST_RESPONSE = 0.4


class Smoother:
    def __init__(self, scene: Scene, checker: Checker, period: float) -> None:
        self._pendulum, self._checker, self._period = scene.pendulum, checker, period
        jerks, rope = (
            max_jerks(scene.crane),
            max(scene.lowest[ROPE], _SHORT_ROPE * scene.highest[ROPE]),
        )
        # A control may go from one limit to the other. Past the second time, less is quicker.
        windows = np.minimum(2 * scene.max_acc / jerks, np.sqrt(2 * scene.max_vel / jerks))
        self.window = min(float(windows.max()), _LONGEST_PHASE / self._pendulum.rate(rope))
        """Zero without jerk limits."""
        self.max_acc = np.minimum(scene.max_acc, jerks * (self.window or math.inf) / 2)
        """What a plan may use."""

    def with_past(self, past: Motion | None, motion: Motion, kept: float = 0.0) -> Motion:
        """`motion`, after the controls of `past` over a window and `kept` more. No states."""
        start = motion.t[0]
        times, u = np.array([start - self.window - kept]), np.zeros((1, AXIS_COUNT))
        if past is not None:
            times = np.append(times, past.t[(past.t > times[0]) & (past.t < start)])
            padded = np.vstack([u, past.u, u])
            u = padded[past.t.searchsorted(times, "right")]
        return Motion(np.append(times, motion.t), motion.x[:1], np.vstack([u, motion.u]))

    def smoothed(self, unsmoothed: Motion, start: float, x: Array) -> Motion:
        """From state `x` at `start`, with a control that changes at most once a period."""
        count = math.ceil((unsmoothed.t[-1] + self.window - start) / self._period - 1e-6)
        t = self._period * np.arange(count + 1)
        u = np.diff(self._mean_speeds(unsmoothed, start, t), axis=0) / self._period
        changes = np.append(True, np.abs(np.diff(u, axis=0)).max(axis=1) > 1e-9)
        return Motion(
            start + t[np.append(changes, True)], np.tile(x, (changes.sum() + 1, 1)), u[changes]
        )

    def unsmoothed_state(self, past: Motion | None, time: float, x: Array, gains: Array) -> Array:
        """The planner's state, for a crane that is in state `x` at `time` after `past`.

        If no further control came, the crane would end up, a window later, at the mean of a free
        swing. That is the middle of the swing, weakened.
        """
        free = Motion(
            np.array([time, time + self.window]), np.array([x, x]), np.zeros((1, AXIS_COUNT))
        )
        unsmoothed, t = self.with_past(past, free), np.linspace(0.0, self.window, 13)
        u = gains * np.diff(self._mean_speeds(unsmoothed, time, t), axis=0) / t[1]
        middle = self._checker.check(Motion(t, np.tile(x, (len(t), 1)), u)).motion.x[-1]
        response = max(
            np.sinc(self._pendulum.rate(middle[ROPE]) * self.window / math.tau), _LEAST_RESPONSE
        )
        middle[ANGLE] += (middle[ANGLE] - self._pendulum.lean) * (1 / response - 1)
        middle[ANGLE_VEL] /= response
        reverse = np.ones(STATE_SIZE)
        reverse[SPEEDS] = -1.0
        back = Motion(np.array([0.0, self.window / 2]), np.array([reverse * middle] * 2), free.u)
        state: Array = reverse * self._checker.check(back).motion.x[-1]
        return state if np.isfinite(state).all() else x

    def _mean_speeds(self, unsmoothed: Motion, start: float, times: Array) -> Array:
        """Over the window before each of the `times` from `start`, but for a constant."""
        ends = times + (start - unsmoothed.t[0])
        now, before = unsmoothed.travel(np.array([ends, ends - self.window]))[1]
        return np.asarray((now - before) / self.window)
