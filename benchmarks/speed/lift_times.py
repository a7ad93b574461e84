"""Drawn lifts on the ideal crane: our time against Ipopt's, and `fslp_rt.plan`'s forecast.

Ipopt has the same vertical ends, creep speed and waypoints, and starts from our plan. The ends'
times are written down, since only the hoist runs there.
"""

import argparse
import math
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import fslp_rt
from benchmarks.campaigns.flaws import watched_trial
from benchmarks.campaigns.lifts import ideal_lift
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import percentiles, print_table
from benchmarks.cranes import DRAWN
from benchmarks.speed.fine_grid import fine_time
from fslp_rt.config import Config, config_to_dict
from fslp_rt.config.move import option_fields
from fslp_rt.config.plant import PlantConfig
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.waypoints import Ball
from plant_sim.audit import audit
from plant_sim.physics import pendulum_period

MOST_MEDIAN, MOST_ERROR, MOST_MS = 1.05, 0.05, 50.0
_SIZES = 80, 5


def ipopts_time(config: Config, ours: fslp_rt.Trajectory) -> float:
    scene, move, crane = Scene(config), config.move, config.crane
    creep, rope = move.creep * crane.max_rope_vel, scene.layout.rope
    ends, straight = [], []
    for (*spot, height), way, sign in ((move.start, move.lift, -1), (move.target, move.land, 1)):
        speed = min(creep, math.sqrt(2 * crane.max_rope_acc * way))
        ends.append(scene.state_at(scene.place_for((*spot, height + way))))
        ends[-1][scene.layout.rope_vel] = sign * speed
        straight.append(way / speed + speed / (2 * crane.max_rope_acc))
    times = np.linspace(straight[0], ours.duration - straight[1], 200)
    x = np.transpose([np.interp(times, ours.t, each) for each in ours.x.T])
    first, via = Motion(times, x, x[1:, : rope + 1]), [Ball(w.point, w.within) for w in move.via]
    return sum(straight) + fine_time(scene, first, (ends[0], ends[1]), _SIZES, via)


def run_lift(simulated: range, seed: int) -> tuple[float, float, float]:
    """Our time over Ipopt's; the prediction's error, if the seed is simulated; a warm call's ms."""
    config = replace(ideal_lift(seed), plant=PlantConfig(adapter="speed"))
    move, plain = config.move, config_to_dict(config)
    for _ in "cold", "warm":
        began = time.thread_time()
        try:
            ours = fslp_rt.plan(plain, move.start, move.target, **option_fields(move))
        except fslp_rt.RefusedError:
            return math.inf, math.inf, 1e3 * (time.thread_time() - began)
        took = 1e3 * (time.thread_time() - began)
    step = pendulum_period(ours.x[:, len(move.start) - 1].min()) / 120
    is_kept = ours.feasible and not audit(config, [ours], step)[0]
    best, error = ipopts_time(config, ours), math.nan
    if seed in simulated:
        error = abs(ours.duration / (watched_trial(config, DRAWN).arrival_time or 1e-9) - 1)
    return ours.duration / best if is_kept and best < math.inf else math.inf, error, took


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 500)
    parser.add_argument("--simulated", type=int, default=100, help="how many of them are simulated")
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    with ProcessPoolExecutor(arguments.workers) as pool:
        found = list(pool.map(run_lift, [seeds[: arguments.simulated]] * len(seeds), seeds))
    ratios, errors, times = np.transpose(found)
    errors = errors[: arguments.simulated]
    measures = {"over Ipopt's time": ratios, "prediction's error": errors, "warm call, ms": times}
    rows = [[name, len(each), *percentiles(each, (50, 95, 100))] for name, each in measures.items()]
    print_table(["", "lifts", "median", "95 %", "largest"], rows)
    print(f"no ratio, since a plan or Ipopt has failed: {np.compress(np.isinf(ratios), seeds)}")
    print(f"predicted more than 5 % off: {np.compress(errors > MOST_ERROR, seeds)}")
    return int(
        np.median(ratios) > MOST_MEDIAN or errors.max() > MOST_ERROR or times.max() > MOST_MS
    )
