"""Rolls a motion out from a state that is a little off it."""

import math

import casadi as ca
import numpy as np

from fslp_rt.machine.dynamics import driven, with_swing
from fslp_rt.machine.limits import (
    BACKWARD,
    FORWARD,
    LIMITS_SIZE,
    MAX_ACC,
    MAX_VEL,
    Limits,
    within_limits,
)
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import PENDULUM_SIZE, Pendulum
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_POS, AXIS_VEL, STATE_SIZE
from fslp_rt.machine.stride import halvings_for, many_steps
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.values import Array

_RESPONSE_TIME = 0.1

# One interval of the motion that is followed.
_interval = Packing()
_STATE, _CONTROL = _interval.block(STATE_SIZE), _interval.block(AXIS_COUNT)
_DURATION, _HALVINGS = _interval.entry(), _interval.entry()
_CEILING = _interval.block(AXIS_COUNT)
_CHUNK, _LEAST_HALVINGS = 20, 2


class Tracker:
    """Steers cart and rope back onto a motion, and lets the load swing as it will."""

    def __init__(self, pendulum: Pendulum, compile: bool = True) -> None:
        (rollout,), self.compiled = compile_once(_rollout, compile)
        self._rollout, self._pendulum = BufferedFunction(rollout), pendulum
        self._reference = self._rollout.inputs[1].reshape(_CHUNK, _interval.size)

    def follow(
        self,
        motion: Motion,
        x0: Array,
        limits: Limits,
        halvings: Array | None = None,
        ceilings: Array | None = None,
    ) -> Motion:
        """`halvings` sets each interval's steps, and `ceilings` narrows the speeds at its end."""
        rollout, reference = self._rollout, self._reference
        if halvings is None:
            halvings = halvings_for(motion, self._pendulum, _LEAST_HALVINGS)
        x, u = np.empty_like(motion.x), np.empty_like(motion.u)
        x[0], rollout.inputs[2][:], rollout.inputs[3][:] = x0, limits.packed, self._pendulum.packed
        for start in range(0, len(u), _CHUNK):
            end = min(start + _CHUNK, len(u))
            count = end - start
            reference[:count, _STATE] = motion.x[start:end]
            reference[:count, _CONTROL] = motion.u[start:end]
            reference[:count, _DURATION] = motion.t[start + 1 : end + 1] - motion.t[start:end]
            reference[:count, _HALVINGS], reference[count:, _HALVINGS] = halvings[start:end], 0.0
            reference[:count, _CEILING] = math.inf if ceilings is None else ceilings[start:end]
            rollout.inputs[0][:] = x[start]
            rollout.evaluate()
            x[start + 1 : end + 1] = rollout.outputs[0].reshape(_CHUNK, STATE_SIZE)[:count]
            u[start:end] = rollout.outputs[1].reshape(_CHUNK, AXIS_COUNT)[:count]
        return Motion(motion.t, x, u)


def _rollout() -> list[ca.Function]:
    x, limits = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("limits", LIMITS_SIZE)
    reference = ca.SX.sym("reference", _interval.size)
    pendulum = ca.SX.sym("pendulum", PENDULUM_SIZE)
    h, error, narrowed = reference[_DURATION], x - reference[_STATE], ca.SX(limits)
    for way in (BACKWARD, FORWARD):
        narrowed[way] = ca.fmin(limits[way], reference[_CEILING])
    # Critically damped, and implicit so that it is stable on an interval of any length.
    rate = 1 / ca.fmax(_RESPONSE_TIME, limits[MAX_VEL] / limits[MAX_ACC])
    pull = rate**2 * (error[AXIS_POS] + h * error[AXIS_VEL]) + 2 * rate * error[AXIS_VEL]
    u = within_limits(reference[_CONTROL] - pull / (1 + rate * h) ** 2, x, h, narrowed)
    swing = many_steps().value(ca.vertcat(x, u, h), ca.vertcat(reference[_HALVINGS], pendulum))
    symbols = [x, reference, limits, pendulum]
    step = ca.Function("track", symbols, [with_swing(driven(x, u, h), swing), u])
    inputs = [
        ca.MX.sym("input", each.numel(), _CHUNK if each is reference else 1) for each in symbols
    ]
    return [
        ca.Function("rollout", inputs, step.mapaccum("steps", _CHUNK, {"base": -1}).call(inputs))
    ]
