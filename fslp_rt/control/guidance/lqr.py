"""Gains of the linear-quadratic regulator, from the model linearised about rest.

Lengths are in ropes, times in radians of swing and accelerations in g. Each angle and the pivot's
motion along it then obey the same equations on every crane, so one set of gains serves them all.
"""

import functools

import casadi as ca
import numpy as np

from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.model import Model
from fslp_rt.values import GRAVITY, Array

STEP = 0.25
"""Radians of swing from one control to the next."""
# An ensemble's members differ by about a tenth of their sway, and that part is slow to take out.
_DIFFERENCES = 10.0

Cost = tuple[tuple[float, ...], ...]
"""Each row is an output, whose square is the cost, of [pivot, its speed, angle, its speed]."""


@functools.cache
def gains(model: Model, place: Place, cost: Cost, effort: float, tolerance: float = 0.0) -> Array:
    """On the pivot and its speed, and then on each member's angle and its speed. `effort` weighs
    the control's square. An ensemble's lengths are spread by the `tolerance`."""
    (a, b), members = _linearised(model, place, tolerance), model.members
    entries = np.eye(len(b))
    swings = entries[2:].reshape(members, 2, -1)
    outputs = [np.array(cost) @ np.vstack([entries[:2], swing]) for swing in swings]
    outputs += list(_DIFFERENCES * (swings - swings.mean(axis=0)) * np.any(np.array(cost)[:, 2:]))
    to_go = weights = sum(each.T @ each for each in outputs) / members
    for _ in range(100 * members):
        gain = b @ to_go @ a / (effort + b @ to_go @ b)
        closed = a - np.outer(b, gain)
        to_go = weights + effort * np.outer(gain, gain) + closed.T @ to_go @ closed
    return np.asarray(gain)


@functools.cache
def _linearised(model: Model, place: Place, tolerance: float) -> tuple[Array, Array]:
    """One step, for the first angle. A rope that is g metres long swings a radian in a second."""
    q = np.array([*place[:-1], GRAVITY])
    along = np.append(np.linalg.pinv(model.coupling_at(q))[:, 0], 0.0)
    entries, push = ca.SX.sym("entries", 2 + 2 * model.members), ca.SX.sym("push")
    x, first = ca.SX.zeros(model.size), model.swing[:: model.sway_count]
    x[model.axis_pos], x[model.axis_vel] = (GRAVITY * entries[k] * along for k in (0, 1))
    x[model.axis_pos] += q
    x[first] = entries[2:]
    pendulum = ca.SX.zeros(model.pendulum_size)
    pendulum[model.plain.pendulum_size :] = tolerance * GRAVITY
    end = model.integrate(x, GRAVITY * push * along, STEP, 4, pendulum)
    pivot = [
        ca.dot(end[each], along) / (GRAVITY * along @ along)
        for each in (model.axis_pos, model.axis_vel)
    ]
    variables = ca.vertcat(entries, push)
    slopes = ca.jacobian(ca.vertcat(*pivot, end[first]), variables)
    found = np.array(ca.Function("linearised", [variables], [slopes])(0))
    return found[:, :-1], found[:, -1]
