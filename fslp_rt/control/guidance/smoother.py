"""Keeps the jerk limits: the drives get the planned controls averaged over a sliding window.

That is a linear filter, like a drive's lag. So the planner knows nothing of it, and starts from
the state that the unsmoothed controls would have led to. A plan that leaves no sway still leaves
none, and takes one window longer.
"""

import cmath
import math

import casadi as ca
import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import GRAVITY, Array

# A window of a whole swing would hide the sway from the drives. So it lasts at most this many
# radians on the shortest rope, or on this share of the longest, and accelerations give way instead.
_LONGEST_PHASE, _SHORT_ROPE = 3.0, 0.1
_LEAST_RESPONSE = 0.4
_STEPS = 12


class Smoother:
    def __init__(self, scene: Scene, period: float, compile: bool) -> None:
        self._pendulum, self.period, jerks = scene.pendulum, period, scene.max_jerk
        rope = max(scene.lowest.item(-1), _SHORT_ROPE * scene.highest.item(-1))
        # A control may go from one limit to the other. Past the second time, less is quicker.
        windows = np.minimum(2 * scene.max_acc / jerks, np.sqrt(2 * scene.max_vel / jerks))
        self.window = min(float(windows.max()), _LONGEST_PHASE / self._pendulum.rate(rope))
        """Zero without jerk limits."""
        self.max_acc = np.minimum(scene.max_acc, jerks * (self.window or math.inf) / 2)
        """What a plan may use."""
        (unsmoothed,), _ = compile_once(_unsmoothed_state, compile, scene.ensemble)
        self._unsmoothed = BufferedFunction(unsmoothed)
        self._unsmoothed.inputs[2][0] = self.window
        self._times = np.linspace(0.0, self.window, _STEPS + 1)[:, None]
        self._no_control = 0 * scene.max_acc[None]

    def response(self, rate: float) -> complex:
        """What the window does to the sway that a control leaves, as a factor on its phasor."""
        half = rate * self.window / 2
        return max(math.sin(half) / half if half else 1.0, _LEAST_RESPONSE) * cmath.exp(1j * half)

    def with_past(self, past: Motion | None, motion: Motion, kept: float = 0.0) -> Motion:
        """`motion`, after the controls of `past` over a window and `kept` more. No states."""
        start = motion.t.item(0)
        times, u = [start - self.window - kept], self._no_control
        if past is not None:
            first, last = past.t.searchsorted(times[0], "right"), past.t.searchsorted(start)
            times += past.t[first:last].tolist()
            u = np.concatenate([u, past.u, u])[first : max(last, first) + 1]
        return Motion(
            np.concatenate([times, motion.t]), motion.x[:1], np.concatenate([u, motion.u])
        )

    def smoothed(self, unsmoothed: Motion, start: float, x: Array) -> Motion:
        """From state `x` at `start`, with a control that changes at most once a period."""
        count = math.ceil((unsmoothed.t.item(-1) + self.window - start) / self.period - 1e-6)
        t: Array = self.period * np.arange(count + 1.0)
        ends = t + (start - unsmoothed.t.item(0))
        ways = unsmoothed.travel(np.concatenate([ends, ends - self.window]))[1]
        in_window, is_node = ways[: count + 1] - ways[count + 1 :], np.ones(count + 1, bool)
        u = (in_window[1:] - in_window[:-1]) / (self.window * self.period)
        (np.abs(u[1:] - u[:-1]) > 1e-9).any(axis=1, out=is_node[1:-1])
        t = start + t[is_node]
        return Motion(t, x[None].repeat(len(t), axis=0), u[is_node[:-1]])

    def unsmoothed_state(self, past: Motion | None, time: float, x: Array, gains: Array) -> Array:
        """The planner's state, for a crane that is in state `x` at `time` after `past`."""
        function = self._unsmoothed
        function.inputs[0][:] = x
        function.inputs[1][:] = 0.0 if past is None else (gains * self._run_out(past, time)).ravel()
        function.inputs[3][:] = self._pendulum.packed
        function.evaluate()
        return function.outputs[0].copy() if math.isfinite(function.outputs[0].sum()) else x

    def _run_out(self, past: Motion, time: float) -> Array:
        """The smoothed speeds over the next window, if the controls of `past` end at `time`."""
        ages = self._times + np.maximum(time - past.t, 0.0)
        within = np.minimum(ages, self.window)
        # What a unit step of control has added to the smoothed speed at that age.
        steps = ages - within * (1 - within / (2 * self.window))
        return np.asarray((steps[:, :-1] - steps[:, 1:]) @ past.u)


def _unsmoothed_state(model: Model) -> list[ca.Function]:
    """If no further control came, the crane would end up, a window later, at the mean of a free
    swing. That is the middle of the swing, weakened."""
    start, speeds = ca.SX.sym("x", model.size), ca.SX.sym("speeds", model.axis_count, _STEPS + 1)
    window, pendulum = ca.SX.sym("window"), ca.SX.sym("pendulum", model.pendulum_size)
    x, u, dt = start, ca.SX.sym("u", model.axis_count), ca.SX.sym("dt")
    step = ca.Function(
        "swing_step",
        [x, u, dt, pendulum],
        [model.rk4_step(x, u, dt, pendulum)],
        {"never_inline": True},
    )
    dt = window / _STEPS
    for k in range(_STEPS):
        x = step(x, (speeds[:, k + 1] - speeds[:, k]) / dt, dt, pendulum)
    hanging, swings = ca.vertcat(model.lean(x, pendulum), ca.SX.zeros(model.sway_count)), []
    for state, own in zip(model.states(x), model.pendulums(pendulum), strict=True):
        half = ca.sqrt(GRAVITY / model.swing_length(x, own)) * window / 2
        response = ca.fmax(ca.sin(half) / half, _LEAST_RESPONSE)
        swings.append(hanging + (state[model.plain.swing] - hanging) / response)
    x[model.swing] = ca.vertcat(*swings)
    for _ in range(_STEPS // 2):
        x = step(x, ca.SX.zeros(model.axis_count), -dt, pendulum)
    return [ca.Function("unsmoothed_state", [start, speeds, window, pendulum], [x])]
