"""Kills the controller at a random moment of each move, and starts it again from its state file.

The scene and the speed override are set by command. A copy of the plant whose controller stays
dead is the measure. The clock is simulated.
"""

import argparse
import logging
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.campaigns.cut_link import breaches, left_alone
from benchmarks.campaigns.failures import ADAPTERS
from benchmarks.campaigns.lockstep import Lockstep
from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.cranes import (
    CRANES,
    GANTRY,
    TOWER,
    add_crane_option,
    ordinary_flaws,
    random_move,
    with_keys,
)
from fslp_rt.config import Config
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.offline import plan_move
from plant_sim.physics import pendulum_period
from plant_sim.plant import Plant

# After the time that the move should take, the crane has this many swings to come to rest.
_SWINGS_TO_REST = 12


@dataclass(frozen=True)
class Outcome:
    seed: int
    crane: str
    restored: bool
    """The scene, the override and any trip were in force again."""
    rests: bool
    tripped: bool
    """After the restart, though it had not before."""
    breached: bool
    dead_breaches: bool

    @property
    def failed(self) -> bool:
        worse = self.breached and not self.dead_breaches
        return worse or self.tripped or not (self.restored and self.rests)


def true_move(
    seed: int, rng: np.random.Generator, cranes: Sequence[str] = tuple(CRANES)
) -> tuple[Config, str]:
    """Seeds in a row cover every crane and adapter, with and without flaws."""
    crane, turn = cranes[seed % len(cranes)], seed // len(cranes)
    adapter = list(ADAPTERS.values())[turn % len(ADAPTERS)]
    config = random_move(crane, rng, positions_only=bool(rng.integers(2)), **adapter)
    flaws = ordinary_flaws(config, rng) if turn // len(ADAPTERS) % 2 else {}
    return replace(config, plant=with_keys(config.plant, **flaws)), crane


def run_restart(then_stop: bool, seed: int, cranes: Sequence[str] = tuple(CRANES)) -> Outcome:
    logging.disable()
    rng = np.random.default_rng([seed, 2])
    true, crane = true_move(seed, rng, cranes)
    share, target = min(rng.uniform(0.4, 1.3), 1.0), true.move.target
    duration, swing = (
        plan_move(true).trajectory.t[-1] / share,
        pendulum_period(-true.move.start[-1]),
    )
    # The file knows no obstacle and a smaller load. In one move of four it has the target.
    in_file = replace(true.move, target=target if rng.random() < 0.25 else None)
    config = SceneChange((), true.crane.load_radius / 2).applied_to(replace(true, move=in_file))
    scene, plant = SceneChange.between(config, true), Plant(true, once=True)
    with tempfile.TemporaryDirectory() as folder:
        site = Lockstep(config, plant, Path(folder, "state.json"))
        site.start()
        replies = [site.ask("scene", **scene.fields()), site.ask("speed", share=share)]
        replies.append(site.ask("move", target=target))
        assert all(reply["ok"] for reply in replies), replies
        site.run(rng.uniform(0, 1.1 * duration))
        trip = site.ask("status")["trip"]
        site.kill()
        dead = left_alone(plant).verdict()
        site.run(swing * rng.uniform(0, 1) ** 3)
        site.start()
        if then_stop:
            site.ask("stop")
        end = plant.t + duration + _SWINGS_TO_REST * swing
        while plant.t < end and not (status := site.ask("status"))["at_rest"]:
            site.run(swing / 4)
        in_force = SceneChange.published(site.ask("config")["config"])
        site.kill()
    restored = in_force.applied_to(true) == scene.applied_to(true)
    return Outcome(
        *(
            seed,
            crane,
            restored and status["speed_share"] == share and trip in ("", status["trip"]),
        ),
        rests=bool(status["at_rest"] or (status["trip"] and not any(plant.adapter.setpoints))),
        tripped=bool(status["trip"]) and not trip,
        breached=breaches(left_alone(plant).verdict()),
        dead_breaches=breaches(dead),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 200)
    parser.add_argument("--stop", action="store_true", help="send `stop` as soon as it is up again")
    add_crane_option(parser, [GANTRY, TOWER])
    arguments = parser.parse_args()
    seeds, cranes = seeds_of(arguments), arguments.cranes
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = list(pool.map(partial(run_restart, arguments.stop, cranes=cranes), seeds))
    for outcome in outcomes:
        if outcome.failed:
            print(outcome, file=sys.stderr)
    measures = {
        "moves": lambda each: True,
        "scene, override and any trip restored": lambda each: each.restored,
        "came to rest": lambda each: each.rests,
        "tripped after the restart": lambda each: each.tripped,
        "entered a margin or left a range": lambda each: each.breached,
        "so did the copy whose controller stayed dead": lambda each: each.dead_breaches,
        "worse than dead": lambda each: each.breached and not each.dead_breaches,
    }
    groups = [[each for each in outcomes if each.crane == name] for name in cranes] + [outcomes]
    rows = [[name, *(sum(map(holds, g)) for g in groups)] for name, holds in measures.items()]
    print_table(["", *cranes, "all"], rows)
    return int(any(outcome.failed for outcome in outcomes))
