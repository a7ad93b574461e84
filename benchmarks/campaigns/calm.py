"""How hard are the drives worked in a move, with and without sensor noise?

The clock is simulated, so the results are the same on any machine and under any load.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.campaigns.flaws import watched_trial
from benchmarks.common import percentiles, print_table
from benchmarks.cranes import CRANES, random_move
from fslp_rt.config.plant import PlantConfig

MOST_RATIO = 1.5


def run_move(seed: int) -> tuple[float, float, float]:
    """The ideal crane's arrival and change of acceleration, and that change with noise."""
    crane = list(CRANES)[seed % len(CRANES)]
    config = random_move(crane, np.random.default_rng(seed), positions_only=True, adapter="speed")
    ideal = watched_trial(replace(config, plant=PlantConfig(adapter="speed")), crane)
    noisy = watched_trial(config, crane)
    return ideal.arrival_time or math.inf, ideal.acceleration_change, noisy.acceleration_change


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=100)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = np.array(list(pool.map(run_move, range(arguments.moves))))
    rows, worst = [], 0.0
    for index, crane in enumerate(CRANES):
        arrival, ideal, noisy = results[index :: len(CRANES)].T
        ratios = [noisy.sum() / ideal.sum(), *percentiles(noisy / ideal, (50, 100))]
        rows.append([crane, f"{arrival.mean():.3f}", ideal.mean(), noisy.mean(), *ratios])
        worst = max(worst, ratios[0])
    header = ["crane", "ideal arrival, s", "change, ideal", "with noise", "ratio of the means"]
    print_table([*header, "median ratio", "largest"], rows)
    return int(worst > MOST_RATIO)
