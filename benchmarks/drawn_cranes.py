"""Cranes and sensors drawn at random, so that nothing can be fitted to a few of them.

Speeds and times are drawn in proportion to the longest rope's swing. The ranges take in those of
the four cranes of cranes.py.
"""

import math
from collections.abc import Callable

import numpy as np

from fslp_rt.config import Config, config_from_dict
from fslp_rt.values import Array
from plant_sim.geometry import Polygon
from plant_sim.physics import GRAVITY, pendulum_period

_FASTEST_HOIST = 5.0
_PERIODS_MS = 5.0, 200.0
_MOST_OBSTACLES = 5
# In load radii: how far a gantry crane's obstacles stay from the move's ends, and from one way.
_ROOM = 2.0


def drawn_move(rng: np.random.Generator, **plant: object) -> Config:
    """A move over a wall, either way. `plant` has further keys for the simulator."""
    rope = log_uniform(rng, 0.3, 100.0)
    swing, crane = pendulum_period(rope), limits_for(rng, rope)
    sections = controller_and_sensors(rng, crane, plant)

    radius, half_wall = crane["load_radius"], crane["load_radius"] * rng.uniform(0.1, 2.0)
    reach = half_wall + 2 * radius + crane["max_cart_vel"] * swing * rng.uniform(0.1, 1.2, 2)
    depths, lift = _depths_and_lift(rng, crane)
    top, floor = lift - depths.min() - radius, -1.2 * rope
    ends = [[-reach[0], -depths[0]], [reach[1], -depths[1]]][:: rng.choice((1, -1))]
    wall = [[-half_wall, floor], [half_wall, floor], [half_wall, top], [-half_wall, top]]
    spare = rope * rng.uniform(0.05, 0.3, 2)
    crane["cart_range"] = [-reach[0] - spare[0], reach[1] + spare[1]]
    return _config(rng, sections, crane, ends, [wall])


def drawn_gantry_move(rng: np.random.Generator, **plant: object) -> Config:
    """A move along both travel axes. The first obstacle lies across the straight way, and can be
    passed over. The second stands in it, and reaches above height 0. Up to three more are of
    either sort."""
    rope = log_uniform(rng, 0.3, 100.0)
    swing, crane, second = pendulum_period(rope), limits_for(rng, rope), limits_for(rng, rope)
    crane |= {f"max_gantry_{what}": second[f"max_cart_{what}"] for what in ("vel", "acc")}
    sections, radius = controller_and_sensors(rng, crane, plant), crane["load_radius"]

    speeds = np.array([crane["max_cart_vel"], crane["max_gantry_vel"]])
    reach = 2 * _ROOM * radius + speeds * swing * rng.uniform(0.1, 1.2, 2)
    for axis, half in zip(("cart", "gantry"), reach, strict=True):
        spare = rope * rng.uniform(0.05, 0.3, 2)
        crane[f"{axis}_range"] = [-half - spare[0], half + spare[1]]
    ends, solids = _ends_and_solids(rng, crane, reach, np.asarray, float(reach.max()))
    return _config(rng, sections, crane | {"kind": "gantry"}, ends, solids)


def drawn_tower_move(rng: np.random.Generator, **plant: object) -> Config:
    """Likewise along the jib and round the mast, from any heading. Half of the jibs have a range,
    which may forbid the shorter way round. Half of the others have an encoder that wraps."""
    rope = log_uniform(rng, 0.3, 100.0)
    swing, crane, tip = pendulum_period(rope), limits_for(rng, rope), limits_for(rng, rope)
    sections, room = controller_and_sensors(rng, crane, plant), 2 * _ROOM * crane["load_radius"]

    inner = rope * rng.uniform(0.3, 0.8)
    along = room + crane["max_cart_vel"] * swing * rng.uniform(0.05, 0.5)
    jib = inner + 2 * along + rope * rng.uniform(0.05, 0.3)
    crane["cart_range"] = [inner * rng.uniform(0.2, 0.7), jib]
    crane |= {f"max_slew_{what}": tip[f"max_cart_{what}"] / jib for what in ("vel", "acc")}
    middle, has_range = (inner + along, rng.uniform(-math.pi, math.pi)), bool(rng.integers(2))
    around = room / middle[0] + crane["max_slew_vel"] * swing * rng.uniform(0.1, 2.0)
    around = min(around, (0.7 if has_range else 0.48) * math.pi)
    if has_range:
        crane["slew_range"] = (middle[1] + (around + rng.uniform(0.1, 0.5, 2)) * [-1, 1]).tolist()
    sections["plant"] = {"wrapping_encoder": not has_range and rng.random() < 0.5} | sections[
        "plant"
    ]

    def onto_plan(offsets: Array) -> Array:
        cart, slew = np.transpose(middle + offsets)
        return np.transpose([cart * np.cos(slew), cart * np.sin(slew)])

    reach, longest = np.array([along, around]), max(along, min(around, 1.0) * middle[0])
    ends, solids = _ends_and_solids(rng, crane, reach, onto_plan, longest)
    return _config(rng, sections, crane | {"kind": "slewing"}, ends, solids)


def _ends_and_solids(
    rng: np.random.Generator,
    crane: dict,
    reach: Array,
    onto_plan: Callable[[Array], Array],
    longest: float,
) -> tuple[list, list]:
    """Each travel axis goes by twice its `reach`. `onto_plan` gives x and y for the axes' offsets
    from the move's middle. No obstacle is more than twice as long as `longest`."""
    rope, radius = crane["rope_range"][1], crane["load_radius"]
    target, (depths, lift) = reach * rng.choice((1, -1), 2), _depths_and_lift(rng, crane)
    # One axis and then the other, above the low obstacles, always gets there.
    corner, ends = target * rng.permutation([1, -1]), onto_plan(np.array([-target, target]))
    free_way = onto_plan(np.vstack([np.linspace(end, corner, 200) for end in (-target, target)]))

    solids = []
    for index in range(rng.integers(2, _MOST_OBSTACLES + 1)):
        is_tall = index == 1 or (index > 1 and rng.random() < 0.4)
        while True:
            offset = target * (rng.uniform(-0.5, 0.5) if index < 2 else rng.uniform(-1, 1, 2))
            sides = [2 * radius, 2 * radius if is_tall else longest]
            outline = onto_plan(offset) + _rectangle(rng, sides)
            if (
                Polygon(outline).distance(*(free_way if is_tall else ends).T).min()
                >= _ROOM * radius
            ):
                break
        top = lift * (rng.uniform(0.3, 1.0) if index else 1.0) - depths.min() - radius
        solids.append(_solid(rng, outline, -1.2 * rope, 0.1 * rope if is_tall else top))
    return np.column_stack([ends, -depths]).tolist(), solids


def _rectangle(rng: np.random.Generator, most_halves: list[float]) -> Array:
    """About the origin, along x and y or turned."""
    half = rng.uniform(0.1, 1.0, 2) * rng.permutation(most_halves)
    turn = rng.integers(2) * rng.uniform(0, math.pi)
    rotation = [[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]]
    return np.asarray((half * [[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ rotation)


def _solid(rng: np.random.Generator, outline: Array, floor: float, top: float) -> list:
    """Its sides are upright, or lean inwards."""
    centre, taper = outline.mean(axis=0), min(rng.uniform(0.3, 1.7), 1.0)
    roof = centre + taper * (outline - centre)
    return [[*at, z] for ring, z in ((outline, floor), (roof, float(top))) for at in ring.tolist()]


def _depths_and_lift(rng: np.random.Generator, crane: dict) -> tuple[Array, float]:
    """Of the move's ends, and by how much the higher one must rise to pass over an obstacle."""
    rope = crane["rope_range"][1]
    depths = rope * rng.uniform(0.5, 0.9, 2)
    # The hoist clears it in at most two swings, or a slow one would fill the campaign.
    most = min(0.2 * rope, 2 * pendulum_period(rope) * crane["max_rope_vel"])
    lift = most * rng.uniform(0.3, 1.0)
    return np.minimum(depths, depths.min() + lift), lift


def controller_and_sensors(rng: np.random.Generator, crane: dict, plant: dict) -> dict:
    rope = crane["rope_range"][1]
    period_ms = 1e3 * pendulum_period(rope) * log_uniform(rng, 1 / 400, 1 / 40)
    period_ms = float(np.clip(period_ms, *_PERIODS_MS))
    true, declared = _sensors(rng, rope, crane["max_cart_vel"])
    controller = {"period_ms": period_ms, "deadline_ms": period_ms / 2}
    return {"controller": controller, "estimator": declared, "plant": true | plant}


def _config(
    rng: np.random.Generator, sections: dict, crane: dict, ends: list, obstacles: list
) -> Config:
    return config_from_dict(
        sections
        | {
            "crane": crane,
            "move": {"start": ends[0], "target": ends[1]},
            "obstacles": [{"vertices": vertices} for vertices in obstacles],
            "plant": {"seed": int(rng.integers(2**31))} | sections["plant"],
        }
    )


def limits_for(rng: np.random.Generator, rope: float) -> dict:
    swing, speed = pendulum_period(rope), math.sqrt(GRAVITY * rope)
    cart = speed * log_uniform(rng, 0.04, 0.2)
    hoist = min(speed * log_uniform(rng, 0.02, 0.3), _FASTEST_HOIST)
    return {
        "rope_range": [rope * rng.uniform(0.02, 0.2), rope],
        "max_angle": log_uniform(rng, 0.1, 0.75),
        "load_radius": rope * rng.uniform(0.02, 0.075),
        "max_cart_vel": cart,
        "max_rope_vel": hoist,
        "max_cart_acc": cart / (swing * log_uniform(rng, 0.025, 0.45)),
        # A hoist that lets the load fall would slacken the rope.
        "max_rope_acc": min(hoist / (swing * log_uniform(rng, 0.015, 0.25)), GRAVITY / 2),
    }


def _sensors(rng: np.random.Generator, rope: float, top_speed: float) -> tuple[dict, dict]:
    """The simulator's keys, and the estimator's. Each noise spans two decades, and is declared."""
    largest = {
        "position_noise": 3e-3 * math.sqrt(rope),
        "angle_noise": 3e-3,
        "velocity_noise": 0.02 * top_speed,
        "angle_vel_noise": 6e-3 * math.sqrt(GRAVITY / rope),
    }
    true: dict = {name: log_uniform(rng, most / 100, most) for name, most in largest.items()}
    declared = dict(true)
    for sensor in ("position", "angle"):
        if rng.integers(2):  # It counts in steps, and its own noise may be well below one.
            true[f"{sensor}_resolution"] = count = true[f"{sensor}_noise"] * math.sqrt(12)
            true[f"{sensor}_noise"] *= log_uniform(rng, 0.1, 1.0)
            declared[f"{sensor}_noise"] = math.hypot(true[f"{sensor}_noise"], count / math.sqrt(12))
    return true | {"positions_only": bool(rng.integers(2))}, declared


def log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))
