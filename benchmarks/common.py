"""What the benchmarks share."""

import argparse
import csv
import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fslp_rt.budget import Clock
from fslp_rt.config import Config
from fslp_rt.config.control import MoveConfig
from fslp_rt.control.controller import Controller

MOVES = Path(__file__).with_name("moves.csv")
NOISE = (
    *("plant.position_noise=0.0005", "plant.angle_noise=0.001"),
    *("plant.velocity_noise=0.003", "plant.angle_vel_noise=0.006"),
)
# The simulated cost of the work between two checkpoints. It is on the slow side of what the
# machine in docs/explanation/performance.md does, and makes a run the same on any machine.
CHECKPOINT_TIME = 2e-4
_COLUMNS = ("start_x", "start_y", "target_x", "target_y", "best_time")


@dataclass(frozen=True)
class Move:
    start: tuple[float, float]
    target: tuple[float, float]
    best_time: float

    def within(self, config: Config, seed: int = 0) -> Config:
        move = MoveConfig(self.start, self.target)
        return replace(config, move=move, plant=replace(config.plant, seed=seed))


def read_moves(path: str | Path = MOVES) -> list[Move]:
    try:
        with open(path, newline="", encoding="utf-8-sig") as file:
            rows = [[float(row[name]) for name in _COLUMNS] for row in csv.DictReader(file)]
    except (OSError, KeyError, TypeError, ValueError) as error:
        problem = f"cannot read {path} as moves with the columns {', '.join(_COLUMNS)}: {error!r}"
        raise argparse.ArgumentTypeError(problem) from None
    if not rows:
        raise argparse.ArgumentTypeError(f"{path} has no moves")
    return [Move((row[0], row[1]), (row[2], row[3]), row[4]) for row in rows]


def add_move_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--moves", type=read_moves, default=str(MOVES), metavar="CSV")
    parser.add_argument("--count", type=int, help="use only the first COUNT moves")


def ticking_clock(tick: float = CHECKPOINT_TIME) -> Clock:
    readings = itertools.count()
    return lambda: tick * next(readings)


def restart(controller: Controller, config: Config) -> Controller:
    """Give a controller that was made for the same scene the config's move."""
    controller.reset()
    assert config.move.target is not None
    controller.move(config.move.target)
    return controller


def percentiles(values: Iterable[float], levels: Sequence[float] = (50, 95, 99)) -> list[float]:
    """Failures are passed as infinity, and count."""
    return np.percentile(list(values), levels, method="higher").tolist()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def text(cell: object) -> str:
        return f"{cell:.4g}" if isinstance(cell, float) else str(cell)

    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(text, row)), "|", flush=True)
    print()


def resident_mb() -> float:
    """This process's resident memory. Linux only."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6
