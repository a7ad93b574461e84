"""Healthy cranes with gusts and a random mix of ordinary flaws: does any of them trip?"""

import argparse
import math
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.campaigns.failures import ADAPTERS
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table, ticking_clock
from benchmarks.cranes import CRANES, add_crane_option, ordinary_flaws, random_move, up_to
from fslp_rt.control.offline import plan_move
from plant_sim.physics import pendulum_period
from plant_sim.trial import run_trial


@dataclass(frozen=True)
class Outcome:
    seed: int
    trip: str
    peak_setpoint: float
    ratios: dict[str, float]


def run_flawed(seed: int, cranes: Sequence[str] = tuple(CRANES)) -> Outcome:
    rng, crane = np.random.default_rng(seed), cranes[seed % len(cranes)]
    adapter = list(ADAPTERS.values())[seed // len(cranes) % len(ADAPTERS)]
    ideal = random_move(crane, np.random.default_rng(seed))
    duration, rope = plan_move(ideal).trajectory.t[-1], -ideal.move.start[1]
    swing = pendulum_period(rope)
    # The largest gust sets the load swinging by half of `max_angle`.
    gust = 0.5 * ideal.crane.max_angle * math.tau / swing
    gusts = [{"time": rng.uniform(0, duration), "angle_vel": up_to(rng, gust, True)} for _ in "ab"]
    flaws = ordinary_flaws(ideal, rng) | {"positions_only": bool(rng.integers(2)), "gusts": gusts}
    config = random_move(crane, np.random.default_rng(seed), **adapter, **flaws)
    ratios: dict[str, float] = {}

    def watch(_, answer, __) -> None:
        for name, ratio in answer.trip_ratios.items():
            ratios[name] = max(ratio, ratios.get(name, 0.0))

    clock = ticking_clock(config.controller.period_ms / 1e5)
    end = 1.3 * duration + 3 * swing
    result = run_trial(config, clock=clock, on_answer=watch, duration=end)
    return Outcome(seed, result.trip, result.peak_setpoint, ratios)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 400)
    add_crane_option(parser)
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = list(pool.map(partial(run_flawed, cranes=arguments.cranes), seeds))
    tripped = [each for each in outcomes if each.trip]
    for each in tripped:
        print(f"seed {each.seed}: {each.trip}", file=sys.stderr)
    print_table(
        ["measure", "result"],
        [
            ["moves", len(outcomes)],
            ["trips", len(tripped)],
            ["largest setpoint over its limit", max(each.peak_setpoint for each in outcomes)],
            *([f"largest {n}", max(e.ratios[n] for e in outcomes)] for n in outcomes[0].ratios),
        ],
    )
    return int(bool(tripped))
