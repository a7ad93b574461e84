"""Rolls a plan out on the filter's model of the crane as built, to see where that departs from it.

A lag cuts the path's corners, and so does the smoothing for jerk limits. A hoist that is later
than the travel, or a pendulum of another length, also leaves some sway at the end.
"""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.control.estimation.model import PlantModel, dense_function
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.geometry.distance import ClearanceMap
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.planning.goal import Mismatch
from fslp_rt.values import Array

# Radians of swing in one step; the steps in one call; and those before the paths are compared.
_PHASE_STEP, _CHUNK, _LEAD_STEPS = 0.2, 32, 6
# After this many time constants a lag has run out.
_LAGS = 6.0
_MOST_STEPS = 2000


class Outlook(NamedTuple):
    """The filter's state at a plan's start, and the controls that lead up to it."""

    state: Array
    recent: Motion | None = None


class MismatchRollout:
    def __init__(self, scene: Scene, smoother: Smoother, compile: bool) -> None:
        (rollout,), _ = compile_once(_rollout, compile, scene.model)
        self._rollout, self._scene, self._smoother = BufferedFunction(rollout), scene, smoother
        self._clearances, plant = ClearanceMap(scene, compile), PlantModel(scene.model)
        self._belief, self._step, self._fixed = plant.belief, plant.step, plant.fixed
        self._steps = self._rollout.inputs[1].reshape(_CHUNK, -1)
        self._rollout.inputs[2][self._fixed.windy] = 1.0

    def ideal(self, x: Array, gains: Array | float = 1.0) -> Outlook:
        at, state = self._belief, np.zeros(self._belief.order)
        state[at.true], state[at.gains] = x[at.true], gains
        state[at.setpoints] = x[self._scene.layout.axis_vel] / gains
        return Outlook(state)

    def mismatch(
        self, plan: Motion, slopes: Motion, cranes: list[Outlook], with_loads: bool = False
    ) -> Mismatch | None:
        """For `plan`, each of the `cranes` gets these `slopes`.

        The clearance lost is the worst of them. The sway is that of the last.
        """
        scene, at, state = self._scene, self._belief, cranes[-1].state
        window = self._smoother.window
        layout, pendulum = scene.layout, scene.pendulum
        self._rollout.inputs[2][self._fixed.rope_offset] = pendulum.offset
        run_out = window / 2 + _LAGS * state[at.lags].max() + state[at.delays].max()
        count = (
            (plan.duration + run_out) * pendulum.rate(plan.x[:, layout.rope].min()) / _PHASE_STEP
        )
        if not count < _MOST_STEPS:
            return None
        times = np.linspace(0.0, plan.duration + run_out, math.ceil(count) + 1)
        planned = self._path(self.ideal(plan.x[0]), plan, times, 0.0)
        paths = np.array([planned, *(self._path(each, slopes, times, window) for each in cranes)])
        if not np.isfinite(paths).all():
            return None
        lost = np.zeros(len(times))
        if scene.obstacles:
            clearances = self._clearances.of_states(paths)
            lost = clearances[0] - clearances.min(axis=0)

        # The free swing of both, turned back to the plan's end. A lag and a window weaken it.
        last, end = paths[:, -1], np.zeros(layout.size)
        rate = pendulum.rate(paths[0, -1, layout.rope])
        sways = (
            last[:, layout.angles]
            - pendulum.lean_at(last[0])
            + 1j * last[:, layout.angle_vels] / rate
        )
        lag = rate * state[at.lags][layout.travel].mean()
        response = abs(self._smoother.response(rate)) * np.exp(-1j * lag) / (1 - 1j * lag)
        sway = (sways[-1] / response - sways[0]) * np.exp(1j * rate * run_out)
        end[layout.angles], end[layout.angle_vels] = sway.real, rate * sway.imag
        loads = self._clearances.loads(paths) if with_loads else None
        return Mismatch(plan.t[0] + times, lost, pendulum.widened(end), loads)

    def _path(self, outlook: Outlook, slopes: Motion, times: Array, window: float) -> Array:
        """The true states as long after each of the `times` as the travel is late."""
        (state, recent), at, of = outlook, self._belief, self._step
        delays, size = state[at.delays], self._scene.layout.size
        late = window / 2 + (state[at.lags] + delays)[:-1].mean() + 1e-6
        times = np.append(np.arange(_LEAD_STEPS) * (late / _LEAD_STEPS), late + times)
        start, asked = (0.0, slopes) if recent is None else (recent.duration, recent.then(slopes))
        steps, durations = np.zeros((len(times) - 1, of.size)), times[1:] - times[:-1]
        taken_at = start + np.append(times - delays[:, None], 0 * delays[:, None], axis=1)
        speeds, ways = (each.diagonal(axis1=0, axis2=2) for each in asked.travel(taken_at))
        behind, steps[:, of.duration] = speeds[-1] - speeds[:-1], durations
        steps[:, of.first], steps[:, of.last] = behind[:-1], behind[1:]
        steps[:, of.mean] = speeds[-1] - (ways[1:-1] - ways[:-2]) / durations[:, None]

        rollout, path = self._rollout, np.empty((len(steps), size))
        rollout.inputs[0][:], rollout.inputs[0][at.steady] = state, self._scene.pendulum.lean
        for first in range(0, len(steps), _CHUNK):
            chunk = steps[first : first + _CHUNK]
            self._steps[: len(chunk)] = chunk
            rollout.evaluate()
            path[first : first + _CHUNK] = rollout.outputs[0].reshape(_CHUNK, size)[: len(chunk)]
            rollout.inputs[0][at.true] = path[first + len(chunk) - 1]
        return path[_LEAD_STEPS - 1 :]


def _rollout(model: Model) -> list[ca.Function]:
    plant = PlantModel(model)
    sizes = plant.belief.order, plant.step.size, plant.fixed.size
    symbols = [ca.SX.sym("input", size) for size in sizes]
    one_step = dense_function("plant_step", symbols, plant.advanced(*symbols))
    inputs = [ca.MX.sym("input", *shape) for shape in zip(sizes, (1, _CHUNK, 1), strict=True)]
    path = one_step.mapaccum("steps", _CHUNK, {"base": -1})(*inputs)
    return [ca.Function("plant_rollout", inputs, [path[plant.belief.true, :]])]
