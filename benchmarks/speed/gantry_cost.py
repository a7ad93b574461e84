"""What three axes cost: a warm period, the first trajectory among 32 boxes, memory and compiling.

Times are the thread's CPU time, but for the first start. The cranes take turns move by move.
"""

import argparse
import gc
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.cranes import NOISE, random_move
from benchmarks.halls import move_among_boxes
from benchmarks.speed.answer_time import ready_controller
from benchmarks.speed.peer_loop import executable
from benchmarks.speed.period_cost import step_times
from fslp_rt.budget import Budget
from fslp_rt.config import Config, load_config
from fslp_rt.config.plant import PlantConfig
from fslp_rt.control.offline import make_planner
from fslp_rt.wire.ports import throwaway_service

_HALL = Path(__file__).parents[2] / "configs" / "hall.toml"
_SECONDS = 10.0


def first_trajectory_ms(config: Config) -> float:
    """To search for the ways, and to make and check the first guess. Infinite if that fails."""
    planner, move = make_planner(config), config.move
    scene, began = planner.scene, time.thread_time()
    at = planner.ideal(0.0, scene.state_at(scene.place_for(move.start)))
    planner.aim(move.target)
    # Each turn takes the search one step further, and none has time to solve.
    while planner.iterate is None and planner.task.target is not None:
        planner.improve(at, Budget.replaying(1))
    result = planner.choose(at, Budget()).result
    spent = 1e3 * (time.thread_time() - began)
    return spent if executable(planner.checker, result, move.target) else np.inf


def first_start() -> tuple[float, float, float]:
    """The seconds that a process takes with an empty cache, its megabytes, and the next one's."""
    with tempfile.TemporaryDirectory() as os.environ["FSLP_RT_CACHE"]:
        overrides, figures = ["service.log_level=error", *throwaway_service()], []
        for _ in ("cold", "warm"):
            config = load_config(_HALL, overrides)
            with ready_controller(_HALL, overrides, config) as (process, seconds):
                figures.append((seconds, psutil.Process(process.pid).memory_info().rss / 1e6))
    return figures[0][0], figures[0][1], figures[1][1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 20)
    planar, gantry, firsts = [], [], []
    gc.disable()  # As in the service.
    for seed in seeds_of(parser.parse_args()):
        rng, plant = np.random.default_rng(seed), {**NOISE, "adapter": "speed", "seed": seed}
        planar += step_times(random_move("workshop", rng, **plant), _SECONDS)
        hall = move_among_boxes("hall", 12, rng)
        gantry += step_times(replace(hall, plant=PlantConfig(**plant)), _SECONDS)
        firsts.append(first_trajectory_ms(move_among_boxes("hall", 32, rng)))
        gc.collect()
    seconds, compiling, memory = first_start()
    rows = [
        ["a warm period, planar, ms", np.median(planar), np.inf],
        ["the same on the hall crane, among 12 boxes", np.median(gantry), np.inf],
        ["the one over the other", np.median(gantry) / np.median(planar), 2.5],
        ["the first trajectory among 32 boxes, median, ms", np.median(firsts), 20],
        ["the slowest", max(firsts), 20],
        ["memory, MB", memory, 120],
        ["the same in the process that has compiled", compiling, np.inf],
        ["the first start, s", seconds, 30],
    ]
    print_table(["measure", "result", "bound"], rows)
    return int(any(result > bound for _, result, bound in rows))
