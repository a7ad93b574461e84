"""Where the load and its pivot are, for rows of states, or of only their coordinates."""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import Kind
from fslp_rt.kinematics.interface import Scalar
from fslp_rt.machine.kinds import kind_of_state, layout_of
from fslp_rt.machine.motion import Motion
from fslp_rt.values import Array, Trajectory

_POINTS_PER_INTERVAL = 8


def pivot_path(kind: Kind, states: Array) -> Array:
    """The points (n, dimensions) from which the rope hangs."""
    pivots = kind.kinematics.pivot(list(states[:, : kind.dimensions].T))
    return _points(kind, pivots, len(states))


def payload_path(kind: Kind, states: Array) -> Array:
    """The load's points (n, dimensions)."""
    layout = layout_of(kind)
    angle, side = [*states[:, layout.angles].T, np.zeros(len(states))][:2]
    along = np.sin(angle) * np.cos(side), np.sin(side), -np.cos(angle) * np.cos(side)
    frame = kind.kinematics.frame(list(states[:, layout.axis_pos].T))
    direction = [sum(a * b for a, b in zip(row, along, strict=True)) for row in frame]
    return pivot_path(kind, states) + states[:, [layout.rope]] * _points(
        kind, direction, len(states)
    )


def _points(kind: Kind, coordinates: Sequence[Scalar], count: int) -> Array:
    *level, height = (np.broadcast_to(each, count) for each in coordinates)
    return np.column_stack([*level[: kind.dimensions - 1], height])


def carrier_of(crane: CraneConfig, place: Array) -> Array:
    """The points of what carries the pivot, for a picture. A bridge spans the first axis's
    range. A jib or a boom starts on the axis of the turn, and a boom is taken to start at z = 0."""
    machine = crane.machine
    axis = next((k for k in range(len(place) - 1) if k not in machine.wrapping), 0)
    places = np.tile(place, (2, 1))
    places[:, axis] = machine.spans[axis]
    ends = machine.pivots(places)
    if not machine.wrapping:
        return ends
    places = np.tile(place, (2, 1))
    places[1, machine.wrapping[0]] += np.pi
    pivot, opposite = machine.pivots(places)
    is_level = np.ptp(machine.reach[-1]) == 0
    foot = [*(pivot + opposite)[:2] / 2, pivot[2] if is_level else 0.0]
    return np.array([foot, max(ends, key=lambda end: math.dist(end, foot)) if is_level else pivot])


def whole_angle(kind: Kind, states: Array) -> Array:
    """The rope's angle from the vertical, which `max_angle` bounds."""
    return np.arccos(np.cos(states[:, layout_of(kind).angles]).prod(axis=1))


def between_nodes(motion: Motion | Trajectory, times: Array | None = None) -> Array:
    """The coordinates at `times`, or densely: cubics through the nodes and their speeds."""
    t, layout = motion.t, layout_of(kind_of_state(motion.x[0]))
    places, speeds = motion.x[:, layout.positions], motion.x[:, layout.speeds]
    if times is None:
        steps = np.linspace(0, len(t) - 1, _POINTS_PER_INTERVAL * (len(t) - 1) + 1)
        times = np.interp(steps, np.arange(len(t)), t)
    k = np.clip(t.searchsorted(times, "right") - 1, 0, len(t) - 2)
    h = np.maximum(t[k + 1] - t[k], 1e-12)[:, None]
    s = (times - t[k])[:, None] / h
    bend = s * (1 - s) * h * ((1 - s) * speeds[k] - s * speeds[k + 1])
    positions: Array = places[k] + s**2 * (3 - 2 * s) * (places[k + 1] - places[k]) + bend
    return positions
