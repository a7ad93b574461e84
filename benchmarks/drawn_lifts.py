"""Whole lifts on drawn cranes: a box is lifted off one stand, over a wall, and onto another."""

import numpy as np

from benchmarks.drawn_cranes import controller_and_sensors, limits_for, log_uniform
from fslp_rt.config import Config, config_from_dict
from fslp_rt.config.convert import plain_values
from plant_sim.physics import pendulum_period

# In arrival distances: how far the target lies below the touch, so that the rope goes slack.
_OVERRUN = 0.5


def drawn_lift(rng: np.random.Generator, dimensions: int, **plant: object) -> Config:
    """Half of them land in a slot, and a third pass one or two waypoints."""
    rope = log_uniform(rng, 0.3, 100.0)
    swing, crane, second = pendulum_period(rope), limits_for(rng, rope), limits_for(rng, rope)
    speeds = np.array([crane["max_cart_vel"], second["max_cart_vel"]][: dimensions - 1])
    if dimensions == 3:
        crane |= {f"max_gantry_{what}": second[f"max_cart_{what}"] for what in ("vel", "acc")}
        crane |= {"kind": "gantry", "gantry_range": [0, 1]}
    sections = controller_and_sensors(rng, crane, plant) | {"crane": crane}
    distance = config_from_dict(sections).arrival_bounds.distance

    gap = max(crane["load_radius"] / 3, 2 * distance)
    half = rope * np.append(rng.uniform(0.02, 0.12, dimensions - 1), rng.uniform(0.01, 0.04))
    drop = half[-1] * rng.uniform(1.0, 2.5)
    lift, land = gap * rng.uniform(1.5, 2.5, 2)
    # The hoist clears each obstacle in at most two swings, or a slow one would fill the campaign.
    most = min(0.12 * rope, 2 * swing * crane["max_rope_vel"])
    depths = rope * rng.uniform(0.7, 0.85) + most * rng.uniform(0, 0.5, 2)
    bottoms, floor = -depths - drop - half[-1], -1.3 * rope
    wall_top = bottoms.max() + most * rng.uniform(0.3, 1.0)

    wall, room = gap * rng.uniform(0.5, 3.0), gap + distance * rng.uniform(2.0, 6.0)
    reach = wall + 2 * room + 2 * half[:-1] + speeds * swing * rng.uniform(0.1, 1.0, len(speeds))
    spots = np.outer([-1, 1], reach * rng.choice((1, -1), len(speeds)))
    for axis, each in zip(("cart", "gantry"), reach, strict=False):
        spare = rope * rng.uniform(0.05, 0.3, 2)
        crane[f"{axis}_range"] = [-each - spare[0], each + spare[1]]

    def block(spot: np.ndarray, extent: np.ndarray, top: float) -> dict:
        return {"box": [[*(spot - extent).tolist(), floor], [*(spot + extent).tolist(), top]]}

    obstacles = [block(0 * reach, np.append(wall, reach[1:]), wall_top)]
    obstacles += [block(spot, half[:-1], top) for spot, top in zip(spots, bottoms, strict=True)]
    if rng.integers(2):
        aside = np.eye(len(speeds))[0] * (1.5 * half[0] + room)
        extent, top = np.append(half[0] / 2, half[1:-1]), (bottoms[1] + wall_top) / 2
        obstacles += [block(spots[1] + side * aside, extent, top) for side in (-1, 1)]

    over = wall_top + half[-1] + drop + 2 * gap
    via = [
        {
            "point": [*(spots[1] * (share + rng.uniform(-0.2, 0.2, len(speeds)))).tolist(), over],
            "within": gap * rng.uniform(1.0, 3.0),
        }
        for share in (-0.4, 0.4)[: max(rng.integers(-3, 3), 0)]
    ]
    start, target = np.column_stack([spots, -depths - [0, _OVERRUN * distance]]).tolist()
    crane |= {"load_radius": gap, "load_size": (2 * half).tolist(), "load_drop": drop}
    move = {"start": start, "target": target, "lift": lift, "land": land, "via": via}
    sections["plant"] |= {"seed": int(rng.integers(2**31)), "slack_angle": rng.uniform(-0.1, 0.1)}
    return config_from_dict(plain_values(sections | {"move": move, "obstacles": obstacles}))
