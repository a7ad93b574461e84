"""The local regulator: removes the last millimetres of error and sway, and holds the load there."""

import functools
import math

import casadi as ca
import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.crane.check import ARRIVAL_DISTANCE, REST_ANGLE, REST_ANGLE_VEL, REST_VEL
from fslp_rt.crane.course import Course
from fslp_rt.crane.dynamics import integrate
from fslp_rt.crane.scene import GRAVITY, swing_rate
from fslp_rt.crane.tracking import within_limits
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import Array

# Lengths are in ropes, times in radians of swing, accelerations in g: one gain fits every crane.
_STEP = 0.25
_FIRM_EFFORT, _GENTLE_EFFORT = 0.05, 3.0
_CHUNK, _MAX_CHUNKS = 16, 16
_HOLD_STEPS = 4
_HOLD_TIME = 0.25
# Shares of the arrival bounds. Past the first, a course is planned all the way down to half of it.
# Past the second the gains start to rise; within it, noise meets only the gentle ones.
_SETTLED, _FIRM_FROM = 0.5, 0.8


def unsettled(x: Array, place: Pair) -> float:
    """The largest share of the arrival bounds that a free swing from `x` would use up."""
    cart, rope, angle, cart_vel, rope_vel, angle_vel = x.tolist()
    rate = swing_rate(rope)
    amplitude = math.hypot(angle, angle_vel / rate)
    distance = math.hypot(abs(cart - place[0]) + rope * amplitude, rope + place[1])
    swing = amplitude * max(1 / REST_ANGLE, rate / REST_ANGLE_VEL)
    return max(distance / ARRIVAL_DISTANCE, swing, max(abs(cart_vel), abs(rope_vel)) / REST_VEL)


def is_settled(x: Array, place: Pair) -> bool:
    return unsettled(x, place) <= _SETTLED


class Regulator:
    def __init__(self, compile: bool = True) -> None:
        (rollout,), self.compiled = compile_once(_rollout, compile)
        self._rollout = BufferedFunction(rollout)
        self._firm, self._gentle = _gains(_FIRM_EFFORT), _gains(_GENTLE_EFFORT)

    def settle(self, time: float, x: Array, place: Pair, limits: Array) -> Course:
        """A course from `x` to rest at `place`. A short one, if `x` is settled already."""
        rollout, step = self._rollout, _STEP / swing_rate(-place[1])
        error = unsettled(x, place)
        settled, firmness = error <= _SETTLED, min(max(error - _FIRM_FROM, 0.0), 1.0)
        gains = self._gentle + firmness * (self._firm - self._gentle)
        rollout.inputs[1][:] = place[0], -place[1], step, *limits.ravel(), *gains
        least = min(_CHUNK, max(_HOLD_STEPS, math.ceil(_HOLD_TIME / step))) if settled else None
        states, controls = [x[None]], []
        for _ in range(_MAX_CHUNKS):
            rollout.inputs[0][:] = states[-1][-1]
            rollout.evaluate()
            chunk = rollout.outputs[0].reshape(_CHUNK, 6)
            done = (
                k + 1 for k in range(1, _CHUNK, 2) if unsettled(chunk[k], place) <= _SETTLED / 2
            )
            count = least or next(done, None)
            states.append(chunk[:count].copy())
            controls.append(rollout.outputs[1].reshape(_CHUNK, 2)[:count].copy())
            if count is not None:
                break
        path = np.concatenate(states)
        return Course(time + step * np.arange(len(path)), path, np.concatenate(controls))


def _rollout() -> list[ca.Function]:
    x, settings = ca.SX.sym("x", 6), ca.SX.sym("settings", 13)
    goal, step, limits, gains = settings[:2], settings[2], settings[3:7], settings[7:]
    rope, rate = goal[1], _STEP / step
    # A far goal is approached as a near one that moves, which keeps the drives out of saturation.
    reach = ca.fmin(limits[:2] / rate, limits[2:] / rate**2)
    error = ca.fmin(ca.fmax(x[:2] - goal, -reach), reach)
    swing = ca.vertcat(error[0] / rope, x[3] / (rope * rate), x[2], x[5] / rate)
    hoist = ca.vertcat(error[1] / rope, x[4] / (rope * rate))
    u = -GRAVITY * ca.vertcat(ca.dot(gains[:4], swing), ca.dot(gains[4:], hoist))
    u = within_limits(u, x, step, limits)
    one_step = ca.Function("regulate", [x, settings], [integrate(x, u, step, 2), u])
    start, shared = ca.MX.sym("x", 6), ca.MX.sym("settings", 13)
    outputs = one_step.mapaccum("steps", _CHUNK, {"base": -1})(start, shared)
    return [ca.Function("regulator_rollout", [start, shared], list(outputs))]


@functools.cache
def _gains(effort: float) -> Array:
    """LQR gains on [cart, cart_vel, angle, angle_vel], then on [rope, rope_vel]."""
    cos, sin = math.cos(_STEP), math.sin(_STEP)
    a = np.array([[1, _STEP, 0, 0], [0, 1, 0, 0], [0, 0, cos, sin], [0, 0, -sin, cos]])
    b = np.array([_STEP**2 / 2, _STEP, cos - 1, -sin])
    # The cost is on the payload's position and speed, and a little on the angle.
    outputs = np.array([[1.0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0.5, 0]])
    swing = _lqr(a, b, outputs.T @ outputs, effort)
    return np.concatenate([swing, _lqr(a[:2, :2], b[:2], np.diag([1.0, 0.5]), effort)])


def _lqr(a: Array, b: Array, weights: Array, effort: float) -> Array:
    cost = weights
    for _ in range(100):
        gain = b @ cost @ a / (effort + b @ cost @ b)
        closed = a - np.outer(b, gain)
        cost = weights + effort * np.outer(gain, gain) + closed.T @ cost @ closed
    return gain
