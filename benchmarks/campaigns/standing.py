"""Healthy drawn cranes that hold their load still: does any of them trip, or work its drives?

The clock is simulated. It exits with 0 if none does either.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.campaigns.failures import ADAPTERS
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table, ticking_clock
from benchmarks.cranes import DRAWN, GANTRY, TOWER, add_crane_option, random_move
from plant_sim.physics import pendulum_period
from plant_sim.trial import run_trial

# In swings: by when the filter must have settled, and the drives stand for good.
_STILL_BY = 3.0


@dataclass(frozen=True)
class Outcome:
    seed: int
    trip: str
    hunted: bool


def run_standing(periods: int, seed: int, crane: str = DRAWN) -> Outcome:
    adapter = list(ADAPTERS.values())[seed % len(ADAPTERS)]
    config = random_move(crane, np.random.default_rng(seed), **adapter)
    config = replace(config, move=replace(config.move, target=config.move.start))
    period, swing = config.controller.period_ms / 1e3, pendulum_period(-config.move.start[-1])
    result = run_trial(config, clock=ticking_clock(period / 100), duration=periods * period)
    return Outcome(seed, result.trip, not result.trip and result.driven_until > _STILL_BY * swing)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--cranes", 100)
    parser.add_argument("--periods", type=int, default=3000, help="for each crane")
    add_crane_option(parser, [GANTRY, TOWER], default=[DRAWN])
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    run, outcomes = partial(run_standing, arguments.periods, crane=arguments.cranes[0]), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(run, seeds):
            outcomes.append(outcome)
            if outcome.trip or outcome.hunted:
                print(outcome, file=sys.stderr, flush=True)
    rows = [["cranes", len(outcomes)], ["periods", len(outcomes) * arguments.periods]]
    rows.append(["tripped", sum(bool(each.trip) for each in outcomes)])
    rows.append(["worked the drives", sum(each.hunted for each in outcomes)])
    print_table(["measure", "result"], rows)
    return int(any(each.trip or each.hunted for each in outcomes))
