"""Checks published trajectories against the promise, with the simulator's own physics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.values import Array, Trajectory
from plant_sim.effort import Effort
from plant_sim.geometry import Polygon
from plant_sim.judge import ROUND_OFF

_GRAVITY = 9.81
_STATE_TOLERANCE = 1e-4
_REST = np.array([0.01, 0.02, 0.02, 0.05])


def audit(
    config: Config, trajectories: Sequence[Trajectory], step: float = 1e-3
) -> list[dict[str, float]]:
    """For each trajectory, what it breaches and by how much. Empty means the promise is kept.

    `u` is integrated from the first state, at steps of at most `step` seconds. If `plant.adapter`
    plays `speed`, so is that, on drives with the trajectory's `gain`.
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
    x[0, 3:5] = speeds[0]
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
    inputs = np.zeros((lengths.max(), 3, len(trajectories)))
    for column, (each, count) in enumerate(zip(trajectories, counts, strict=True)):
        pieces = np.column_stack([each.u, np.diff(each.t) / count])
        inputs[: lengths[column], :, column] = pieces.repeat(count, axis=0)
    leans = np.array([each.lean for each in trajectories])
    paths = _integrate(
        np.array([each.x[0] for each in trajectories]).T,
        inputs,
        leans,
        config.estimator.rope_offset,
    )
    polygons = [Polygon(obstacle.vertices) for obstacle in config.obstacles]
    return [
        _breaches(config, polygons, each, paths[: length + 1, :, column], count.cumsum())
        for column, (each, count, length) in enumerate(
            zip(trajectories, counts, lengths, strict=True)
        )
    ]


def _integrate(x: Array, inputs: Array, leans: Array, rope_offset: float) -> Array:
    wind = _GRAVITY * np.tan(leans)

    def rate(x: Array, u: Array) -> Array:
        push = np.cos(x[2]) * (u[0] - wind) + 2 * x[4] * x[5] + _GRAVITY * np.sin(x[2])
        return np.concatenate([x[3:], u, (-push / (x[1] + rope_offset))[None]])

    paths = np.empty((len(inputs) + 1, *x.shape))
    paths[0] = x
    for index, row in enumerate(inputs, start=1):
        # Kutta's three-eighths rule: of fourth order, and not the controller's.
        u, dt = row[:2], row[2]
        first = dt * rate(x, u)
        second = dt * rate(x + first / 3, u)
        third = dt * rate(x - first / 3 + second, u)
        fourth = dt * rate(x + first - second + third, u)
        paths[index] = x = x + (first + 3 * (second + third) + fourth) / 8
    return paths


def _breaches(
    config: Config, polygons: list[Polygon], trajectory: Trajectory, path: Array, nodes: np.ndarray
) -> dict[str, float]:
    crane = config.crane
    cart, rope, angle, cart_vel, rope_vel, _ = np.ascontiguousarray(path.T)
    x, y = cart + rope * np.sin(angle), -rope * np.cos(angle)
    box = min(x.min(), cart.min()), y.min(), max(x.max(), cart.max()), 0.0
    near = [polygon for polygon in polygons if polygon.gap_to_box(*box) <= crane.load_radius]
    excess = {
        "states": np.abs(path[nodes] - trajectory.x[1:]).max() - _STATE_TOLERANCE,
        "cart_range": max(crane.cart_range[0] - cart.min(), cart.max() - crane.cart_range[1]),
        "rope_range": max(crane.rope_range[0] - rope.min(), rope.max() - crane.rope_range[1]),
        "max_angle": np.abs(angle).max() - crane.max_angle,
        "max_cart_vel": np.abs(cart_vel).max() - crane.max_cart_vel,
        "max_rope_vel": np.abs(rope_vel).max() - crane.max_rope_vel,
        "load_radius": max([0.0, *(crane.load_radius - p.distance(x, y).min() for p in near)]),
        "rope": any(p.crossed_by(cart, np.zeros_like(cart), x, y, ROUND_OFF) for p in near),
        "rest": (np.abs(path[-1, 2:] - [trajectory.lean, 0, 0, 0]) - _REST).max(),
    }
    # The jerk limits are on what the drives are asked for, which is `u` only if that is played.
    is_asked = config.plant.adapter != "speed" or trajectory.speed is None
    return _beyond_round_off(excess | _slope_excess(config, trajectory.t, trajectory.u, is_asked))


def _beyond_round_off(excess: dict[str, float]) -> dict[str, float]:
    return {name: float(size) for name, size in excess.items() if not size <= ROUND_OFF}


def _slope_excess(
    config: Config, times: Array, controls: Array, with_jerk: bool = True
) -> dict[str, float]:
    crane = config.crane
    steepest = np.abs(controls).max(axis=0) - [crane.max_cart_acc, crane.max_rope_acc]
    excess = dict(zip(("max_cart_acc", "max_rope_acc"), steepest.tolist(), strict=True))
    if not (with_jerk and (crane.max_cart_jerk or crane.max_rope_jerk)):
        return excess
    effort, t, u = Effort(config), times.tolist(), controls.tolist()
    effort.begin_with(u[0])
    for start, end, slopes in zip(t, [*t[1:], t[-1] + 1], [*u, [0.0, 0.0]], strict=True):
        effort.note(start, end, slopes, ())
    return excess | dict(zip(("max_cart_jerk", "max_rope_jerk"), effort.jerk_excess, strict=True))
