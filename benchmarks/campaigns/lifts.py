"""Whole lifts of drawn cranes with flaws: is each straight, gentle and clear at both ends?

Planar and gantry cranes take turns. The clock is simulated. It exits with 0 if every load is set
down, keeps to the verticals, touches down at no more than the creep speed, and enters no gap.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.campaigns.flaws import ADAPTERS, watched_trial
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import percentiles, print_table
from benchmarks.cranes import DRAWN, ordinary_flaws
from benchmarks.drawn_lifts import drawn_lift
from fslp_rt.config import Config
from fslp_rt.control.offline import plan_move


@dataclass(frozen=True)
class Outcome:
    seed: int
    landed: bool
    """The load is placed, and the controller has said so and parked."""
    trip: str
    drift: float
    """In arrival distances."""
    touchdown: float
    """As a share of the creep speed."""
    entered_gap: bool
    missed_waypoints: int
    time: float
    """Over that of the ideal crane's plan."""

    @property
    def failed(self) -> bool:
        is_rough = self.drift > 1 or self.touchdown > 1
        return is_rough or self.entered_gap or self.missed_waypoints > 0 or not self.landed


def ideal_lift(seed: int) -> Config:
    """Its sensors are noisy, which a plan does not see."""
    return drawn_lift(np.random.default_rng(seed), 2 + seed % 2, adapter=ADAPTERS[seed // 2 % 2])


def run_lift(seed: int) -> Outcome:
    ideal, answers = ideal_lift(seed), []
    flaws = ordinary_flaws(ideal, np.random.default_rng([seed, 1]))
    config = replace(ideal, plant=replace(ideal.plant, **flaws))
    result = watched_trial(config, DRAWN, lambda _, answer, __: answers.append(answer))
    return Outcome(
        seed,
        result.arrived and answers[-1].arrived and answers[-1].parked,
        result.trip,
        result.drift / config.arrival_bounds.distance,
        (result.touchdown_speed or 0.0) / (config.move.creep * config.crane.max_rope_vel),
        result.collided,
        result.missed_waypoints,
        (result.arrival_time or math.inf) / plan_move(ideal).trajectory.duration,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 500)
    arguments, outcomes = parser.parse_args(), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(run_lift, seeds_of(arguments)):
            outcomes.append(outcome)
            if outcome.failed:
                print(outcome, file=sys.stderr, flush=True)
    counts = {
        "lifts": lambda each: True,
        "set down and parked": lambda each: each.landed,
        "tripped": lambda each: bool(each.trip),
        "further than the arrival distance from a vertical": lambda each: each.drift > 1,
        "touched down faster than the creep speed": lambda each: each.touchdown > 1,
        "entered a gap": lambda each: each.entered_gap,
        "missed a waypoint": lambda each: each.missed_waypoints > 0,
    }
    print_table(["measure", "lifts"], [[name, sum(map(f, outcomes))] for name, f in counts.items()])
    rows = [
        [name, *percentiles((getattr(each, name) for each in outcomes), (50, 95, 100))]
        for name in ("drift", "touchdown", "time")
    ]
    print_table(["", "median", "95 %", "largest"], rows)
    return int(any(each.failed for each in outcomes))
