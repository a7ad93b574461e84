"""Rolls a motion out from a state that is a little off it."""

import math

import casadi as ca
import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits, LimitSymbols
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.stride import halvings_for, many_steps
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.values import Array

_RESPONSE_TIME = 0.1
_CHUNK, _LEAST_HALVINGS = 20, 2


class _Interval(Packing):
    """Of the motion that is followed."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.state, self.control = self.block(model.size), self.block(model.axis_count)
        self.duration, self.halvings = self.entry(), self.entry()
        self.ceiling = self.block(model.axis_count)


class Tracker:
    """Steers the axes back onto a motion, and lets the load swing as it will."""

    def __init__(self, scene: Scene, compile: bool = True) -> None:
        (rollout,), self.compiled = compile_once(_rollout, compile, scene.ensemble)
        self._rollout, self._pendulum = BufferedFunction(rollout), scene.pendulum
        self._parts, self._rope = _Interval(scene.ensemble), scene.layout.rope
        self._reference = self._rollout.inputs[1].reshape(_CHUNK, -1)
        self._states, self._controls = (each.reshape(_CHUNK, -1) for each in self._rollout.outputs)

    def halvings(self, motion: Motion, least: int = _LEAST_HALVINGS) -> Array:
        return halvings_for(motion.t, motion.x[:, self._rope] + self._pendulum.offset, least)

    def follow(
        self,
        motion: Motion,
        x0: Array,
        limits: Limits,
        halvings: Array | None = None,
        ceilings: Array | None = None,
    ) -> Motion:
        """`halvings` sets each interval's steps, and `ceilings` narrows the speeds at its end."""
        rollout, reference, parts = self._rollout, self._reference, self._parts
        halvings = self.halvings(motion) if halvings is None else halvings
        x, u = np.empty_like(motion.x), np.empty_like(motion.u)
        x[0], rollout.inputs[2][:], rollout.inputs[3][:] = x0, limits.packed, self._pendulum.packed
        for start in range(0, len(u), _CHUNK):
            end = min(start + _CHUNK, len(u))
            count = end - start
            reference[:count, parts.state] = motion.x[start:end]
            reference[:count, parts.control] = motion.u[start:end]
            reference[:count, parts.duration] = motion.t[start + 1 : end + 1] - motion.t[start:end]
            reference[:count, parts.halvings] = halvings[start:end]
            reference[count:, parts.halvings] = 0.0
            reference[:count, parts.ceiling] = math.inf if ceilings is None else ceilings[start:end]
            rollout.inputs[0][:] = x[start]
            rollout.evaluate()
            x[start + 1 : end + 1], u[start:end] = self._states[:count], self._controls[:count]
        return Motion(motion.t, x, u)


def _rollout(model: Model) -> list[ca.Function]:
    parts, limits = _Interval(model), LimitSymbols.new(model.axis_count)
    x, reference = ca.SX.sym("x", model.size), ca.SX.sym("reference", parts.size)
    pendulum, ceiling = ca.SX.sym("pendulum", model.pendulum_size), reference[parts.ceiling]
    h, error = reference[parts.duration], x - reference[parts.state]
    narrowed = limits._replace(
        backward=ca.fmin(limits.backward, ceiling), forward=ca.fmin(limits.forward, ceiling)
    )
    # Critically damped, and implicit so that it is stable on an interval of any length.
    rate = 1 / ca.fmax(_RESPONSE_TIME, limits.max_vel / limits.max_acc)
    speeds = error[model.axis_vel]
    pull = rate**2 * (error[model.axis_pos] + h * speeds) + 2 * rate * speeds
    u = narrowed.clipped(
        reference[parts.control] - pull / (1 + rate * h) ** 2, x[model.axis_vel], h
    )
    swings = (
        many_steps(model.plain).value(
            ca.vertcat(state, u, h), ca.vertcat(reference[parts.halvings], own)
        )
        for state, own in zip(model.states(x), model.pendulums(pendulum), strict=True)
    )
    swing = ca.vertcat(*swings)
    symbols = [x, reference, ca.vertcat(*limits), pendulum]
    step = ca.Function("track", symbols, [model.with_swing(model.driven(x, u, h), swing), u])
    inputs = [
        ca.MX.sym("input", each.numel(), _CHUNK if each is reference else 1) for each in symbols
    ]
    return [
        ca.Function("rollout", inputs, step.mapaccum("steps", _CHUNK, {"base": -1}).call(inputs))
    ]
