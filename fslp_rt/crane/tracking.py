"""Rolls a course out from a state that is a little off it."""

import casadi as ca
import numpy as np

from fslp_rt.crane.course import Course
from fslp_rt.crane.dynamics import integrate
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import Array

_RESPONSE_TIME = 0.1


def within_limits(u: ca.SX, x: ca.SX, duration: ca.SX, limits: ca.SX) -> ca.SX:
    """Clip a control so that speeds keep their limits, or return to them as fast as they can."""
    max_vel, max_acc = limits[:2], limits[2:]
    duration = duration + 1e-30  # Padding has no duration.
    u = ca.fmin(ca.fmax(u, (-max_vel - x[3:5]) / duration), (max_vel - x[3:5]) / duration)
    return ca.fmin(ca.fmax(u, -max_acc), max_acc)


class Tracker:
    """Steers cart and rope back onto a course, and lets the load swing as it will."""

    def __init__(self, intervals: int, steps: int, compile: bool = True) -> None:
        """`steps` is the number of Runge-Kutta steps in each interval."""
        (rollout,), self.compiled = compile_once(_rollout, compile, intervals, steps)
        self._rollout = BufferedFunction(rollout)
        self._reference = self._rollout.inputs[1].reshape(intervals, 9)
        self._limits = self._rollout.inputs[2].reshape(intervals, 4)

    def follow(self, course: Course, x0: Array, limits: Array) -> Course:
        """`limits` is [speeds, accelerations]."""
        rollout, reference, size = self._rollout, self._reference, len(self._reference)
        x, u = np.empty_like(course.x), np.empty_like(course.u)
        x[0], self._limits[:] = x0, limits.ravel()
        for start in range(0, len(u), size):
            end = min(start + size, len(u))
            count = end - start
            reference[:count, :6], reference[:count, 6:8] = course.x[start:end], course.u[start:end]
            reference[:count, 8] = course.t[start + 1 : end + 1] - course.t[start:end]
            rollout.inputs[0][:] = x[start]
            rollout.evaluate()
            x[start + 1 : end + 1] = rollout.outputs[0].reshape(size, 6)[:count]
            u[start:end] = rollout.outputs[1].reshape(size, 2)[:count]
        return Course(course.t, x, u)


def _rollout(intervals: int, steps: int) -> list[ca.Function]:
    x, reference, limits = ca.SX.sym("x", 6), ca.SX.sym("reference", 9), ca.SX.sym("limits", 4)
    h, error = reference[8], x - reference[:6]
    # Critically damped, and implicit so that it is stable on an interval of any length.
    rate = 1 / ca.fmax(_RESPONSE_TIME, limits[:2] / limits[2:])
    pull = rate**2 * (error[:2] + h * error[3:5]) + 2 * rate * error[3:5]
    u = within_limits(reference[6:8] - pull / (1 + rate * h) ** 2, x, h, limits)
    step = ca.Function("track", [x, reference, limits], [integrate(x, u, h, steps), u])
    return [step.mapaccum("rollout", intervals, {"base": -1})]
