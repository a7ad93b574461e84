"""Where a load cannot go because of one solid, as seen from above."""

import functools
import math
from typing import NamedTuple

import numpy as np

from fslp_rt.config.kinds import GANTRY
from fslp_rt.geometry.space.solid import Solid
from fslp_rt.values import Array

# A footprint has a side every eighth of a turn, and more along the solid's longest edges.
_EVEN_SIDES, _OWN_DIRECTIONS = 8, 4
_SIDES = _EVEN_SIDES + 2 * _OWN_DIRECTIONS
_SAME_DIRECTION = math.radians(2)
EXCESS = 1 / math.cos(math.pi / _EVEN_SIDES + _SAME_DIRECTION) - 1
"""The share of the margin by which a footprint is too large at a sharp corner."""


class Footprint(NamedTuple):
    """A convex polygon: the spots with `normals @ spot < offsets`. The last side is repeated, so
    that all footprints have as many."""

    normals: Array
    offsets: Array
    corners: Array
    """For each: its spot, and the normals of its two sides."""


def footprint_of(solid: Solid, above: float, margin: float) -> Footprint:
    """Of the part of `solid` that lies between the height `above` and the pivot's, grown by
    `margin`."""
    heights = np.array([[above], [0.0]])
    rises = solid.alongs[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = (heights - solid.starts[:, 2]) / rises
    _, cut = np.nonzero(is_cut := (cuts > 0) & (cuts < solid.lengths))
    within = solid.vertices[(solid.vertices[:, 2] >= above) & (solid.vertices[:, 2] <= 0)]
    points = np.vstack([within, solid.starts[cut] + cuts[is_cut, None] * solid.alongs[cut]])

    normals, following, turns = _sides(solid)
    offsets = (points[:, :2] @ normals.T).max(axis=0) + margin
    slides = (offsets[following] - offsets * np.cos(turns)) / np.sin(turns)
    spots = offsets[:, None] * normals + slides[:, None] * normals[:, ::-1] * [-1, 1]
    padded = np.minimum(np.arange(_SIDES), len(normals) - 1)
    corners = np.stack([spots, normals, normals[following]], axis=1)
    return Footprint(normals[padded], offsets[padded], corners)


@functools.lru_cache(maxsize=2 * GANTRY.most_obstacles)
def _sides(solid: Solid) -> tuple[Array, np.ndarray, Array]:
    """Their normals in order round the polygon, the index of the next, and the turn to it."""
    x, y, _ = solid.alongs.T
    runs, angles = np.hypot(x, y) * solid.lengths, list[float]()
    own = (np.arctan2(y, x) + math.pi / 2)[np.argsort(-runs)[: np.count_nonzero(runs > 1e-9)]]
    even = math.tau / _EVEN_SIDES * np.arange(_EVEN_SIDES // 2)
    for wanted, most in ((own, _OWN_DIRECTIONS), (even, _SIDES // 2)):
        for angle in wanted.tolist():
            if len(angles) == most:
                break
            if all(abs(math.remainder(angle - each, math.pi)) > _SAME_DIRECTION for each in angles):
                angles.append(angle % math.pi)
    ordered = np.sort(np.append(angles, np.add(angles, math.pi)))
    following = np.roll(np.arange(len(ordered)), -1)
    normals = np.column_stack([np.cos(ordered), np.sin(ordered)])
    return normals, following, (ordered[following] - ordered) % math.tau
