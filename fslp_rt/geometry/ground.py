"""What is under a load: whether it rests, where it may be set down, and the shaft above that."""

from typing import NamedTuple

import numpy as np

from fslp_rt.config.kinds import in_words
from fslp_rt.geometry.scene import TOUCH, Scene
from fslp_rt.geometry.shafts import Shaft
from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array, RefusedError

# A load is over a face if lifting it frees it at this rate or more: a slope of up to 60 degrees.
_LEAST_RATE = 0.5
# Heights at which a shaft is tried for what stands beside it. The check finds what lies between.
_HEIGHTS = 9


class _Supports(NamedTuple):
    """The obstacles under a load, in whose margins it is."""

    indices: np.ndarray
    gaps: Array
    """How far it is from touching each."""
    to_touch: Array
    to_clear: Array
    """How far up it no longer reaches into each, and is out of its margin."""


def _supports(scene: Scene, point: Point) -> _Supports:
    radius, step = scene.load_radius, scene.rest.distance
    reach = max(radius, step)
    distances = scene.shapes.distances(point, reach)
    near = np.flatnonzero(distances < reach - TOUCH)
    if not len(near):
        return _Supports(near, *np.zeros((3, 0)))
    distances, gaps = distances[near], distances[near] - (0.0 if scene.has_box else radius)
    rates = (scene.shapes.distances(raised(point, step), reach + step)[near] - distances) / step
    # One whose top is no higher than the load's bottom is under it too, as a floor's next tile is.
    over_top = point[-1] - scene.shapes.packed.boxes[near, -1]
    is_over, rates = rates >= _LEAST_RATE, np.maximum(rates, _LEAST_RATE)
    to_clear = np.where(is_over, (radius - distances) / rates, radius - over_top)
    found = _Supports(near, gaps, np.where(is_over, -gaps / rates, 0.0), to_clear)
    return _Supports(*(each[is_over | (over_top >= -step)] for each in found))


def rests(scene: Scene, point: Point) -> bool:
    """A box that stands still there is within the arrival distance of an obstacle's top."""
    return scene.has_box and bool((_supports(scene, point).gaps <= scene.rest.distance).any())


def shaft_over(scene: Scene, foot: Point, rise: float, pad: float, run_up: float) -> Shaft:
    """It is longer than `rise` where it must be, to end `pad` above its supports' margins. The
    hoist gets `run_up` more, in which to brake."""
    found, distance = _supports(scene, foot), scene.rest.distance
    touch = foot[-1] + float(found.to_touch.max(initial=0.0))
    cleared = foot[-1] + float((found.to_clear + pad).max(initial=0.0))
    top, supports = max(touch + rise, cleared) + run_up, tuple(found.indices.tolist())
    return Shaft(foot, rise, touch, top, supports, scene.load_radius + distance, distance)


def check_landing(scene: Scene, shaft: Shaft, name: str) -> None:
    """Raise `RefusedError` unless the load can be lowered down it, to the foot that has `name`."""
    subject, found = f"{name} {in_words(shaft.foot)}", _supports(scene, shaft.foot)
    for index, gap in zip(found.indices.tolist(), found.gaps.tolist(), strict=True):
        if gap < -shaft.depth:
            raise RefusedError(
                f"{subject} would put the load {-gap:.4g} m into obstacle {index + 1}: it may be "
                f"at most {shaft.depth:.3g} m lower than where it touches (arrival.distance)"
            )
    for rise in np.linspace(0.0, shaft.top - shaft.foot[-1], _HEIGHTS).tolist():
        distances = scene.shapes.distances(raised(shaft.foot, rise), scene.load_radius)
        distances[list(shaft.supports)] = np.inf
        if distances.min(initial=np.inf) < scene.load_radius - TOUCH:
            raise RefusedError(
                f"on its way down to {subject} the load would come within "
                f"{max(distances.min(), 0.0):.4g} m of obstacle {distances.argmin() + 1}: it must "
                f"stay {scene.load_radius:g} m away (crane.load_radius)"
            )
    scene.check_point((*shaft.foot[:-1], shaft.top), "the point from which to land,")


def raised(point: Point, by: float) -> Point:
    return *point[:-1], point[-1] + by
