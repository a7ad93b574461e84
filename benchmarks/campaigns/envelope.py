"""The largest gust, drive lag and link delay that the controller survives, on a simulated clock.

To survive is to arrive, and never to come closer to the obstacle than `load_radius`. Each
disturbance grows along a ladder until a run fails.
"""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import print_table, read_moves, ticking_clock
from fslp_rt.config import load_config
from plant_sim.trial import run_trial

GUSTS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
MILLISECONDS = (5, 10, 20, 30, 40, 60, 80, 100, 150, 200, 300)
GUST_TIMES = (0.2, 0.45, 0.7, 0.95, 1.2, 1.45, 1.7, 2.2)


def gusts(size: float) -> list[str]:
    pushes = [(time, sign * size) for time in GUST_TIMES for sign in (-1, 1)]
    return [f"plant.gusts=[{{time={time}, angle_vel={push}}}]" for time, push in pushes]


def lags(size: float) -> list[str]:
    return [f"plant.drive_lag_ms={size}"]


def delays(size: float) -> list[str]:
    return [f"plant.delay_ms={size}"]


UNREPORTED = "plant.report_trajectory_seq=false"
# name, ladder, plant settings for a size, moves, other settings
CASES: tuple[tuple[str, Sequence[float], Callable[[float], list[str]], int, list[str]], ...] = (
    ("gust (rad/s)", GUSTS, gusts, 2, []),
    ("gust (rad/s)", GUSTS[3:], gusts, 2, ["controller.clearance_reserve=0.02"]),
    ("gust (rad/s)", GUSTS[3:], gusts, 2, ["controller.max_gust=0.1"]),
    ("drive lag (ms)", MILLISECONDS, lags, 8, []),
    ("delay each way (ms)", MILLISECONDS, delays, 8, []),
    ("delay each way (ms)", MILLISECONDS, delays, 8, [UNREPORTED]),
)


def climb(case: tuple) -> list[object]:
    name, ladder, disturbances, move_count, settings = case
    survived: object = "none"
    for size in ladder:
        for disturbance in disturbances(size):
            for move in read_moves()[:move_count]:
                config = move.within(load_config(None, [*settings, disturbance]))
                result = run_trial(config, clock=ticking_clock())
                if result.collided or result.trip or not result.arrived:
                    arrival = "arrived" if result.arrived else "did not arrive"
                    arrival = "tripped" if result.trip else arrival
                    failure = f"{size}: clearance {result.min_clearance:.4f} m, {arrival}"
                    return [name, " ".join(settings) or "defaults", survived, failure]
        survived = size
    return [name, " ".join(settings) or "defaults", survived, "none"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with ProcessPoolExecutor() as pool:
        print_table(
            ["disturbance", "settings", "survived", "first failure"], pool.map(climb, CASES)
        )
