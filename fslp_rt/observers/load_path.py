"""Where the load and its pivot are, for rows of states, or of only their coordinates."""

import numpy as np

from fslp_rt.config.kinds import Kind
from fslp_rt.machine.kinds import kind_of_state, layout_of
from fslp_rt.machine.motion import Motion
from fslp_rt.values import Array, Trajectory

_POINTS_PER_INTERVAL = 8


def pivot_path(kind: Kind, states: Array) -> Array:
    """The points (n, dimensions) from which the rope hangs."""
    return np.column_stack([states[:, layout_of(kind).travel], np.zeros(len(states))])


def payload_path(kind: Kind, states: Array) -> Array:
    """The load's points (n, dimensions)."""
    layout = layout_of(kind)
    angle, side = [*states[:, layout.angles].T, np.zeros(len(states))][:2]
    level = [np.sin(angle) * np.cos(side), np.sin(side)][: layout.sway_count]
    direction = np.column_stack([*level, -np.cos(angle) * np.cos(side)])
    return pivot_path(kind, states) + states[:, [layout.rope]] * direction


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
