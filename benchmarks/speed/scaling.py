"""Time for one outer iteration, and memory, against the number of intervals and of obstacles."""

import argparse
import itertools
import multiprocessing
import time
from dataclasses import replace

from benchmarks.common import NOISE, percentiles, print_table, read_moves, resident_mb, restart
from fslp_rt.config import Config, load_config
from fslp_rt.config.control import ObstacleConfig
from fslp_rt.control.controller import Controller
from plant_sim.trial import run_trial

SIZES = ((20, 1), (50, 1), (100, 1), (200, 1), (20, 32))
MOVES = 4


def sized(intervals: int, obstacles: int) -> Config:
    """The paper's obstacle cut into slices, so that every size solves the same move."""
    overrides = [*NOISE, f"controller.intervals={intervals}", "controller.prepare=false"]
    edges = [0.1 + 0.1 * k / obstacles for k in range(obstacles + 1)]
    slices = tuple(
        ObstacleConfig(((left, -2.0), (right, -2.0), (right, -0.7), (left, -0.7)))
        for left, right in itertools.pairwise(edges)
    )
    return replace(load_config(None, overrides), obstacles=slices)


def compile_for(size: tuple[int, int]) -> None:
    Controller(sized(*size))


def measure(size: tuple[int, int]) -> list[object]:
    config, before = sized(*size), resident_mb()
    controller = Controller(config)
    per_iteration: dict[bool, list[float]] = {True: [], False: []}

    def solve(problem, instance, budget, radius):
        began = time.perf_counter()
        solution = problem.solve(instance, budget, radius)
        elapsed = 1e3 * (time.perf_counter() - began)
        per_iteration[radius is None].append(elapsed / max(1, solution.stats.iterations))
        return solution

    controller.planner.optimiser.solve, arrived = solve, 0
    for seed, move in enumerate(read_moves()[:MOVES]):
        trial = move.within(config, seed)
        result = run_trial(trial, controller=restart(controller, trial), clock=lambda: 0.0)
        arrived += result.arrived and not result.collided
    warm, cold = (percentiles(per_iteration[is_cold])[0] for is_cold in (False, True))
    return [*size, warm, cold, resident_mb() - before, resident_mb(), f"{arrived} of {MOVES}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    # A process for each size, with a warm cache, so that memory is that size's alone.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        pool.map(compile_for, SIZES, chunksize=1)
        header = ["intervals", "obstacles", "ms an iteration, warm", "cold"]
        print_table([*header, "MB over the imports", "MB", "arrived"], pool.imap(measure, SIZES))
