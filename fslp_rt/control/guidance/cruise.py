"""A feedback law that gives the load a velocity and takes out its sway, wherever it is."""

import math

import casadi as ca
import numpy as np

from fslp_rt.control.guidance import lqr
from fslp_rt.geometry.scene import Scene, under_cart
from fslp_rt.machine.dynamics import integrate, swing_length
from fslp_rt.machine.limits import LIMITS_SIZE, MAX_ACC, within_limits
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import PENDULUM_SIZE, WIND
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_VEL,
    CART,
    ROPE,
    STATE_SIZE,
)
from fslp_rt.machine.rest import REST_VEL
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.planning.goal import Goal
from fslp_rt.values import GRAVITY, Array

_CHUNK, _MAX_CHUNKS = 16, 16
_EFFORT = 0.5
# A change of speed uses these shares of the cart's acceleration and of the angle. The rest is
# left for the sway.
_OF_ACCELERATION, _OF_ANGLE = 0.8, 0.6
# The hoist's speed closes this share of its error in a step.
_HOIST_GAIN = 0.8
# A motion ends within this share of the arrival bounds.
_AT_REST = 0.3

_settings = Packing()
_SPEEDS, _STEP_TIME, _MOST_ACC = _settings.block(AXIS_COUNT), _settings.entry(), _settings.entry()
_LIMITS, _PENDULUM = _settings.block(LIMITS_SIZE), _settings.block(PENDULUM_SIZE)


class Cruise:
    def __init__(self, scene: Scene, compile: bool) -> None:
        (rollout,), _ = compile_once(_rollout, compile)
        self._rollout, self._scene = BufferedFunction(rollout), scene

    def at(self, speeds: Array, time: float, x: Array, duration: float, goal: Goal) -> Motion:
        """From `x`, for `duration`, with the axes heading for `speeds`."""
        count = min(math.ceil(duration / self._step(x)), _CHUNK)
        step = min(duration / count, self._step(x))
        states, controls = self._run(x, speeds, step, goal)
        return Motion(
            time + step * np.arange(count + 1), np.vstack([x, states[:count]]), controls[:count]
        )

    def to_rest(self, time: float, x: Array, goal: Goal) -> Motion:
        motion = Motion(np.array([time]), x[None], np.zeros((0, AXIS_COUNT)))
        for _ in range(_MAX_CHUNKS):
            x, step = motion.x[-1], self._step(motion.x[-1])
            states, controls = self._run(x, np.zeros(AXIS_COUNT), step, goal)
            rests = [k + 1 for k in range(1, _CHUNK, 2) if self._is_at_rest(states[k])]
            count = rests[0] if rests else _CHUNK
            times = motion.t[-1] + step * np.arange(count + 1)
            motion = motion.then(Motion(times, np.vstack([x, states[:count]]), controls[:count]))
            if rests:
                break
        return motion

    def _is_at_rest(self, x: Array) -> bool:
        slow = max(map(abs, x[AXIS_VEL].tolist())) < _AT_REST * REST_VEL
        return slow and self._scene.rest.unsettled(x, under_cart(x)) <= _AT_REST

    def _step(self, x: Array) -> float:
        return lqr.STEP / self._scene.pendulum.rate(x.item(ROPE))

    def _run(self, x: Array, speeds: Array, step: float, goal: Goal) -> tuple[Array, Array]:
        rollout, settings = self._rollout, self._rollout.inputs[1]
        rollout.inputs[0][:], settings[_SPEEDS], settings[_STEP_TIME] = x, speeds, step
        settings[_MOST_ACC] = _OF_ANGLE * GRAVITY * goal.max_angle
        settings[_LIMITS], settings[_PENDULUM] = goal.steering.packed, self._scene.pendulum.packed
        rollout.evaluate()
        states, controls = (each.reshape(_CHUNK, -1).copy() for each in rollout.outputs)
        return states, controls


def _rollout() -> list[ca.Function]:
    x, settings = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("settings", _settings.size)
    step, limits, pendulum = settings[_STEP_TIME], settings[_LIMITS], settings[_PENDULUM]
    rate, error = ca.sqrt(GRAVITY / swing_length(x, pendulum)), x[AXIS_VEL] - settings[_SPEEDS]
    # The cost is on the load's speed and the cart's, and on the angle.
    outputs = np.array([[1.0, 0, 1], [0.5, 0, 0], [0, 0.5, 0]])
    on_speed, on_angle, on_angle_vel = lqr.gains(slice(1, 4), outputs.T @ outputs, _EFFORT).tolist()
    # A steady acceleration leans the load, which the gain on the angle then works against.
    most = ca.fmin(_OF_ACCELERATION * limits[MAX_ACC][CART], settings[_MOST_ACC]) * (1 - on_angle)
    push = ca.fmin(ca.fmax(on_speed * rate * error[CART], -most), most)
    sway = (
        on_angle * (x[ANGLE] - ca.atan(pendulum[WIND] / GRAVITY))
        + on_angle_vel * x[ANGLE_VEL] / rate
    )
    u = -ca.vertcat(push + GRAVITY * sway, _HOIST_GAIN * rate / lqr.STEP * error[ROPE])
    u = within_limits(u, x, step, limits)
    one_step = ca.Function("cruise", [x, settings], [integrate(x, u, step, 2, pendulum), u])
    start, shared = ca.MX.sym("x", STATE_SIZE), ca.MX.sym("settings", _settings.size)
    outputs = one_step.mapaccum("steps", _CHUNK, {"base": -1})(start, shared)
    return [ca.Function("cruise_rollout", [start, shared], list(outputs))]
