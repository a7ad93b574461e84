"""`plant-sim tune`"""

import argparse
import json
import shlex
import sys
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from fslp_rt.config import Config, ConfigError
from fslp_rt.config.loader import warn
from fslp_rt.extras import CHARTS, lack
from fslp_rt.waiting import slow_step
from plant_sim.cli.common import load
from plant_sim.tuning.cores import CAN_PIN
from plant_sim.tuning.executors import dask_executor, local_executor
from plant_sim.tuning.recommend import RULE, Recommendation, recommend
from plant_sim.tuning.sweep import DEFAULT_PERIOD_SHARES, DEFAULT_TRIALS, Row, SweepError, sweep
from plant_sim.tuning.table import table


def run(arguments: argparse.Namespace) -> int:
    config, warnings = load(arguments)
    warn(warnings)
    if config.move.target is None and not config.plant.targets:
        raise ConfigError("there is no move to tune on: set move.target or plant.targets")
    deadlines = _deadlines(arguments, config)
    picture = _picture(arguments)
    if not CAN_PIN:
        _say("this system cannot pin trials to cores, so their timings may disturb each other")
    try:
        rows = _sweep(arguments, config, deadlines)
    except SweepError as error:
        _show_remains(arguments, error)
        return 1

    recommendation = recommend(rows)
    if arguments.json:
        _print_json(rows, recommendation)
    else:
        print(table(rows, recommendation))
    if picture is not None:
        from plant_sim.tuning.plot import save_plot

        try:
            save_plot(rows, recommendation.deadline_ms, config.crane.load_radius, picture)
        except OSError as error:
            _say(f"cannot write {picture}: {error.strerror}")
            if arguments.plot:
                return 2
        else:
            _say(f"saved {picture}")
    return int(recommendation.deadline_ms is None)


def _print_json(rows: list[Row], recommendation: Recommendation) -> None:
    findings = {
        "recommended_deadline_ms": recommendation.deadline_ms,
        "rule": RULE,
        "caveats": recommendation.caveats,
        "rows": [asdict(row) for row in rows],
    }
    print(json.dumps(findings))


def _show_remains(arguments: argparse.Namespace, error: SweepError) -> None:
    """The deadlines have not all met the same seeds, so nothing is recommended."""
    trial = shlex.join(["plant-sim", "trial", str(arguments.config)])
    problem = f"a worker died in mid-trial ({error}); to see why, run: {trial}"
    if arguments.scheduler is not None:
        problem = f"the Dask cluster at {arguments.scheduler} was lost, or has failed ({error})"
    _say(problem)
    if arguments.json:
        _print_json(error.rows, Recommendation(None, (problem,)))
    elif error.rows:
        print(table(error.rows, Recommendation(None, ("The sweep did not finish.",))))


def _sweep(arguments: argparse.Namespace, config: Config, deadlines: list[float]) -> list[Row]:
    scheduler, trials = arguments.scheduler, arguments.trials
    workers = local_executor(arguments.workers) if scheduler is None else dask_executor(scheduler)
    total = len(deadlines) * (trials or DEFAULT_TRIALS)
    with (
        workers as executor,
        tqdm(total=total, unit="trial", leave=False, disable=None) as bar,
        slow_step(f"running up to {total} trials", has_bar=True),
    ):
        return sweep(config, deadlines, executor, trials=trials, on_trial=bar.update)


def _deadlines(arguments: argparse.Namespace, config: Config) -> list[float]:
    period = config.controller.period_ms
    deadlines = arguments.deadlines or [round(period * share, 3) for share in DEFAULT_PERIOD_SHARES]
    if max(deadlines) > period:
        raise ConfigError(
            f"--deadlines must be at most controller.period_ms ({period:g}), not {max(deadlines):g}"
        )
    return deadlines


def _picture(arguments: argparse.Namespace) -> Path | None:
    """Where the plot goes. A bad choice is refused here, before the trials take their time."""
    missing = lack("a plot", CHARTS)
    path: Path | None = arguments.plot
    if path is None:
        if arguments.json or arguments.no_plot:
            return None
        if missing:
            _say(missing)
        return None if missing else Path("tuning.png")
    if missing:
        raise ConfigError(missing)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ConfigError(f"--plot must end in .png, .svg or .pdf, not {str(path)!r}")
    if not path.parent.is_dir():
        raise ConfigError(f"--plot: there is no folder {str(path.parent)!r}")
    return path


def _say(message: str) -> None:
    print(f"plant-sim: {message}", file=sys.stderr)
