"""Seeded moves of the cranes with three axes in configs/, among boxes that stand on the floor."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fslp_rt.config import Config, load_config
from fslp_rt.config.control import ControllerConfig, MoveConfig, ObstacleConfig
from fslp_rt.config.solid import box_vertices
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Array, RefusedError

NAMES = ("hall", "inteco")
_REACH_THE_ROOF = 0.25


def example_crane(name: str) -> Config:
    """With the default reserves."""
    config = load_config(Path(__file__).parents[1] / "configs" / f"{name}.toml")
    timing = config.controller.period_ms, config.controller.deadline_ms
    return replace(config, controller=ControllerConfig(*timing))


def move_among_boxes(name: str, count: int, rng: np.random.Generator) -> Config:
    """It can be made, and at least one box stands in its straight way."""
    base = example_crane(name)
    crane, (shortest, longest) = base.crane, base.crane.rope_range
    machine, (lowest, highest) = crane.machine, crane.machine.spans[:-1].T

    def spots_for(count: int) -> Array:
        places = np.column_stack([rng.uniform(lowest, highest, (count, 2)), np.ones(count)])
        return machine.pivots(places)[:, :2]

    # The more boxes, the smaller each, so that they cover about a sixth of the floor.
    largest = np.sqrt(np.prod(np.ptp(machine.reach[:2], axis=1)) / 2 / max(count, 8))
    while True:
        middles, halves = spots_for(count), rng.uniform(0.1, 0.5, (count, 2))
        tops = -rng.uniform(shortest + 2 * crane.load_radius, 0.85 * longest, count)
        tops[rng.random(count) < _REACH_THE_ROOF] = crane.load_radius
        lows = np.column_stack([middles - largest * halves, np.full(count, -1.2 * longest)])
        highs = np.column_stack([middles + largest * halves, tops])
        boxes = zip(map(tuple, lows.tolist()), map(tuple, highs.tolist()), strict=True)
        obstacles = tuple(ObstacleConfig(box_vertices(*each, "box")) for each in boxes)
        spots, depths = spots_for(2), rng.uniform(0.6, 0.95, 2) * longest
        start, target = map(tuple, np.column_stack([spots, -depths]).tolist())
        config = replace(base, obstacles=obstacles, move=MoveConfig(start, target))
        scene = Scene(config)
        try:
            scene.check_point(start, "the start")
            scene.check_point(target, "the target")
            last = scene.check_way(start, target)
        except RefusedError:
            continue
        first = scene.place_for(start)
        straight = np.linspace(first, machine.turned(last, first), 200)
        if scene.longest_ropes(straight, crane.load_radius).min() < depths.min():
            return config
