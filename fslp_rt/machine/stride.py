"""Integrates the swing over a stretch of any length, in compiled code of one size.

A stretch is [state, control, duration]. It is halved as often as an argument says, and each part
is one Runge-Kutta step.
"""

import functools

import casadi as ca
import numpy as np

from fslp_rt.machine.model import Model
from fslp_rt.native.chain import Chain, Pair, Part, functions_of
from fslp_rt.values import GRAVITY, Array

MOST_HALVINGS = 12
# Radians of swing in one step past which the model is not to be believed.
_LONGEST_PHASE = 0.3


def halvings_for(t: Array, lengths: Array, least: int) -> Array:
    """How often each interval must be halved, for a pendulum of these `lengths` at its nodes."""
    shortest = np.fmax(np.minimum(lengths[1:], lengths[:-1]), 1e-3)
    phases = (t[1:] - t[:-1]) * np.sqrt(GRAVITY / shortest)
    steps = np.fmin(np.fmax(phases / _LONGEST_PHASE, 2**least), 2**MOST_HALVINGS)
    return np.asarray(np.ceil(np.log2(steps)))


@functools.cache
def one_step(model: Model) -> Part:
    """(stretch, pendulum) -> the swing at the stretch's end."""

    def swing_step(stretch: ca.SX, pendulum: ca.SX) -> ca.SX:
        x, u, duration = stretch[: model.size], stretch[model.size : -1], stretch[-1]
        return model.rk4_step(x, u, duration, pendulum)[model.swing]

    return swing_step


@functools.cache
def many_steps(model: Model) -> Pair:
    """Like `one_step`, but its constants are [halvings, pendulum]."""
    x, u = ca.SX.sym("x", model.size), ca.SX.sym("u", model.axis_count)
    duration, pendulum = ca.SX.sym("duration"), ca.SX.sym("pendulum", model.pendulum_size)
    stretch, half = ca.vertcat(x, u, duration), duration / 2
    levels = [functions_of(one_step(model), stretch, pendulum)]
    for level in range(1, MOST_HALVINGS + 1):
        chain = Chain()
        middle = chain.use(levels[-1], ca.vertcat(x, u, half), pendulum)
        later = model.with_swing(model.driven(x, u, half), middle)
        end = chain.use(levels[-1], ca.vertcat(later, u, half), pendulum)
        value, slope = chain.value(end), chain.jacobian(end, stretch)
        levels.append(Pair.of(f"halved_{level}", [stretch, pendulum], value, slope))

    def chosen(name: str, functions: tuple[ca.Function, ...]) -> ca.Function:
        constants = ca.MX.sym("constants", 1 + model.pendulum_size)
        inputs = [ca.MX.sym("stretch", stretch.numel()), constants]
        switch = ca.Function.conditional(f"{name}_switch", list(functions[:-1]), functions[-1])
        outputs = switch.call([constants[0], inputs[0], constants[1:]])
        return ca.Function(name, inputs, outputs, {"never_inline": True})

    values, slopes = zip(*levels, strict=True)
    return Pair(chosen("many_steps", values), chosen("many_steps_slope", slopes))
