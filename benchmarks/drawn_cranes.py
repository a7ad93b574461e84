"""Cranes and sensors drawn at random, so that nothing can be fitted to a few of them.

Speeds and times are drawn in proportion to the longest rope's swing. The ranges take in those of
the four cranes of cranes.py.
"""

import math

import numpy as np

from fslp_rt.config import Config, config_from_dict
from plant_sim.physics import GRAVITY, pendulum_period

_FASTEST_HOIST = 5.0
_PERIODS_MS = 5.0, 200.0


def drawn_move(rng: np.random.Generator, **plant: object) -> Config:
    """A move over a wall, either way. `plant` has further keys for the simulator."""
    rope = _log_uniform(rng, 0.3, 100.0)
    swing, crane = pendulum_period(rope), _limits(rng, rope)
    period_ms = float(np.clip(1e3 * swing * _log_uniform(rng, 1 / 400, 1 / 40), *_PERIODS_MS))
    true, declared = _sensors(rng, rope, crane["max_cart_vel"])

    radius, half_wall = crane["load_radius"], crane["load_radius"] * rng.uniform(0.1, 2.0)
    reach = half_wall + 2 * radius + crane["max_cart_vel"] * swing * rng.uniform(0.1, 1.2, 2)
    depths = rope * rng.uniform(0.5, 0.9, 2)
    # The hoist clears the wall in at most two swings, or a slow one would fill the campaign.
    lift = min(0.2 * rope, 2 * swing * crane["max_rope_vel"]) * rng.uniform(0.3, 1.0)
    depths = np.minimum(depths, depths.min() + lift)
    top, floor = lift - depths.min() - radius, -1.2 * rope
    ends = [[-reach[0], -depths[0]], [reach[1], -depths[1]]][:: rng.choice((1, -1))]
    wall = [[-half_wall, floor], [half_wall, floor], [half_wall, top], [-half_wall, top]]
    spare = rope * rng.uniform(0.05, 0.3, 2)
    crane["cart_range"] = [-reach[0] - spare[0], reach[1] + spare[1]]
    return config_from_dict(
        {
            "crane": crane,
            "move": {"start": ends[0], "target": ends[1]},
            "obstacles": [{"vertices": wall}],
            "controller": {"period_ms": period_ms, "deadline_ms": period_ms / 2},
            "estimator": declared,
            "plant": {**true, "seed": int(rng.integers(2**31)), **plant},
        }
    )


def _limits(rng: np.random.Generator, rope: float) -> dict:
    swing, speed = pendulum_period(rope), math.sqrt(GRAVITY * rope)
    cart = speed * _log_uniform(rng, 0.04, 0.2)
    hoist = min(speed * _log_uniform(rng, 0.02, 0.3), _FASTEST_HOIST)
    return {
        "rope_range": [rope * rng.uniform(0.02, 0.2), rope],
        "max_angle": _log_uniform(rng, 0.1, 0.75),
        "load_radius": rope * rng.uniform(0.02, 0.075),
        "max_cart_vel": cart,
        "max_rope_vel": hoist,
        "max_cart_acc": cart / (swing * _log_uniform(rng, 0.025, 0.45)),
        # A hoist that lets the load fall would slacken the rope.
        "max_rope_acc": min(hoist / (swing * _log_uniform(rng, 0.015, 0.25)), GRAVITY / 2),
    }


def _sensors(rng: np.random.Generator, rope: float, top_speed: float) -> tuple[dict, dict]:
    """The simulator's keys, and the estimator's. Each noise spans two decades, and is declared."""
    largest = {
        "position_noise": 3e-3 * math.sqrt(rope),
        "angle_noise": 3e-3,
        "velocity_noise": 0.02 * top_speed,
        "angle_vel_noise": 6e-3 * math.sqrt(GRAVITY / rope),
    }
    true: dict = {name: _log_uniform(rng, most / 100, most) for name, most in largest.items()}
    declared = dict(true)
    for sensor in ("position", "angle"):
        if rng.integers(2):  # It counts in steps, and its own noise may be well below one.
            true[f"{sensor}_resolution"] = count = true[f"{sensor}_noise"] * math.sqrt(12)
            true[f"{sensor}_noise"] *= _log_uniform(rng, 0.1, 1.0)
            declared[f"{sensor}_noise"] = math.hypot(true[f"{sensor}_noise"], count / math.sqrt(12))
    return true | {"positions_only": bool(rng.integers(2))}, declared


def _log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))
