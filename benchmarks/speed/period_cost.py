"""What a period costs on a crane with lag and jerk limits, against one with only noise.

It is the thread's CPU time in `Controller.respond` while the crane moves, on the reference moves.
The cranes take turns move by move, so a busy machine slows them alike.
"""

import argparse
import gc
import time

import numpy as np

from benchmarks.common import NOISE, add_move_options, print_table, ticking_clock
from fslp_rt.config import Config, load_config
from fslp_rt.control.controller import Controller
from plant_sim.trial import run_trial

MOST_RATIO = 1.5
_LAG = ("plant.drive_lag_ms=60", "estimator.drive_lag_ms=60")
_JERK = ("crane.max_cart_jerk=60", "crane.max_rope_jerk=60")
CRANES = {"noise": (), "lag": _LAG, "jerk limits": _JERK, "lag and jerk limits": _LAG + _JERK}


def step_times(config: Config, seconds: float = 2.5) -> list[float]:
    controller, times = Controller(config), []

    def step(measurement, budget):
        began = time.thread_time()
        response = controller.respond(measurement, budget)
        seconds, answer = time.thread_time() - began, controller.conclude(response)
        if answer.stop_reason != "idle":
            times.append(1e3 * seconds)
        return answer

    controller.step = step
    run_trial(config, clock=ticking_clock(), controller=controller, duration=seconds)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_move_options(parser)
    parser.set_defaults(count=20)
    options = parser.parse_args()
    plain = [*NOISE, "plant.adapter=speed"]
    configs = {name: load_config(None, [*plain, *more]) for name, more in CRANES.items()}
    times: dict[str, list[float]] = {name: [] for name in CRANES}
    gc.disable()  # As in the service.
    for seed, move in enumerate(options.moves[: options.count]):
        for name, config in configs.items():
            times[name] += step_times(move.within(config, seed))
    medians = {name: float(np.median(each)) for name, each in times.items()}
    rows = [
        [name, medians[name], float(np.mean(each)), medians[name] / medians["noise"]]
        for name, each in times.items()
    ]
    print_table(["crane", "median, ms", "mean, ms", "median over that with noise alone"], rows)
    return int(medians["lag and jerk limits"] > MOST_RATIO * medians["noise"])
