"""The local regulator: brings any state to rest at a place, so that every trajectory can end so."""

import functools
import math

import casadi as ca
import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.control.guidance import lqr
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.dynamics import integrate
from fslp_rt.machine.limits import LIMITS_SIZE, MAX_ACC, MAX_VEL, Limits, within_limits
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import OFFSET, PENDULUM_SIZE, WIND
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    CART,
    ROPE,
    STATE_SIZE,
)
from fslp_rt.machine.rest import SETTLED
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY, Array

_FIRM_EFFORT, _GENTLE_EFFORT = 0.05, 3.0
# Firm gains that saturate the drive for most of a swing feed a large sway. So they give way to
# those of ever higher efforts, until the sway asks for at most this many times what the cart has.
_LOW_GAIN_EFFORTS, _MOST_DEMAND = (3.0, 30.0, 300.0, 3000.0), 4.0
# A speed that rides its limits does this much more than a sine wave that touches them.
_SQUARE_WAVE = 1.5
_CHUNK, _MAX_CHUNKS = 16, 16
_HOLD_STEPS = 4
_HOLD_TIME = 0.25
# Past this share of the arrival bounds the gains start to rise; within it, noise meets gentle ones.
_FIRM_FROM = 0.8
_ON_SWAY = slice(2, 4)

_settings = Packing()
_GOAL, _STEP_TIME = _settings.block(AXIS_COUNT), _settings.entry()
_LIMITS, _GAINS = _settings.block(LIMITS_SIZE), _settings.block(STATE_SIZE)
_PENDULUM = _settings.block(PENDULUM_SIZE)


class Regulator:
    def __init__(self, scene: Scene, compile: bool = True) -> None:
        self._pendulum, self._unsettled = scene.pendulum, scene.rest.unsettled
        (rollout,), self.compiled = compile_once(_rollout, compile)
        self._rollout = BufferedFunction(rollout)
        self._firm, self._gentle = _gains(_FIRM_EFFORT), _gains(_GENTLE_EFFORT)

    def settle(self, time: float, x: Array, place: Pair, limits: Limits) -> Motion:
        """A motion from `x` to rest at `place`. A short one, if `x` is settled already."""
        rollout, step = self._rollout, lqr.STEP / self._pendulum.rate(-place[1])
        error = self._unsettled(x, place)
        settled, firmness = error <= SETTLED, min(max(error - _FIRM_FROM, 0.0), 1.0)
        gains = self._gentle + firmness * (self._firm - self._gentle)
        settings = rollout.inputs[1]
        settings[_GOAL], settings[_STEP_TIME] = (place[0], -place[1]), step
        settings[_LIMITS] = limits.packed
        settings[_PENDULUM] = self._pendulum.packed
        least = min(_CHUNK, max(_HOLD_STEPS, math.ceil(_HOLD_TIME / step))) if settled else None
        states, controls = [x[None]], []
        for _ in range(_MAX_CHUNKS):
            rollout.inputs[0][:] = states[-1][-1]
            settings[_GAINS] = self._tamed(gains, states[-1][-1], limits)
            rollout.evaluate()
            chunk = rollout.outputs[0].reshape(_CHUNK, STATE_SIZE)
            done = (
                k + 1
                for k in range(1, _CHUNK, 2)
                if self._unsettled(chunk[k], place) <= SETTLED / 2
            )
            count = least or next(done, None)
            states.append(chunk[:count].copy())
            controls.append(rollout.outputs[1].reshape(_CHUNK, AXIS_COUNT)[:count].copy())
            if count is not None:
                break
        path = np.concatenate(states)
        return Motion(time + step * np.arange(len(path)), path, np.concatenate(controls))

    def _tamed(self, gains: Array, x: Array, limits: Limits) -> Array:
        has = min(
            limits.max_acc[CART],
            _SQUARE_WAVE * limits.max_vel[CART] * self._pendulum.rate(x.item(ROPE)),
        )
        most = _MOST_DEMAND * has / (GRAVITY * self._pendulum.amplitude(x) + 1e-12)
        for effort in _LOW_GAIN_EFFORTS:
            if math.hypot(*gains[_ON_SWAY].tolist()) <= most:
                break
            gains = np.append(_gains(effort)[: _ON_SWAY.stop], gains[_ON_SWAY.stop :])
        return gains


def _rollout() -> list[ca.Function]:
    x, settings = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("settings", _settings.size)
    goal, step, limits = settings[_GOAL], settings[_STEP_TIME], settings[_LIMITS]
    pendulum = settings[_PENDULUM]
    rope, rate, sway = (
        goal[ROPE] + pendulum[OFFSET],
        lqr.STEP / step,
        x[ANGLE] - ca.atan(pendulum[WIND] / GRAVITY),
    )
    # A far goal is approached as a near one that moves, which keeps the drives out of saturation.
    reach = ca.fmin(limits[MAX_VEL] / rate, limits[MAX_ACC] / rate**2)
    error = ca.fmin(ca.fmax(x[AXIS_POS] - goal, -reach), reach) / rope
    speed = x[AXIS_VEL] / (rope * rate)
    swing = ca.vertcat(error[CART], speed[CART], sway, x[ANGLE_VEL] / rate)
    hoist = ca.vertcat(error[ROPE], speed[ROPE])
    swing_gains, hoist_gains = ca.vertsplit(settings[_GAINS], [0, swing.numel(), STATE_SIZE])
    u = -GRAVITY * ca.vertcat(ca.dot(swing_gains, swing), ca.dot(hoist_gains, hoist))
    u = within_limits(u, x, step, limits)
    one_step = ca.Function("regulate", [x, settings], [integrate(x, u, step, 2, pendulum), u])
    start, shared = ca.MX.sym("x", STATE_SIZE), ca.MX.sym("settings", _settings.size)
    outputs = one_step.mapaccum("steps", _CHUNK, {"base": -1})(start, shared)
    return [ca.Function("regulator_rollout", [start, shared], list(outputs))]


@functools.cache
def _gains(effort: float) -> Array:
    """LQR gains on [cart, cart_vel, angle, angle_vel], then on [rope, rope_vel]."""
    # The cost is on the payload's position and speed, and a little on the angle.
    outputs = np.array([[1.0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0.5, 0]])
    swing = lqr.gains(slice(4), outputs.T @ outputs, effort)
    return np.concatenate([swing, lqr.gains(slice(2), np.diag([1.0, 0.5]), effort)])
