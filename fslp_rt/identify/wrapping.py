"""Joins up an angle that wraps around, as from 359° to 0°, in whatever unit it is."""

import math

import numpy as np

from fslp_rt.values import Array

# Radians, degrees and their parts, and the counts of binary encoders and registers.
_USUAL_TURNS = (math.tau, 1e3 * math.tau, 360.0, 3600.0, 36000.0, *(2.0**k for k in range(8, 33)))
# The readings may stop short of a turn's ends by this share of it.
_SHORTFALL = 0.01
# In brisk steps: a wrap jumps by at least the first, and by at most the second once it is undone.
_LEAST_JUMP, _MOST_LEFT = 20, 3


def turn_of(values: Array) -> float | None:
    """After how much the readings wrap around, if they do."""
    span, steps = float(np.ptp(values)), np.abs(np.diff(values))
    is_jump = steps > span / 2
    if not is_jump.any() or not len(others := steps[~is_jump & (steps > 0)]):
        return None
    near = (each for each in _USUAL_TURNS if (1 - _SHORTFALL) * each <= span <= each * (1 + 1e-6))
    turn, brisk = next(near, span), np.quantile(others, 0.9)
    # A stray sample jumps too, but from anywhere in the swing and not just from the range's end.
    is_seamless = np.median(turn - steps[is_jump]) <= _MOST_LEFT * brisk
    return turn if is_seamless and turn >= _LEAST_JUMP * brisk else None


def joined(values: Array, turn: float) -> Array:
    """The upper readings, taken a turn back to lie beside the lower ones."""
    return np.where(values > values.min() + turn / 2, values - turn, values)
