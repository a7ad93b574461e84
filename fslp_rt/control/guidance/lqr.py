"""Gains of the linear-quadratic regulator, from the model linearised about rest.

Lengths are in ropes, times in radians of swing and accelerations in g. Each angle and the pivot's
motion along it then obey the same equations on every crane, so one set of gains serves them all.
"""

import functools

import casadi as ca
import numpy as np

from fslp_rt.machine.interface import Place
from fslp_rt.machine.model import Model
from fslp_rt.values import GRAVITY, Array

STEP = 0.25
"""Radians of swing from one control to the next."""

Cost = tuple[tuple[float, ...], ...]
"""Each row is an output, whose square is the cost, of [pivot, its speed, angle, its speed]."""


@functools.cache
def gains(model: Model, place: Place, cost: Cost, effort: float) -> Array:
    """On those four entries. `effort` weighs the control's square."""
    (a, b), weights = _linearised(model, place), np.transpose(cost) @ np.array(cost)
    to_go = weights
    for _ in range(100):
        gain = b @ to_go @ a / (effort + b @ to_go @ b)
        closed = a - np.outer(b, gain)
        to_go = weights + effort * np.outer(gain, gain) + closed.T @ to_go @ closed
    return np.asarray(gain)


@functools.cache
def _linearised(model: Model, place: Place) -> tuple[Array, Array]:
    """One step, for the first angle. A rope that is g metres long swings a radian in a second."""
    q = np.array([*place[:-1], GRAVITY])
    along = np.append(np.linalg.pinv(model.coupling_at(q))[:, 0], 0.0)
    entries, push = ca.SX.sym("entries", 4), ca.SX.sym("push")
    x, first = ca.SX.zeros(model.size), model.swing[:: model.sway_count]
    x[model.axis_pos], x[model.axis_vel] = (GRAVITY * entries[k] * along for k in (0, 1))
    x[model.axis_pos] += q
    x[first] = entries[2:]
    end = model.integrate(x, GRAVITY * push * along, STEP, 4, ca.SX.zeros(model.pendulum_size))
    pivot = [
        ca.dot(end[each], along) / (GRAVITY * along @ along)
        for each in (model.axis_pos, model.axis_vel)
    ]
    variables = ca.vertcat(entries, push)
    slopes = ca.jacobian(ca.vertcat(*pivot, end[first]), variables)
    found = np.array(ca.Function("linearised", [variables], [slopes])(0))
    return found[:, :-1], found[:, -1]
