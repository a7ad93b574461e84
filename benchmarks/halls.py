"""Seeded moves of the two gantry cranes in configs/, among boxes that stand on the floor."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fslp_rt.config import Config, load_config
from fslp_rt.config.control import ControllerConfig, MoveConfig, ObstacleConfig
from fslp_rt.config.solid import box_vertices
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import RefusedError

NAMES = ("hall", "inteco")
_REACH_THE_ROOF = 0.25


def gantry_crane(name: str) -> Config:
    """With the default reserves."""
    config = load_config(Path(__file__).parents[1] / "configs" / f"{name}.toml")
    timing = config.controller.period_ms, config.controller.deadline_ms
    return replace(config, controller=ControllerConfig(*timing))


def move_among_boxes(name: str, count: int, rng: np.random.Generator) -> Config:
    """It can be made, and at least one box stands in its straight way."""
    base = gantry_crane(name)
    crane, (shortest, longest) = base.crane, base.crane.rope_range
    lowest, highest = np.transpose([crane.cart_range, crane.gantry_range])
    # The more boxes, the smaller each, so that they cover about a sixth of the floor.
    largest = np.sqrt(np.prod(highest - lowest) / 2 / max(count, 8))
    while True:
        middles, halves = (
            rng.uniform(lowest, highest, (count, 2)),
            rng.uniform(0.1, 0.5, (count, 2)),
        )
        tops = -rng.uniform(shortest + 2 * crane.load_radius, 0.85 * longest, count)
        tops[rng.random(count) < _REACH_THE_ROOF] = crane.load_radius
        lows = np.column_stack([middles - largest * halves, np.full(count, -1.2 * longest)])
        highs = np.column_stack([middles + largest * halves, tops])
        boxes = zip(map(tuple, lows.tolist()), map(tuple, highs.tolist()), strict=True)
        obstacles = tuple(ObstacleConfig(box_vertices(*each, "box")) for each in boxes)
        spots, depths = rng.uniform(lowest, highest, (2, 2)), rng.uniform(0.6, 0.95, 2) * longest
        start, target = map(tuple, np.column_stack([spots, -depths]).tolist())
        config = replace(base, obstacles=obstacles, move=MoveConfig(start, target))
        scene = Scene(config)
        try:
            scene.check_point(start, "the start")
            scene.check_point(target, "the target")
            scene.check_way(start, target)
        except RefusedError:
            continue
        if scene.shapes.travel_rope(spots, crane.load_radius) < depths.min():
            return config
