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
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.campaigns.crane_logs import driven_by_hand, flags_of, record_moves, write_csv
from benchmarks.campaigns.flaws import flawed_move, judge_move
from benchmarks.common import percentiles, print_table
from benchmarks.cranes import up_to
from fslp_rt.config import Config
from fslp_rt.config.control import EstimatorConfig
from plant_sim.physics import pendulum_period

SWINGS_BY_HAND = 60
_VITAL = ("_length", "_delay", "_lag", "_dead_time")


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


def flawed_gantry(seed: int) -> Config:
    """That crane in an empty hall, with a gantry and a second angle whose flaws are their own."""
    (config, _), rng = flawed_crane(seed), np.random.default_rng([seed, 3])
    crane, plant, (start, target) = config.crane, config.plant, astuple(config.move)[:2]
    swing = pendulum_period(-start[-1])
    crane = replace(
        crane,
        kind="gantry",
        gantry_range=crane.cart_range,
        max_gantry_vel=crane.max_cart_vel * 2 ** rng.uniform(-1, 1),
        max_gantry_acc=crane.max_cart_acc * 2 ** rng.uniform(-1, 0),
    )
    steady = "side_wind_lean" if plant.wind_lean else "side_angle_offset"
    plant = replace(
        plant,
        adapter="speed",
        gantry_gain=1 + up_to(rng, 0.1, signed=True),
        gantry_dead_band=up_to(rng, 0.03),
        gantry_lag_ms=up_to(rng, 50 * swing),
        gantry_dead_time_ms=up_to(rng, 20 * swing),
        **{steady: up_to(rng, math.radians(1), signed=True)},
    )
    # The gantry goes the other way, and from half as far as the cart to as far.
    across = target[0], target[0] + rng.uniform(0.5, 1) * (start[0] - target[0])
    ends = [(x, y, height) for (x, height), y in zip((start, target), across, strict=True)]
    move = replace(config.move, start=ends[0], target=ends[1])
    return replace(config, crane=crane, plant=plant, move=move, obstacles=())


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

    def time(ms: float) -> tuple[float, float]:
        return ms / 1e3, max(0.2 * ms, config.controller.period_ms / 2) / 1e3

    # With a sling it is the length of the slower of the two swings.
    coupling = plant.hook_share * plant.sling * (rope - plant.sling)
    length = plant.swing_offset + rope / 2 + math.sqrt(rope**2 / 4 - coupling)
    truths = {"pendulum_length": (length, 0.01 * length), "damping": (plant.damping, 0.01)}
    for angle, lean in zip(crane.geometry.sway, plant.leans, strict=False):
        truths |= {
            f"{angle}_delay": time(plant.angle_delay_ms),
            f"{angle}_scale": (1.0, 0.02),
            f"{angle}_offset": (getattr(plant, f"{angle}_offset") + lean, 1e-3),
            f"{angle}_noise": (plant.angle_noise, 0.2 * plant.angle_noise),
        }
    for axis, limits in crane.axes.items():
        drive = plant.drive(axis)
        truths |= {
            f"{axis}_lag": time(drive.lag_ms),
            f"{axis}_dead_time": time(drive.dead_time_ms),
            f"{axis}_gain": (drive.gain, 0.01),
            f"{axis}_dead_band": (drive.dead_band * limits.max_vel, 0.01 * limits.max_vel),
            f"{axis}_noise": (plant.position_noise, 0.2 * plant.position_noise),
        }
    return truths


def identify(config: Config, moves: int | None) -> dict[str, Any]:
    kind = config.crane.geometry
    with tempfile.TemporaryDirectory() as folder:
        if moves:
            arguments = [str(record_moves(Path(folder, "log.mcap"), config, moves))]
        else:
            rows = driven_by_hand(config, SWINGS_BY_HAND * pendulum_period(-config.move.start[-1]))
            arguments = [str(write_csv(Path(folder, "log.csv"), rows, kind)), *flags_of(kind)]
        command = [sys.executable, "-m", "fslp_rt", "identify", *arguments, "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def run_crane(moves: int | None, seed: int) -> Outcome:
    config, name = flawed_crane(seed)
    found = identify(config, moves)
    told = {
        section: replace(getattr(config, section), **found["config"].get(section, {}))
        for section in ("estimator", "supervisor")
    }
    arrivals = (judge_move(seed, each, name).arrival for each in (config, replace(config, **told)))
    return Outcome(errors_of(found, config), *arrivals)


def run_gantry(moves: int | None, seed: int) -> dict[str, Error]:
    config = flawed_gantry(seed)
    return errors_of(identify(config, moves), config)


def _print_errors(cranes: list[dict[str, Error]]) -> bool:
    """Whether a length or a time was missed."""
    errors = {name: [each[name] for each in cranes] for name in cranes[0]}
    print_table(
        ["", "found", "near enough", "worst, over what is allowed", "truth within the ±"],
        [[name, *_tally(group)] for name, group in errors.items()],
    )
    return any(each.size > 1 for name in errors if name.endswith(_VITAL) for each in errors[name])


def _tally(errors: list[Error]) -> tuple[int, int, float, int]:
    sizes = [each.size for each in errors if each.size < math.inf]
    near, covered = sum(size <= 1 for size in sizes), sum(each.is_covered for each in errors)
    return len(sizes), near, max(sizes, default=math.inf), covered


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cranes", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--moves", type=int, help="record so many moves; default: drive by hand")
    parser.add_argument("--gantry", action="store_true", help="gantry cranes; only the errors")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.cranes)
    with ProcessPoolExecutor(arguments.workers) as pool:
        if arguments.gantry:
            return int(_print_errors(list(pool.map(partial(run_gantry, arguments.moves), seeds))))
        outcomes = list(pool.map(partial(run_crane, arguments.moves), seeds))

    missed = _print_errors([each.errors for each in outcomes])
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
    return int(missed or identified > by_default)
