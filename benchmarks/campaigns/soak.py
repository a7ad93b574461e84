"""One controller for many periods of noise and random targets: do memory or solve time creep?"""

import argparse
import contextlib
import gc
import time

import numpy as np

from benchmarks.common import NOISE, percentiles, print_table, resident_mb, ticking_clock
from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from fslp_rt.values import RefusedError
from plant_sim.trial import run_trial

PARTS = 5
# A new target comes every 150 periods on average: about half of them in mid-move.
TARGET_CHANCE = 1 / 150


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=100_000)
    periods = parser.parse_args().periods
    config, rng = load_config(None, NOISE), np.random.default_rng(0)
    controller, rows, solve_ms, failures = Controller(config), [], [], []

    def solve(problem, instance, budget, radius):
        began = time.thread_time()
        solution = problem.solve(instance, budget, radius)
        solve_ms.append(1e3 * (time.thread_time() - began))
        return solution

    def after_answer(measurement, answer, _) -> None:
        failures.extend([answer.seq] if answer.stop_reason == "failed" else [])
        if rng.random() < TARGET_CHANCE:
            target = rng.uniform(-0.09, 0.59), rng.uniform(-1.2, -0.3)
            # With noise, a target on the very margin cannot be held outside it.
            if max(0.01 - target[0], target[0] - 0.29, target[1] + 0.61) > 0:
                with contextlib.suppress(RefusedError):
                    controller.move(target)
        if (measurement.seq + 1) % (periods // PARTS) == 0:
            times = percentiles(solve_ms, (50, 99))
            rows.append([measurement.seq + 1, resident_mb(), len(solve_ms), *times, len(failures)])
            solve_ms.clear()
            failures.clear()

    controller.planner.optimiser.solve = solve
    gc.disable()  # As in the service, so a reference cycle would show as growth.
    result = run_trial(
        config,
        controller=controller,
        clock=ticking_clock(),
        duration=periods * config.controller.period_ms / 1e3,
        on_answer=after_answer,
    )
    print_table(["periods", "MB", "solves", "solve CPU ms, median", "99 %", "failed"], rows)
    print_table(
        ["targets", "smallest clearance (m)", "flagged infeasible", "true excesses"],
        [[len(result.moves), result.min_clearance, result.infeasible, result.violations]],
    )
    print(f"trip: {result.trip or 'none'}")
