"""Healthy cranes with gusts and a random mix of ordinary flaws: does any of them trip?

It exits with 0 if none trips or hunts, and no trajectory is wrongly flagged feasible.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.campaigns.failures import ADAPTERS
from benchmarks.campaigns.flaws import watched_trial, works_on
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.cranes import CRANES, add_crane_option, ordinary_flaws, random_move, up_to
from fslp_rt.control.offline import plan_move
from plant_sim.audit import audit
from plant_sim.physics import pendulum_period

# Of the audit, in swings of the shortest rope.
_STEP = 1 / 120


@dataclass(frozen=True)
class Outcome:
    seed: int
    trip: str
    peak_setpoint: float
    ratios: dict[str, float]
    hunted: bool
    """The drives were not still in time, or the controller did not end with `arrived`."""
    trajectories: int
    wrongly_feasible: int

    @property
    def failed(self) -> bool:
        return bool(self.trip or self.hunted or self.wrongly_feasible)


def run_flawed(seed: int, cranes: Sequence[str] = tuple(CRANES)) -> Outcome:
    rng, crane = np.random.default_rng(seed), cranes[seed % len(cranes)]
    adapter = list(ADAPTERS.values())[seed // len(cranes) % len(ADAPTERS)]
    ideal = random_move(crane, np.random.default_rng(seed))
    duration, rope = plan_move(ideal).trajectory.t[-1], -ideal.move.start[-1]
    swing = pendulum_period(rope)
    # The largest gust sets the load swinging by half of `max_angle`.
    gust = 0.5 * ideal.crane.max_angle * math.tau / swing
    gusts = [{"time": rng.uniform(0, duration), "angle_vel": up_to(rng, gust, True)} for _ in "ab"]
    if len(ideal.crane.geometry.sway) == 2:
        for each in gusts:
            size, bearing = each["angle_vel"], rng.uniform(0, math.tau)
            each.update(angle_vel=size * math.cos(bearing), side_angle_vel=size * math.sin(bearing))
    flaws = ordinary_flaws(ideal, rng) | {"positions_only": bool(rng.integers(2)), "gusts": gusts}
    config = random_move(crane, np.random.default_rng(seed), **adapter, **flaws)
    answers = []
    result = watched_trial(config, crane, lambda _, answer, __: answers.append(answer))
    flagged = [each.trajectory for each in answers if each.trajectory.feasible]
    hoist = config.crane.geometry.axes.index("rope")
    step = _STEP * pendulum_period(min(each.x[:, hoist].min() for each in flagged))
    return Outcome(
        seed,
        result.trip,
        result.peak_setpoint,
        {name: max(each.trip_ratios[name] for each in answers) for name in answers[0].trip_ratios},
        hunted=not result.trip and (works_on(config, result) or not answers[-1].arrived),
        trajectories=len(answers),
        wrongly_feasible=sum(map(bool, audit(config, flagged, step))),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 400)
    add_crane_option(parser)
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    outcomes = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(partial(run_flawed, cranes=arguments.cranes), seeds):
            outcomes.append(outcome)
            if outcome.failed:
                print(replace(outcome, ratios={}), file=sys.stderr, flush=True)
    print_table(
        ["measure", "result"],
        [
            ["moves", len(outcomes)],
            ["trips", sum(bool(each.trip) for each in outcomes)],
            ["hunted", sum(each.hunted for each in outcomes)],
            ["trajectories", sum(each.trajectories for each in outcomes)],
            ["wrongly flagged feasible", sum(each.wrongly_feasible for each in outcomes)],
            ["largest setpoint over its limit", max(each.peak_setpoint for each in outcomes)],
            *([f"largest {n}", max(e.ratios[n] for e in outcomes)] for n in outcomes[0].ratios),
        ],
    )
    return int(any(each.failed for each in outcomes))
