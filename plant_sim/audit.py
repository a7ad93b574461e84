"""Checks published trajectories against the promise, with the simulator's own physics."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.values import Array, Trajectory
from plant_sim.effort import Effort
from plant_sim.judge import REST_ANGLE, REST_ANGLE_VEL, limit_excess
from plant_sim.mount import Mount
from plant_sim.spherical import across, rope_of
from plant_sim.state import (
    axes_of,
    entries_of,
    load_position,
    magnitude,
    pivot_position,
    world_angles,
)
from plant_sim.world import ROUND_OFF, World

_GRAVITY = 9.81
_STATE_TOLERANCE = 1e-4
_REST_VEL = 0.02

_Rate = Callable[[Array, Array], Array]
"""Of the states, under the controls."""


def audit(
    config: Config, trajectories: Sequence[Trajectory], step: float = 1e-3
) -> list[dict[str, float]]:
    """For each trajectory, what it breaches and by how much. Empty means the promise is kept.

    `u` is integrated from the first state, at steps of at most `step` seconds. If `plant.adapter`
    plays `speed`, so is that, on drives with the trajectory's `gain`. The load may touch
    what is under it where `config.move` lifts it and lands it.
    """
    found = _audit_motions(config, trajectories, step)
    if config.plant.adapter != "speed":
        return found
    played = {k: _as_played(each) for k, each in enumerate(trajectories) if each.speed is not None}
    others = {k: each for k, each in played.items() if not _is_same(each, trajectories[k])}
    for k, more in zip(others, _audit_motions(config, list(others.values()), step), strict=True):
        more.pop("states", None)  # Those are promised of `u`.
        found[k] |= more
    for k, each in played.items():
        found[k] |= _beyond_round_off(_slope_excess(config, each.t, each.u / each.gain))
    return found


def _as_played(trajectory: Trajectory) -> Trajectory:
    """With the first speeds and the accelerations that its setpoints give the drives."""
    assert trajectory.speed is not None
    speeds, x = trajectory.speed * trajectory.gain, trajectory.x.copy()
    x[0, entries_of(x[0]).axis_vels] = speeds[0]
    return replace(trajectory, x=x, u=np.diff(speeds, axis=0) / np.diff(trajectory.t)[:, None])


def _is_same(one: Trajectory, other: Trajectory) -> bool:
    return bool(max(np.abs(one.x[0] - other.x[0]).max(), np.abs(one.u - other.u).max()) < 1e-9)


def _audit_motions(
    config: Config, trajectories: Sequence[Trajectory], step: float
) -> list[dict[str, float]]:
    """All side by side."""
    if not trajectories:
        return []
    counts = [np.ceil(np.diff(each.t) / step).astype(int) for each in trajectories]
    lengths = np.array([count.sum() for count in counts])
    inputs = np.zeros((lengths.max(), len(config.crane.axes) + 1, len(trajectories)))
    for column, (each, count) in enumerate(zip(trajectories, counts, strict=True)):
        pieces = np.column_stack([each.u, np.diff(each.t) / count])
        inputs[: lengths[column], :, column] = pieces.repeat(count, axis=0)
    leans = np.array([(each.lean, each.side_lean) for each in trajectories]).T.copy()
    world, move, offset = World(config), config.move, config.estimator.rope_offset
    starts, mount = np.array([each.x[0] for each in trajectories]).T, world.mount
    if not mount.is_curved:
        model = _in_plane if len(config.crane.axes) == 2 else _in_space
        paths = _integrate(model(leans, offset), starts, inputs)
    else:
        paths = _integrate(
            _on_a_mount(leans, offset, mount), _as_vectors(starts, offset, mount), inputs
        )
        for row in paths:
            row[: len(starts)] = _as_states(row, offset, mount)
        paths = paths[:, : len(starts)]
    for point, is_straight in ((move.start, move.lift or world.has_box), (move.target, move.land)):
        if point and is_straight:
            world.add_column(point)
    return [
        _breaches(config, world, each, paths[: length + 1, :, column], count.cumsum())
        for column, (each, count, length) in enumerate(
            zip(trajectories, counts, lengths, strict=True)
        )
    ]


def _in_plane(leans: Array, rope_offset: float) -> _Rate:
    wind = _GRAVITY * np.tan(leans[0])

    def rate(x: Array, u: Array) -> Array:
        push = np.cos(x[2]) * (u[0] - wind) + 2 * x[4] * x[5] + _GRAVITY * np.sin(x[2])
        return np.concatenate([x[3:], u, (-push / (x[1] + rope_offset))[None]])

    return rate


def _in_space(leans: Array, rope_offset: float) -> _Rate:
    wind = _wind(leans)

    def rate(x: Array, u: Array) -> Array:
        (sine, side_sine), (cosine, side_cosine) = np.sin(x[3:5]), np.cos(x[3:5])
        length, (rope_vel, spin, side_spin) = x[2] + rope_offset, x[7:]
        # The pull that is felt at the pivot: along x and y, and in the plane of `angle`.
        pull_x, pull_y = wind[0] - u[0], wind[1] - u[1]
        around, outward = pull_x * cosine - _GRAVITY * sine, pull_x * sine + _GRAVITY * cosine
        swing = (around / side_cosine - 2 * rope_vel * spin) / length
        swing += 2 * spin * side_spin * side_sine / side_cosine
        side = (pull_y * side_cosine - outward * side_sine - 2 * rope_vel * side_spin) / length
        side -= spin**2 * side_sine * side_cosine
        return np.concatenate([x[5:], u, swing[None], side[None]])

    return rate


def _wind(leans: Array) -> tuple[Array, Array]:
    return _GRAVITY * np.tan(leans[0]), _GRAVITY * np.tan(leans[1]) / np.cos(leans[0])


def _on_a_mount(leans: Array, rope_offset: float, mount: Mount) -> _Rate:
    """Of the axes, their speeds, and the vectors n and p of spherical.py."""
    gravity = np.array([*_wind(leans), np.full(leans.shape[1], -_GRAVITY)])

    def rate(x: Array, u: Array) -> Array:
        along, momentum, (turning, carried) = x[6:9], x[9:], _turning(x, rope_offset, mount)
        pull = (gravity * along + momentum * turning).sum(axis=0)
        return np.concatenate(
            [x[3:6], u, turning, gravity - pull * along - (carried + x[5]) * turning]
        )

    return rate


def _turning(x: Array, rope_offset: float, mount: Mount) -> tuple[Array, Array]:
    """The rate of n, and the pivot's speed along it."""
    pivot = np.array(np.broadcast_arrays(*mount.velocity(list(x[:6]))))
    carried = (pivot * x[6:9]).sum(axis=0)
    return (x[9:] - pivot + carried * x[6:9]) / (x[2] + rope_offset), carried


def _as_vectors(states: Array, rope_offset: float, mount: Mount) -> Array:
    axes, found = axes_of(states), []
    for state in map(tuple, states.T.tolist()):
        along, rate = rope_of(state, mount)
        velocity = np.add(
            mount.velocity(state[:3] + state[5:8]), (state[2] + rope_offset) * np.array(rate)
        )
        found.append(across(*along, *velocity))
    return np.vstack([axes, np.transpose(found)])


def _as_states(x: Array, rope_offset: float, mount: Mount) -> Array:
    (a, b, c), rate = mount.in_frame(
        list(x[:6]), list(x[6:9]), list(_turning(x, rope_offset, mount)[0])
    )
    in_plane = np.hypot(a, c)
    spins = (a * rate[2] - c * rate[0]) / in_plane**2, rate[1] / in_plane
    return np.array([*x[:3], np.arctan2(a, -c), np.arctan2(b, in_plane), *x[3:6], *spins])


def _integrate(rate: _Rate, x: Array, inputs: Array) -> Array:
    paths = np.empty((len(inputs) + 1, *x.shape))
    paths[0] = x
    for index, row in enumerate(inputs, start=1):
        # Kutta's three-eighths rule: of fourth order, and not the controller's.
        u, dt = row[:-1], row[-1]
        first = dt * rate(x, u)
        second = dt * rate(x + first / 3, u)
        third = dt * rate(x - first / 3 + second, u)
        fourth = dt * rate(x + first - second + third, u)
        paths[index] = x = x + (first + 3 * (second + third) + fourth) / 8
    return paths


def _breaches(
    config: Config, world: World, trajectory: Trajectory, path: Array, nodes: np.ndarray
) -> dict[str, float]:
    crane, states, last = config.crane, np.ascontiguousarray(path.T), path[-1]
    pivot, load, entries = (
        pivot_position(states, world.mount),
        load_position(states, world.mount),
        entries_of(last),
    )
    leans = (trajectory.lean, trajectory.side_lean)[: entries.axes - 1]
    unrest = (
        magnitude(world_angles(last, world.mount) - leans) - REST_ANGLE,
        np.abs(last[entries.axis_vels] * crane.machine.arms).max() - _REST_VEL,
        magnitude(last[entries.angle_vels]) - REST_ANGLE_VEL,
    )
    excess = {
        "states": np.abs(path[nodes] - trajectory.x[1:]).max() - _STATE_TOLERANCE,
        **limit_excess(crane, states),
        "load_radius": max(0.0, crane.load_radius - world.clearance(load, crane.load_radius)),
        "rope": world.touches_rope(pivot, load),
        "rest": np.max(unrest),
    }
    # The jerk limits are on what the drives are asked for, which is `u` only if that is played.
    is_asked = config.plant.adapter != "speed" or trajectory.speed is None
    return _beyond_round_off(excess | _slope_excess(config, trajectory.t, trajectory.u, is_asked))


def _beyond_round_off(excess: dict[str, float]) -> dict[str, float]:
    return {name: float(size) for name, size in excess.items() if not size <= ROUND_OFF}


def _slope_excess(
    config: Config, times: Array, controls: Array, with_jerk: bool = True
) -> dict[str, float]:
    axes = config.crane.axes
    steepest = np.abs(controls).max(axis=0) - [axis.max_acc for axis in axes.values()]
    excess = {f"max_{name}_acc": size for name, size in zip(axes, steepest.tolist(), strict=True)}
    if not (with_jerk and any(axis.max_jerk for axis in axes.values())):
        return excess
    effort, t, u = Effort(config), times.tolist(), controls.tolist()
    effort.begin_with(u[0])
    for start, end, slopes in zip(t, [*t[1:], t[-1] + 1], [*u, [0.0] * len(axes)], strict=True):
        effort.note(start, end, slopes, ())
    return excess | dict(
        zip((f"max_{name}_jerk" for name in axes), effort.jerk_excess, strict=True)
    )
