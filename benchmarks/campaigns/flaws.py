"""Moves on four cranes as they are built: does the true load arrive, soon and calmly?

The clock is simulated, so the results are the same on any machine and under any load.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.campaigns.cut_link import Cut, LinkCutter, print_cuts
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import percentiles, print_table, ticking_clock
from benchmarks.cranes import (
    CRANES,
    PLACED_WITHIN,
    add_crane_option,
    ordinary_flaws,
    random_move,
    up_to,
    with_keys,
)
from fslp_rt.config import Config
from fslp_rt.config.arrival import ArrivalConfig
from fslp_rt.control.offline import plan_move
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant
from plant_sim.trial import AnswerHook, TrialResult, run_trial

ADAPTERS = ("speed", "acceleration")
# In swings: by when after the load's arrival the drives must be still, and how long it is watched.
STILL_BY, WATCHED_FOR = 1.5, 3.0


@dataclass(frozen=True)
class Outcome:
    seed: int
    crane: str
    adapter: str
    arrival: float
    """When the load is placed for good, over the ideal plan's time; infinite if it is not."""
    rest: float
    """The same for when the drives have slowed to the arrival bounds too."""
    entered_margin: bool
    tripped: bool
    hunted: bool
    """The drives were not still in time, the controller gave up, or `arrived` did not hold."""
    too_fast: bool
    """A true speed passed its limit by more than 1 % plus the drive's gain error."""
    other_excess: bool
    """The true crane passed any other limit."""
    acceleration_change: float
    cut: Cut | None
    """What a copy came to whose link was cut at a random period."""

    @property
    def is_unsafe(self) -> bool:
        cut_failed = self.cut is not None and self.cut.failed
        return self.entered_margin or self.tripped or self.hunted or self.too_fast or cut_failed


class _WatchedPlant(Plant):
    def is_done(self) -> bool:
        if self.judge.trip:
            return super().is_done()
        return self.judge.has_rested(WATCHED_FOR * self.swing)


def flawed_move(
    seed: int, declared: bool, cranes: Sequence[str] = tuple(CRANES)
) -> tuple[Config, str]:
    """The ordinary flaws, undeclared. With `declared`, a mix of the declared ones on top."""
    rng, crane = np.random.default_rng([seed, 1]), cranes[seed % len(cranes)]
    ideal = random_move(crane, np.random.default_rng(seed))
    plant = ordinary_flaws(ideal, rng) | {"adapter": ADAPTERS[seed // len(cranes) % 2]}
    config = replace(ideal, plant=with_keys(ideal.plant, **plant))
    return _with_declared_flaws(config, rng) if declared else config, crane


def _with_declared_flaws(config: Config, rng: np.random.Generator) -> Config:
    rope, crane, plant = -config.move.start[-1], config.crane, config.plant
    lean, delay, offset = up_to(rng, 0.02, signed=True), up_to(rng, 200), up_to(rng, 0.1 * rope)
    # A sensor's offset cannot be told from wind, and the simulator has a sling or a rope offset.
    if lean:
        bearing = rng.uniform(0, math.tau) if len(crane.geometry.sway) == 2 else 0.0
        wind = {"wind_lean": lean * math.cos(bearing), "side_wind_lean": lean * math.sin(bearing)}
        plant = replace(plant, angle_offset=0.0, side_angle_offset=0.0, **wind)
    plant = replace(
        plant, angle_delay_ms=delay, swing_offset=offset, sling=plant.sling * (not offset)
    )
    known = {"angle_delay_ms": delay, "rope_offset": offset}
    estimator = replace(config.estimator, steady_angle="wind" if lean else "offset", **known)
    if rng.integers(2):
        ramp = rng.uniform(0.02, 0.1) * pendulum_period(rope)
        jerks = {f"max_{name}_jerk": axis.max_acc / ramp for name, axis in crane.axes.items()}
        crane = with_keys(crane, **jerks)
    return replace(config, crane=crane, plant=plant, estimator=estimator)


def watched_plant(config: Config, crane: str, bounds: ArrivalConfig | None = None) -> Plant:
    """The controller has its default bounds, and the judge those that the crane's work needs."""
    return _WatchedPlant(
        replace(config, arrival=bounds or ArrivalConfig(PLACED_WITHIN.get(crane))), once=True
    )


def watched_trial(
    config: Config, crane: str, on_answer: AnswerHook | None = None, plant: Plant | None = None
) -> TrialResult:
    plant = plant or watched_plant(config, crane)
    clock = ticking_clock(config.controller.period_ms / 1e5)
    return run_trial(config, clock=clock, on_answer=on_answer, plant=plant)


def works_on(config: Config, result: TrialResult) -> bool:
    """The drives were not still soon after the load was placed."""
    swing = pendulum_period(-config.move.target[-1])
    return not result.driven_until < (result.placed_time or math.inf) + STILL_BY * swing


def judge_move(seed: int, config: Config, crane: str) -> Outcome:
    flags: list[bool] = []
    plant, planned = watched_plant(config, crane), plan_move(config).trajectory.t.item(-1)
    cutter = LinkCutter(config, plant, planned)

    def watch(_, answer, __) -> None:
        flags.append(answer.arrived)
        cutter.look()

    result = watched_trial(config, crane, watch, plant)
    arrival = result.placed_time or math.inf
    excess = dict(result.violations)
    too_fast = [
        excess.pop(f"max_{name}_vel", 0.0)
        > (0.01 + abs(config.plant.drive(name).gain - 1)) * axis.max_vel
        for name, axis in config.crane.axes.items()
    ]
    return Outcome(
        seed,
        crane,
        config.plant.adapter,
        arrival / planned,
        (result.arrival_time or math.inf) / planned,
        entered_margin=result.collided,
        tripped=bool(result.trip),
        hunted=works_on(config, result) or not (flags[-1] and flags == sorted(flags)),
        too_fast=any(too_fast),
        other_excess=bool(excess),
        acceleration_change=result.acceleration_change,
        cut=cutter.cut,
    )


def run_move(declared: bool, seed: int, cranes: Sequence[str] = tuple(CRANES)) -> Outcome:
    return judge_move(seed, *flawed_move(seed, declared, cranes))


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    groups = {name: [each for each in outcomes if each.crane == name] for name in CRANES}
    groups |= {f"adapter {name}": [e for e in outcomes if e.adapter == name] for name in ADAPTERS}
    counted = ("entered_margin", "tripped", "hunted", "too_fast", "other_excess")
    header = ["", "moves", "arrived", *(name.replace("_", " ") for name in counted)]
    rows = [
        [name, len(group), sum(each.arrival < math.inf for each in group)]
        + [sum(getattr(each, flag) for each in group) for flag in counted]
        + [f"{ratio:.3f}" for ratio in percentiles((each.arrival for each in group), (50, 95))]
        + [f"{ratio:.3f}" for ratio in percentiles((each.rest for each in group), (50, 95))]
        for name, group in (groups | {"all": outcomes}).items()
        if group
    ]
    print_table([*header, "placed, median", "95 %", "at rest, median", "95 %"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 1000)
    parser.add_argument("--declared", action="store_true", help="add the declared flaws")
    add_crane_option(parser)
    arguments = parser.parse_args()
    seeds = seeds_of(arguments)
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = list(
            pool.map(partial(run_move, arguments.declared, cranes=arguments.cranes), seeds)
        )
    for outcome in outcomes:
        if outcome.is_unsafe or outcome.arrival == math.inf:
            print(outcome, file=sys.stderr)
    print_outcomes(outcomes)
    print_cuts(each.cut for each in outcomes)
    arrived = sum(each.arrival < math.inf for each in outcomes) / len(outcomes)
    median, tail = percentiles((each.arrival for each in outcomes), (50, 95))
    too_slow = arrived < 0.995 or median > 1.12 or tail > 1.25
    return int(too_slow or any(each.is_unsafe for each in outcomes))
