"""Runs a plan on the crane as built, to see where that departs from the planner's model.

A lag cuts the path's corners, and so does the smoothing for jerk limits. A hoist that is later
than the cart, or a pendulum of another length, also leaves some sway at the end.
"""

import cmath
import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.control.estimation.model import PlantModel, dense_function
from fslp_rt.control.estimation.packings import Belief, Fixed, Step
from fslp_rt.geometry.distance import ClearanceMap
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_VEL,
    CART,
    ROPE,
    STATE_SIZE,
)
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.planning.goal import Mismatch
from fslp_rt.values import Array

# Radians of swing in one step; the steps in one call; and those before the paths are compared.
_PHASE_STEP, _CHUNK, _LEAD_STEPS = 0.2, 32, 6
# After this many time constants a lag has run out.
_LAGS = 6.0
_MOST_STEPS = 2000
_BELIEF, _FIXED, _STEP = Belief(AXIS_COUNT), Fixed(AXIS_COUNT), Step(AXIS_COUNT)


class Outlook(NamedTuple):
    """The filter's state at a plan's start, and the controls that lead up to it."""

    state: Array
    recent: Motion | None = None

    @classmethod
    def ideal(cls, x: Array, gains: Array | float = 1.0) -> "Outlook":
        state = np.zeros(_BELIEF.order)
        state[_BELIEF.true], state[_BELIEF.setpoints], state[_BELIEF.gains] = (
            x,
            x[AXIS_VEL] / gains,
            gains,
        )
        return cls(state)


class MismatchRollout:
    def __init__(self, scene: Scene, compile: bool) -> None:
        (rollout,), _ = compile_once(_rollout, compile, scene.model)
        self._rollout, self._scene = BufferedFunction(rollout), scene
        self._clearances = ClearanceMap(scene, compile)
        self._steps = self._rollout.inputs[1].reshape(_CHUNK, _STEP.size)
        fixed = self._rollout.inputs[2]
        fixed[_FIXED.rope_offset], fixed[_FIXED.windy] = scene.pendulum.offset, 1.0

    def mismatch(
        self, plan: Motion, slopes: Motion, window: float, cranes: list[Outlook]
    ) -> Mismatch | None:
        """For `plan`, each of the `cranes` gets these `slopes`, which are smoothed over `window`.

        The room lost is the worst of them. The sway is that of the last.
        """
        rate, state = self._scene.pendulum.rate(float(plan.x[:, ROPE].min())), cranes[-1].state
        run_out = window / 2 + _LAGS * state[_BELIEF.lags].max() + state[_BELIEF.delays].max()
        count = (plan.duration + run_out) * rate / _PHASE_STEP
        if not count < _MOST_STEPS:
            return None
        times = np.linspace(0.0, plan.duration + run_out, math.ceil(count) + 1)
        planned = self._path(Outlook.ideal(plan.x[0]), plan, times, 0.0)
        paths = np.array([planned, *(self._path(each, slopes, times, window) for each in cranes)])
        cart, rope, angle = paths[..., CART], paths[..., ROPE], paths[..., ANGLE]
        if not np.isfinite(paths).all():
            return None
        lost = np.zeros(len(times))
        if len(self._scene.polygons):
            rooms = self._clearances.rooms(cart, rope, angle)
            lost = rooms[0] - rooms.min(axis=0)

        # The free swing of both, turned back to the plan's end. A lag and a window weaken it.
        pendulum, end = self._scene.pendulum, np.zeros(STATE_SIZE)
        rate = pendulum.rate(rope[0, -1])
        sways = angle[:, -1] - pendulum.lean + 1j * paths[:, -1, ANGLE_VEL] / rate
        lag = rate * state[_BELIEF.lags][CART]
        response = (
            max(np.sinc(rate * window / math.tau), 0.4) * cmath.exp(-1j * lag) / (1 - 1j * lag)
        )
        sway = (sways[-1] / response - sways[0]) * cmath.exp(1j * rate * run_out)
        end[ANGLE], end[ANGLE_VEL] = sway.real, rate * sway.imag
        return Mismatch(plan.t[0] + times, lost, end)

    def _path(self, outlook: Outlook, slopes: Motion, times: Array, window: float) -> Array:
        """The true states as long after each of the `times` as the cart is late."""
        state, recent = outlook
        late = window / 2 + state[_BELIEF.lags][CART] + state[_BELIEF.delays][CART] + 1e-6
        times = np.append(np.linspace(0.0, late, _LEAD_STEPS, endpoint=False), late + times)
        start, asked = (0.0, slopes) if recent is None else (recent.duration, recent.then(slopes))
        steps, durations = np.zeros((len(times) - 1, _STEP.size)), np.diff(times)
        taken_at = start + np.append(
            times - state[_BELIEF.delays][:, None], [[0.0]] * AXIS_COUNT, axis=1
        )
        speeds, ways = (each.diagonal(axis1=0, axis2=2) for each in asked.travel(taken_at))
        behind, steps[:, _STEP.duration] = speeds[-1] - speeds[:-1], durations
        steps[:, _STEP.first], steps[:, _STEP.last] = behind[:-1], behind[1:]
        steps[:, _STEP.mean] = speeds[-1] - np.diff(ways[:-1], axis=0) / durations[:, None]

        rollout, path = self._rollout, np.empty((len(steps), STATE_SIZE))
        rollout.inputs[0][:] = state
        rollout.inputs[0][_BELIEF.steady] = self._scene.pendulum.lean
        for first in range(0, len(steps), _CHUNK):
            chunk = steps[first : first + _CHUNK]
            self._steps[: len(chunk)] = chunk
            rollout.evaluate()
            path[first : first + _CHUNK] = rollout.outputs[0].reshape(_CHUNK, STATE_SIZE)[
                : len(chunk)
            ]
            rollout.inputs[0][_BELIEF.true] = path[first + len(chunk) - 1]
        return path[_LEAD_STEPS - 1 :]


def _rollout(model: Model) -> list[ca.Function]:
    state, step = ca.SX.sym("state", _BELIEF.order), ca.SX.sym("step", _STEP.size)
    fixed = ca.SX.sym("fixed", _FIXED.size)
    one_step = dense_function(
        "foresee", [state, step, fixed], PlantModel(model).advanced(state, step, fixed)
    )
    inputs = [
        ca.MX.sym("state", _BELIEF.order),
        ca.MX.sym("steps", _STEP.size, _CHUNK),
        ca.MX.sym("fixed", _FIXED.size),
    ]
    path = one_step.mapaccum("steps", _CHUNK, {"base": -1})(*inputs)
    return [ca.Function("foresight", inputs, [path[_BELIEF.true, :]])]
