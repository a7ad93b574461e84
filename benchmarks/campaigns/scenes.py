"""Seeded random scenes, each with a move that the crane can make."""

from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.control import MoveConfig, ObstacleConfig
from fslp_rt.geometry.moves import check_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import RefusedError

# A noisy crane cannot be held exactly on the margin, so starts and targets keep this much more.
END_ROOM = 0.01


def random_scene(base: Config, seed: int) -> Config:
    """A rail of 0.7 to 1.6 m with one to four walls, sheets, spikes or boulders."""
    rng = np.random.default_rng(seed)
    while True:
        rail = rng.uniform(0.7, 1.6)
        crane = replace(base.crane, cart_range=(0.0, rail))
        obstacles = tuple(_obstacle(rng, rail) for _ in range(rng.integers(1, 5)))
        scene, places = Scene(replace(base, crane=crane, obstacles=obstacles)), []
        for _ in range(40):
            place = rng.uniform(END_ROOM, rail - END_ROOM), -rng.uniform(0.3, 1.3)
            if scene.clearance(place) >= END_ROOM and _is_legal(scene, place):
                places.append(place)
        if len(places) < 2:
            continue
        config = replace(base, crane=crane, obstacles=obstacles, move=MoveConfig(*places[:2]))
        try:
            check_move(config)
        except RefusedError:
            continue
        return replace(config, plant=replace(base.plant, seed=seed))


def _is_legal(scene: Scene, place: tuple[float, float]) -> bool:
    try:
        scene.check_point(place, "place")
    except RefusedError:
        return False
    return True


def _obstacle(rng: np.random.Generator, rail: float) -> ObstacleConfig:
    x, top, half = rng.uniform(0.15, rail - 0.15), -rng.uniform(0.4, 1.0), rng.uniform(0.02, 0.12)
    kind = rng.choice(["wall", "sheet", "spike", "boulder"])
    if kind == "spike":
        return ObstacleConfig(((x - half, -2.0), (x + half, -2.0), (x, top)))
    if kind == "boulder":
        count = rng.integers(3, 9)
        turns = (np.arange(count) + rng.uniform(0, 0.7, count) + rng.uniform(0, count)) / count
        corners = np.exp(2j * np.pi * turns) * 1.3 * half + complex(x, top - 1.3 * half)
        return ObstacleConfig(tuple((corner.real, corner.imag) for corner in corners.tolist()))
    half = 0.001 if kind == "sheet" else half
    return ObstacleConfig(((x - half, -2.0), (x + half, -2.0), (x + half, top), (x - half, top)))
