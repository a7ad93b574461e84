"""How well `fslp-rt identify` finds the flaws of simulated cranes, and what its config gains.

The clock is simulated, so the results are the same on any machine and under any load.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.campaigns.crane_logs import FLAGS, driven_by_hand, record_moves, write_csv
from benchmarks.campaigns.flaws import flawed_move, judge_move
from benchmarks.common import percentiles, print_table
from fslp_rt.config import Config
from fslp_rt.config.control import EstimatorConfig
from plant_sim.physics import pendulum_period

SWINGS_BY_HAND = 60
TIMES = ("angle_delay", "cart_lag", "cart_dead_time", "rope_lag", "rope_dead_time")


class Error(NamedTuple):
    size: float
    """Over what is allowed; infinite for a value that was not found."""
    is_covered: bool
    """The truth lies within the uncertainty."""


class Outcome(NamedTuple):
    errors: dict[str, Error]
    by_default: float
    identified: float
    """This and the last: when the load is placed, over the ideal plan's time."""


def flawed_crane(seed: int) -> tuple[Config, str]:
    """All the flaws of flaws.py, and sensors that are not as noisy as the defaults assume."""
    (config, name), rng = flawed_move(seed, declared=True), np.random.default_rng([seed, 2])
    plant = replace(
        config.plant,
        position_noise=config.plant.position_noise * 2 ** rng.uniform(-2, 1),
        angle_noise=config.plant.angle_noise * 2 ** rng.uniform(-1, 1),
    )
    # No log tells wind from an offset, so the owner says which it is.
    estimator = EstimatorConfig(steady_angle=config.estimator.steady_angle)
    return replace(config, plant=plant, estimator=estimator), name


def errors_of(found: dict[str, Any], config: Config) -> dict[str, Error]:
    rope = (found["pendulum_length"] or 1.0) - (found["rope_offset"] or 0.0)
    errors = {}
    for name, (truth, allowed) in _truths(config, rope).items():
        error = math.inf if found[name] is None else abs(found[name] - truth)
        errors[name] = Error(error / allowed, error <= found["uncertainty"].get(name, 0.0))
    return errors


def _truths(config: Config, rope: float) -> dict[str, tuple[float, float]]:
    """Each with the error that is allowed."""
    plant, crane = config.plant, config.crane
    # With a sling it is the length of the slower of the two swings.
    coupling = plant.hook_share * plant.sling * (rope - plant.sling)
    length = plant.swing_offset + rope / 2 + math.sqrt(rope**2 / 4 - coupling)
    times = plant.angle_delay_ms, plant.drive_lag_ms, plant.dead_time_ms
    times_ms = *times, plant.hoist_lag_ms or 0.0, plant.hoist_dead_time_ms or 0.0
    tops = crane.max_cart_vel, crane.max_rope_vel
    return {
        "pendulum_length": (length, 0.01 * length),
        **{
            name: (ms / 1e3, max(0.2 * ms, config.controller.period_ms / 2) / 1e3)
            for name, ms in zip(TIMES, times_ms, strict=True)
        },
        "angle_scale": (1.0, 0.02),
        "angle_offset": (plant.angle_offset + plant.wind_lean, 1e-3),
        "damping": (plant.damping, 0.01),
        "cart_gain": (plant.drive_gain, 0.01),
        "rope_gain": (plant.hoist_gain or plant.drive_gain, 0.01),
        "cart_dead_band": (plant.dead_band * tops[0], 0.01 * tops[0]),
        "rope_dead_band": ((plant.hoist_dead_band or 0.0) * tops[1], 0.01 * tops[1]),
        "angle_noise": (plant.angle_noise, 0.2 * plant.angle_noise),
        "cart_noise": (plant.position_noise, 0.2 * plant.position_noise),
        "rope_noise": (plant.position_noise, 0.2 * plant.position_noise),
    }


def run_crane(moves: int | None, seed: int) -> Outcome:
    config, name = flawed_crane(seed)
    with tempfile.TemporaryDirectory() as folder:
        if moves:
            arguments = [str(record_moves(Path(folder, "log.mcap"), config, moves))]
        else:
            rows = driven_by_hand(config, SWINGS_BY_HAND * pendulum_period(-config.move.start[1]))
            arguments = [str(write_csv(Path(folder, "log.csv"), rows)), *FLAGS]
        command = [sys.executable, "-m", "fslp_rt", "identify", *arguments, "--json"]
        found = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    told = {
        section: replace(getattr(config, section), **found["config"].get(section, {}))
        for section in ("estimator", "supervisor")
    }
    arrivals = (judge_move(seed, each, name).arrival for each in (config, replace(config, **told)))
    return Outcome(errors_of(found, config), *arrivals)


def _tally(errors: list[Error]) -> tuple[int, int, float, int]:
    sizes = [each.size for each in errors if each.size < math.inf]
    near, covered = sum(size <= 1 for size in sizes), sum(each.is_covered for each in errors)
    return len(sizes), near, max(sizes, default=math.inf), covered


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cranes", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--moves", type=int, help="record so many moves; default: drive by hand")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.cranes)
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = list(pool.map(partial(run_crane, arguments.moves), seeds))

    errors = {name: [each.errors[name] for each in outcomes] for name in outcomes[0].errors}
    print_table(
        ["", "found", "near enough", "worst, over what is allowed", "truth within the ±"],
        [[name, *_tally(group)] for name, group in errors.items()],
    )
    arrivals = {"defaults": [each.by_default for each in outcomes]}
    arrivals["identified"] = [each.identified for each in outcomes]
    print_table(
        ["config", "arrived", "placed, median", "95 %"],
        [
            [name, sum(map(math.isfinite, group)), *percentiles(group, (50, 95))]
            for name, group in arrivals.items()
        ],
    )
    by_default, identified = (percentiles(group, (50,)) for group in arrivals.values())
    missed = any(each.size > 1 for name in ("pendulum_length", *TIMES) for each in errors[name])
    return int(missed or identified > by_default)
