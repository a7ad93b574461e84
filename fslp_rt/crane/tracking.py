"""Rolls a course out from a state that is a little off it."""

import casadi as ca
import numpy as np

from fslp_rt.crane.course import Course
from fslp_rt.crane.dynamics import integrate
from fslp_rt.crane.limits import LIMITS_SIZE, MAX_ACC, MAX_VEL, Limits, within_limits
from fslp_rt.crane.pendulum import PENDULUM_SIZE, Pendulum
from fslp_rt.crane.state import AXIS_COUNT, AXIS_POS, AXIS_VEL, STATE_SIZE
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.values import Array

_RESPONSE_TIME = 0.1

# One interval of the course that is followed.
_interval = Packing()
_STATE, _CONTROL = _interval.block(STATE_SIZE), _interval.block(AXIS_COUNT)
_DURATION = _interval.entry()


class Tracker:
    """Steers cart and rope back onto a course, and lets the load swing as it will."""

    def __init__(
        self, pendulum: Pendulum, intervals: int, steps: int, compile: bool = True
    ) -> None:
        """`steps` is the number of Runge-Kutta steps in each interval."""
        (rollout,), self.compiled = compile_once(_rollout, compile, intervals, steps)
        self._rollout = BufferedFunction(rollout)
        self._reference = self._rollout.inputs[1].reshape(intervals, _interval.size)
        self._limits = self._rollout.inputs[2].reshape(intervals, LIMITS_SIZE)
        self._pendulum = pendulum
        self._pendulums = self._rollout.inputs[3].reshape(intervals, PENDULUM_SIZE)

    def follow(self, course: Course, x0: Array, limits: Limits) -> Course:
        rollout, reference, size = self._rollout, self._reference, len(self._reference)
        x, u = np.empty_like(course.x), np.empty_like(course.u)
        x[0], self._limits[:], self._pendulums[:] = x0, limits.packed, self._pendulum.packed
        for start in range(0, len(u), size):
            end = min(start + size, len(u))
            count = end - start
            reference[:count, _STATE] = course.x[start:end]
            reference[:count, _CONTROL] = course.u[start:end]
            reference[:count, _DURATION] = course.t[start + 1 : end + 1] - course.t[start:end]
            rollout.inputs[0][:] = x[start]
            rollout.evaluate()
            x[start + 1 : end + 1] = rollout.outputs[0].reshape(size, STATE_SIZE)[:count]
            u[start:end] = rollout.outputs[1].reshape(size, AXIS_COUNT)[:count]
        return Course(course.t, x, u)


def _rollout(intervals: int, steps: int) -> list[ca.Function]:
    x, limits = ca.SX.sym("x", STATE_SIZE), ca.SX.sym("limits", LIMITS_SIZE)
    reference = ca.SX.sym("reference", _interval.size)
    pendulum = ca.SX.sym("pendulum", PENDULUM_SIZE)
    h, error = reference[_DURATION], x - reference[_STATE]
    # Critically damped, and implicit so that it is stable on an interval of any length.
    rate = 1 / ca.fmax(_RESPONSE_TIME, limits[MAX_VEL] / limits[MAX_ACC])
    pull = rate**2 * (error[AXIS_POS] + h * error[AXIS_VEL]) + 2 * rate * error[AXIS_VEL]
    u = within_limits(reference[_CONTROL] - pull / (1 + rate * h) ** 2, x, h, limits)
    step = ca.Function(
        "track", [x, reference, limits, pendulum], [integrate(x, u, h, steps, pendulum), u]
    )
    return [step.mapaccum("rollout", intervals, {"base": -1})]
