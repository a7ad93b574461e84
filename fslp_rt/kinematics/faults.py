"""Tests a machine's kinematics all over its ranges. Each fault names a method and a place."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.values import Array

_ROUND_OFF = 1e-6
# Where the axes move the pivot by less than this share of the most, in some level direction, the
# drives have next to no hold on the sway.
_LEAST_LEVERAGE = 1e-3
# Over a step, a smooth function's second difference falls with the step's square: to a quarter for
# each halving. At a kink it falls to a half, and at a jump not at all.
_HALVINGS, _SMOOTH_FALL = 8, 3.0

Test = Callable[[Mechanism, Array], Iterator[str]]


def first_fault(machine: Mechanism, count: int, tests: list[Test] | None = None) -> str:
    """On a grid of `count` places along each axis, or "". Each test relies on those before."""
    with np.errstate(all="ignore"):
        faults = (
            each for test in tests or TESTS.values() for each in test(machine, machine.grid(count))
        )
        return next(faults, "")


def _values(machine: Mechanism, places: Array) -> Iterator[str]:
    others = {"the rope": places * [1.0, 1.0, 0.5]}
    for k in machine.wrapping:
        others[f"a whole turn of {machine.axes[k].name}"] = places + math.tau * np.eye(3)[k]
    for method, function in _methods(machine).items():
        values = function(places)
        for at in _worst(machine, places, ~np.isfinite(values)):
            yield f"{method} is not finite at {at}"
        for cause, other in others.items():
            for at in _worst(machine, places, np.abs(function(other) - values)):
                yield f"{method} changes with {cause} at {at}, and must not"
    frames = machine.frames(places)
    cos, sin = frames[:, 0, 0], frames[:, 1, 0]
    level = np.column_stack([cos, -sin, 0 * cos, sin, cos, 0 * cos, 0 * cos, 0 * cos, 1 + 0 * cos])
    errors = np.column_stack([frames.reshape(-1, 9) - level, np.hypot(cos, sin) - 1])
    for at in _worst(machine, places, np.abs(errors)):
        yield f"frame is no rotation about z at {at}"


def _smoothness(machine: Mechanism, places: Array) -> Iterator[str]:
    """Closes in on the sharpest bend between each two neighbours of the grid."""
    count, rows = math.isqrt(len(places)), np.arange(len(places))
    for method, function in _methods(machine).items():
        for k, (low, high) in enumerate(machine.spans[:-1]):
            step = (high - low) / (count - 1) * np.eye(3)[k]
            middles, bends = places.copy(), []
            for _ in range(2 * _HALVINGS):
                middles[:, k] = middles[:, k].clip(low + step[k], high - step[k])
                step = step / 2
                line = np.array([function(middles + n * step) for n in range(-2, 3)])
                second = np.abs(np.diff(line, 2, axis=0)).max(axis=-1)
                sharpest = second.argmax(axis=0)
                middles += (sharpest - 1)[:, None] * step
                bends.append(second[sharpest, rows])
            round_off = 1e3 * np.spacing(np.abs(function(places)).max())
            allowed = bends[-1 - _HALVINGS] / _SMOOTH_FALL**_HALVINGS + round_off
            for at in _worst(machine, middles, ~(bends[-1] <= allowed)):
                yield f"{method} has a kink or a jump along {machine.axes[k].name} near {at}"


def _singular_places(machine: Mechanism, places: Array) -> Iterator[str]:
    slopes = machine.slopes(places)[:, :2, :2] / machine.arms[:2]
    leverage, signs = np.linalg.svd(slopes, compute_uv=False)[:, -1], np.linalg.det(slopes) > 0
    if signs.any() != signs.all() or leverage.min() < _LEAST_LEVERAGE:
        keys = " or ".join(f"crane.{axis.name}_range" for axis in machine.axes[:-1])
        yield (
            f"pivot is singular near {_in_words(machine, places[leverage.argmin()])}: the axes "
            f"cannot move it in every level direction there; narrow {keys}"
        )


def _inverse(machine: Mechanism, places: Array) -> Iterator[str]:
    points = machine.pivots(places) - places[:, -1:] * [0.0, 0.0, 1.0]
    for place, point in zip(places, map(tuple, points.tolist()), strict=True):
        try:
            found = machine.kinematics.axes_over(point)
            if len(found) != len(place):
                said = f"returns {len(found)} numbers"
            else:
                errors = np.subtract(found, place)
                errors[machine.wrapping] = (errors[machine.wrapping] + math.pi) % math.tau - math.pi
                if np.abs(errors * machine.arms).max() <= _ROUND_OFF * max(machine.arms):
                    continue
                said = f"gives {_in_words(machine, np.array(found))}"
        except Exception as error:
            said = f"raises {type(error).__name__}: {error}"
        at = ", ".join(f"{each:z.4g}" for each in point)
        yield (
            f"axes_over does not invert pivot: for the point ({at}) it {said}, "
            f"but the load hangs there at {_in_words(machine, place)}"
        )


TESTS: dict[str, Test] = {
    "values": _values,
    "smoothness": _smoothness,
    "singular places": _singular_places,
    "inverse": _inverse,
}


def _methods(machine: Mechanism) -> dict[str, Callable[[Array], Array]]:
    return {"pivot": machine.pivots, "frame": lambda at: machine.frames(at).reshape(len(at), -1)}


def _worst(machine: Mechanism, places: Array, errors: np.ndarray) -> list[str]:
    """The place whose row of `errors` is largest, if that is more than round-off."""
    sizes = errors.reshape(len(places), -1).max(axis=1)
    return [] if sizes.max() <= _ROUND_OFF else [_in_words(machine, places[sizes.argmax()])]


def _in_words(machine: Mechanism, place: Array) -> str:
    return ", ".join(f"{a.name} = {q:z.4g}" for a, q in zip(machine.axes, place, strict=True))
