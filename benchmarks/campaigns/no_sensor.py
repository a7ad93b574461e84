"""Moves of drawn cranes with flawed drives, no sway sensor, and a pendulum of unknown length.

Planar and gantry cranes take turns. Each move is also made with a sensor, on the same crane. The
clock is simulated. It exits with 0 if every load is placed within twice the arrival distance, none
enters a margin, and the times are within the bounds below.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchmarks.campaigns.flaws import ADAPTERS, watched_plant, watched_trial, works_on
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import percentiles, print_table
from benchmarks.cranes import DRAWN, GANTRY, ordinary_flaws, random_move
from fslp_rt.config import Config
from fslp_rt.config.arrival import ArrivalConfig
from fslp_rt.values import Answer, Measurement
from plant_sim.judge import load_miss
from plant_sim.plant import Plant
from plant_sim.trial import AnswerHook, TrialResult

MOST_MEDIAN, MOST_TAIL = 1.25, 1.4


@dataclass(frozen=True)
class Outcome:
    seed: int
    time: float
    """Until the load is placed for good, over that with a sensor; infinite if it never is."""
    arrived: bool
    """The controller has said so."""
    rests: bool
    """Its true sway is also within the promise's angle."""
    entered_margin: bool
    trip: str
    hunted: bool
    sway: float
    """What is left, in arrival distances."""
    over_bound: float
    """The same over `sway_bound`."""

    @property
    def failed(self) -> bool:
        return self.time == math.inf or self.entered_margin or bool(self.trip) or not self.arrived


def drawn_config(seed: int) -> Config:
    """With a sensor. The length is off by up to the tolerance, on the shorter end's rope."""
    rng = np.random.default_rng([seed, 1])
    ideal = random_move((DRAWN, GANTRY)[seed % 2], np.random.default_rng(seed))
    rope = -max(ideal.move.start[-1], ideal.move.target[-1])
    flaws = ordinary_flaws(ideal, rng) | {"sling": 0.0, "adapter": ADAPTERS[seed // 2 % 2]}
    error = ideal.estimator.length_tolerance * (
        rng.uniform(-1, 1) if seed % 3 else rng.choice((-1, 1))
    )
    return replace(ideal, plant=replace(ideal.plant, **flaws, swing_offset=float(error * rope)))


def without_sensor(config: Config) -> Config:
    return replace(config, estimator=replace(config.estimator, angle_sensor=False))


class Trial(NamedTuple):
    result: TrialResult
    placed: float
    """Since when the load has been near enough; infinite unless that is a swing or more ago."""
    plant: Plant
    answer: Answer
    """The last."""


def judged_trial(config: Config, on_answer: AnswerHook | None = None) -> Trial:
    """The judge allows twice the default distance of a crane that has a sensor."""
    sensors = replace(config.estimator, angle_sensor=True)
    distance, speed, _ = config.arrival.bounds(config.crane, sensors)
    plant, away, last = watched_plant(config, DRAWN, ArrivalConfig(2 * distance, speed)), 0.0, []

    def watch(measurement: Measurement, answer: Answer, took: float) -> None:
        nonlocal away
        last[:] = [answer]
        if load_miss(np.array(plant.crane.state), config.move.target) > 2 * distance:
            away = plant.t + config.controller.period_ms / 1e3
        if on_answer:
            on_answer(measurement, answer, took)

    result = watched_trial(config, DRAWN, watch, plant)
    return Trial(result, away if plant.t - away > plant.swing else math.inf, plant, *last)


def sway_left(plant: Plant, config: Config) -> float:
    """The true amplitude, in metres."""
    state, entries = plant.crane.state, plant.entries
    rope = state[entries.rope]
    speed = math.hypot(*state[entries.angle_vels]) * math.sqrt(
        (rope + config.plant.swing_offset) / 9.81
    )
    return rope * math.hypot(*state[entries.angles], speed)


def run_move(seed: int) -> Outcome:
    config = drawn_config(seed)
    blind, placed, plant, answer = judged_trial(without_sensor(config))
    # The crane with a sensor is told its true length, which makes it as quick as it can be.
    known = replace(config.estimator, rope_offset=config.plant.swing_offset)
    with_sensor = judged_trial(replace(config, estimator=known)).placed
    sway = sway_left(plant, config)
    return Outcome(
        seed,
        placed / with_sensor if with_sensor < math.inf else math.nan,
        answer.arrived,
        blind.arrived,
        blind.collided,
        blind.trip,
        works_on(config, replace(blind, placed_time=placed)),
        sway / config.arrival_bounds.distance,
        sway / (answer.sway_bound or math.inf),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 500)
    arguments, outcomes = parser.parse_args(), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcome in pool.map(run_move, seeds_of(arguments)):
            outcomes.append(outcome)
            if outcome.failed or outcome.hunted:
                print(outcome, file=sys.stderr, flush=True)
    counts = {
        "moves": lambda each: True,
        "placed within twice the arrival distance": lambda each: each.time != math.inf,
        "said to have arrived": lambda each: each.arrived,
        "truly within the promise's bounds of rest": lambda each: each.rests,
        "entered a margin": lambda each: each.entered_margin,
        "tripped": lambda each: bool(each.trip),
        "worked the drives after placing": lambda each: each.hunted,
        "left more sway than `sway_bound`": lambda each: each.over_bound > 1,
    }
    print_table(["measure", "moves"], [[name, sum(map(f, outcomes))] for name, f in counts.items()])
    timed = [each for each in outcomes if not math.isnan(each.time)]
    rows = [
        [name, *percentiles((getattr(each, name) for each in timed), (50, 95, 100))]
        for name in ("time", "sway", "over_bound")
    ]
    print_table(["", "median", "95 %", "largest"], rows)
    is_slow = rows[0][1] > MOST_MEDIAN or rows[0][2] > MOST_TAIL
    return int(is_slow or any(each.failed for each in outcomes))
