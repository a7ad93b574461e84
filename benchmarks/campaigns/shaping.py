"""Move times against input shaping on lift, travel and lower, on ideal cranes.

The shaped move lifts until the load just clears the wall, travels, and lowers, each at the crane's
limits. Its cart's speed is convolved with a ZV or a ZVD shaper for the rope on which it travels.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.campaigns.flaws import watched_trial
from benchmarks.common import print_table
from benchmarks.cranes import CRANES, random_move
from fslp_rt.config import Config
from fslp_rt.config.plant import PlantConfig
from plant_sim.physics import pendulum_period

# How much each shaper adds to the travel, in swings.
SHAPERS = {"ZV": 0.5, "ZVD": 1.0}


def least_time(distance: float, speed: float, acceleration: float) -> float:
    """From rest to rest, for one axis."""
    peak = min(speed, math.sqrt(abs(distance) * acceleration))
    return abs(distance) / peak + peak / acceleration if peak else 0.0


def shaped_time(config: Config, swings: float) -> float:
    crane, start, target = config.crane, config.move.start, config.move.target
    assert target is not None
    top = max(y for _, y in config.obstacles[0].vertices)
    level = max(start[1], target[1], top + crane.load_radius)
    lift, lower = (
        least_time(level - y, crane.max_rope_vel, crane.max_rope_acc) for _, y in (start, target)
    )
    travel = least_time(target[0] - start[0], crane.max_cart_vel, crane.max_cart_acc)
    return lift + travel + swings * pendulum_period(-level) + lower


def run_move(seed: int) -> list[float]:
    crane = list(CRANES)[seed % len(CRANES)]
    config = replace(random_move(crane, np.random.default_rng(seed)), plant=PlantConfig())
    ours = watched_trial(config, crane).arrival_time or math.inf
    return [ours, *(shaped_time(config, swings) for swings in SHAPERS.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=100)
    with ProcessPoolExecutor() as pool:
        times = np.array(list(pool.map(run_move, range(parser.parse_args().moves))))
    rows = []
    for index, crane in enumerate(CRANES):
        own = times[index :: len(CRANES)]
        savings = 100 * (1 - own[:, 0] / own[:, 1])
        saved = f"{np.median(savings):.0f} % ({savings.min():.0f} to {savings.max():.0f})"
        rows.append([crane, *(f"{mean:.2f}" for mean in own.mean(axis=0)), saved])
    print_table(["crane", "fslp-rt, s", *(f"{name}, s" for name in SHAPERS), "saved on ZV"], rows)
