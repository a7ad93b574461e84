"""Integrates the swing over a stretch of any length, in compiled code of one size.

The stretch is halved as often as an argument says, and each part is one Runge-Kutta step.
"""

import functools

import casadi as ca
import numpy as np

from fslp_rt.machine.dynamics import driven, rk4_step, with_swing
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import PENDULUM_SIZE, Pendulum
from fslp_rt.machine.planar import AXIS_COUNT, ROPE, STATE_SIZE, SWING
from fslp_rt.native.chain import Chain, Pair, functions_of
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY, Array

MOST_HALVINGS = 12
# Radians of swing in one step past which the model is not to be believed.
_LONGEST_PHASE = 0.3

_stretch = Packing()
_STATE, _CONTROL = _stretch.block(STATE_SIZE), _stretch.block(AXIS_COUNT)
_DURATION = _stretch.entry()


def halvings_for(motion: Motion, pendulum: Pendulum, least: int) -> Array:
    """How often each interval must be halved."""
    ropes = np.minimum(motion.x[1:, ROPE], motion.x[:-1, ROPE]) + pendulum.offset
    phases = (motion.t[1:] - motion.t[:-1]) * np.sqrt(GRAVITY / np.fmax(ropes, 1e-3))
    steps = np.fmin(np.fmax(phases / _LONGEST_PHASE, 2**least), 2**MOST_HALVINGS)
    return np.asarray(np.ceil(np.log2(steps)))


def one_step(stretch: ca.SX, pendulum: ca.SX) -> ca.SX:
    """[state, control, duration] -> the swing at its end."""
    return rk4_step(stretch[_STATE], stretch[_CONTROL], stretch[_DURATION], pendulum)[SWING]


@functools.cache
def many_steps() -> Pair:
    """Like `one_step`, but its constants are [halvings, pendulum]."""
    stretch, pendulum = ca.SX.sym("stretch", _stretch.size), ca.SX.sym("pendulum", PENDULUM_SIZE)
    x, u, half = stretch[_STATE], stretch[_CONTROL], stretch[_DURATION] / 2
    levels = [functions_of(one_step, stretch, pendulum)]
    for level in range(1, MOST_HALVINGS + 1):
        chain = Chain()
        middle = chain.use(levels[-1], ca.vertcat(x, u, half), pendulum)
        later = with_swing(driven(x, u, half), middle)
        end = chain.use(levels[-1], ca.vertcat(later, u, half), pendulum)
        value, slope = chain.value(end), chain.jacobian(end, stretch)
        levels.append(Pair.of(f"halved_{level}", [stretch, pendulum], value, slope))

    def chosen(name: str, functions: tuple[ca.Function, ...]) -> ca.Function:
        inputs = [ca.MX.sym("stretch", _stretch.size), ca.MX.sym("constants", 1 + PENDULUM_SIZE)]
        switch = ca.Function.conditional(f"{name}_switch", list(functions[:-1]), functions[-1])
        outputs = switch.call([inputs[1][0], inputs[0], inputs[1][1:]])
        return ca.Function(name, inputs, outputs, {"never_inline": True})

    values, slopes = zip(*levels, strict=True)
    return Pair(chosen("many_steps", values), chosen("many_steps_slope", slopes))
