"""Waypoints in the time-optimal problem. Each is held by the interval that comes nearest to it.

That choice is made anew whenever the problem is posed, so a waypoint can move on by an interval.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.kinematics.interface import Point
from fslp_rt.values import Array

# A path that passes within so many radii is meant to pass there, however near it comes later.
_MEANT = 3.0
# A ball shrinks by at most this share, so that there is still one to aim for.
_MOST_LOST = 0.75


class Ball(NamedTuple):
    """The load must touch it."""

    centre: Point
    radius: float

    def shrunk_for(self, paths: Array) -> "Ball":
        """The largest within this one from which the last of these paths, the true one, would
        still touch this, if it passes as far aside of the first."""
        if paths.shape[1] < 2:
            return self
        planned, true = (
            min(_from_chords(each, self.centre), key=np.linalg.norm) for each in paths[[0, -1]]
        )
        aside = np.linalg.norm(planned - true).item()
        shift = min(aside / 2, _MOST_LOST * self.radius)
        centre = self.centre + shift / (aside or 1.0) * (true - planned)
        return Ball(tuple(centre.tolist()), self.radius - shift)


def room_in_ball(loads: ca.SX, ball: ca.SX) -> ca.SX:
    """About how deep the line through the `loads` gets into `ball`, which is [centre, radius]."""
    centre, radius = ball[:-1], ball[-1]
    points, squares = ca.vertsplit(loads, centre.numel()), []
    for first, last in pairwise(points):
        chord, offset = last - first, centre - first
        share = ca.fmin(ca.fmax(ca.dot(offset, chord) / (ca.sumsqr(chord) + 1e-12), 0), 1)
        squares.append(ca.sumsqr(offset - share * chord))
    return (radius**2 - reduce(ca.fmin, squares)) / (2 * radius)


def chord_distances(loads: Array, point: Point) -> Array:
    """From the point to each line from one of the `loads` to the next."""
    return np.asarray(np.linalg.norm(_from_chords(loads, point), axis=1))


def _from_chords(loads: Array, point: Point) -> Array:
    """The way to the point from the nearest place on each line."""
    chords, offsets = loads[1:] - loads[:-1], point - loads[:-1]
    shares = (np.vecdot(offsets, chords) / (np.vecdot(chords, chords) + 1e-12)).clip(0, 1)
    return np.asarray(offsets - shares[:, None] * chords)


def holding_intervals(loads: Array, balls: Sequence[Ball], count: int) -> list[int]:
    """For each ball another of the `count` intervals that share the `loads`, in order."""
    chords, first, found = (len(loads) - 1) // count, 0, list[int]()
    for later, (centre, radius) in zip(range(len(balls))[::-1], balls, strict=True):
        distances = chord_distances(loads[first : (count - later) * chords + 1], centre)
        is_nearest = distances <= np.append(distances[1:], np.inf)
        is_meant = is_nearest & (distances <= max(_MEANT * radius, distances.min()))
        found.append((first + int(is_meant.argmax())) // chords)
        first = (found[-1] + 1) * chords
    return found
