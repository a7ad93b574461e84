"""Directions in which to look for a short way out of somewhere."""

import functools

import numpy as np

from fslp_rt.values import Array


@functools.cache
def level_directions(count: int, step: float = 22.5) -> Array:
    """Unit vectors of `count` level coordinates, `step` degrees apart."""
    turns = np.radians(np.arange(-180.0, 180.0, 180.0 if count == 1 else step))
    return np.column_stack([np.cos(turns), np.sin(turns)]).round(12)[:, :count]


@functools.cache
def directions(count: int) -> Array:
    """With a height too. In the plane they are five degrees apart, so the best is at most 0.1 %
    longer than need be. In space they are ten, and it is 0.8 %."""
    if count == 1:
        turns = np.radians(np.arange(0.0, 360.0, 5.0))
        return np.column_stack([np.sin(turns), np.cos(turns)]).round(12)
    level, tilts = level_directions(count, 10.0), np.radians(np.arange(0.0, 181.0, 10.0))
    rings = [np.column_stack([np.sin(t) * level, np.full(len(level), np.cos(t))]) for t in tilts]
    found = np.vstack(rings).round(12) + 0.0
    return np.asarray(found[np.sort(np.unique(found, axis=0, return_index=True)[1])])
