"""FSLP against Fatrop, Ipopt and, if `ACADOS_SOURCE_DIR` is set, acados: in turns, in one run."""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from benchmarks.common import NOISE, Move, add_move_options, percentiles, print_table, restart
from benchmarks.speed import acados_race, peer_acados
from benchmarks.speed.peer_loop import PEERS, executable, race_in_trouble, race_under_deadline
from benchmarks.speed.peer_solvers import COLD, WARM, Peer
from benchmarks.speed.tally import Tally, timed_peer, timed_solve
from fslp_rt.budget import Budget
from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.kinds import rest_state
from plant_sim.trial import run_trial

SOLVERS = ("fslp", *PEERS)
# A move's plan is re-solved for about this many periods.
SOLVING_PERIODS = 100
TROUBLED_MOVES = 5


class Race(Tally):
    """Stands in for the controller's solve, and gives each problem to all three solvers."""

    def __init__(self, planner, settings) -> None:
        super().__init__()
        shape = planner.optimiser.problems[0].shape
        self.peers = {name: Peer(name, planner.scene, shape, settings[name]) for name in PEERS}
        self._races = 0

    def run(self, problem, instance, radius, warm=False, record=True):
        self._races, results = self._races + 1, {}
        for turn in range(len(SOLVERS)):
            if (name := SOLVERS[(self._races + turn) % len(SOLVERS)]) == "fslp":
                solution, results[name] = timed_solve(problem, instance, radius)
            else:
                results[name] = timed_peer(self.peers[name], instance, warm)
        for name in SOLVERS if record else ():
            self.add(name, *results[name])
        return solution


def race_cold(moves: list[Move]) -> tuple[dict, float]:
    """Also returns our median time from the command to the first executable trajectory."""
    planner = make_planner(load_config(None))
    optimiser = planner.optimiser
    race, firsts = Race(planner, COLD), []
    for index, move in enumerate([moves[0], *moves]):
        at = planner.ideal(0.0, rest_state(move.start))

        # With no time to solve, the controller publishes its sway-free first guess.
        planner.forget()
        began = time.perf_counter()
        planner.aim(move.target)
        planner.improve(at, Budget.replaying(1))
        result = planner.choose(at, Budget()).result
        seconds = time.perf_counter() - began
        firsts.append(
            1e3 * seconds if executable(planner.checker, result, move.target) else math.inf
        )

        # The first race only warms the code up.
        optimiser.solve = lambda p, i, _, radius, k=index: race.run(p, i, radius, record=k > 0)
        planner.forget()
        planner.improve(at, Budget())
    return race.summary(), percentiles(firsts[1:])[0]


def race_warm(moves: list[Move], window: int) -> dict:
    """Races `window` consecutive solves of each noisy move, at a different stage of each."""
    config = load_config(None, [*NOISE, "controller.prepare=false"])
    controller = Controller(config)
    optimiser = controller.planner.optimiser
    race = Race(controller.planner, WARM)
    for index, move in enumerate(moves):
        first = round(max(0, SOLVING_PERIODS - window) * (0.618 * index % 1))
        counter = iter(range(sys.maxsize))

        def solve(problem, instance, budget, radius, first=first, counter=counter):
            place = next(counter) - first
            if not 0 <= place <= window or (place and radius is None):
                return problem.solve(instance, budget, radius)
            # The window's first solve only gives the peers their multipliers.
            return race.run(problem, instance, radius, warm=place > 0, record=place > 0)

        optimiser.solve, trial = solve, move.within(config, seed=index)
        duration = min(move.best_time, (first + window + 1) * config.controller.period_ms / 1e3)
        run_trial(
            trial, controller=restart(controller, trial), clock=lambda: 0.0, duration=duration
        )
    return race.summary()


@contextmanager
def banners_to_stderr() -> Iterator[None]:
    """The peers print licence banners from C, which would spoil the JSON."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def measure(moves: list[Move], window: int, loop_moves: int, deadline_ms: float) -> dict:
    cold, first_ms = race_cold(moves)
    warm = race_warm(moves, window)
    config = load_config(None, [*NOISE, "controller.prepare=false"])
    config = replace(config, controller=replace(config.controller, deadline_ms=deadline_ms))
    fastest_cold = min(PEERS, key=lambda name: cold[name]["median_ms"])
    fastest_warm = min(warm[name]["median_ms"] for name in PEERS)
    results = {
        "warm_speedup": fastest_warm / warm["fslp"]["median_ms"],
        "cold_speedup": cold[fastest_cold]["median_ms"] / cold["fslp"]["median_ms"],
        "cold_T_ratio": cold["fslp"]["mean_T"] / cold[fastest_cold]["mean_T"],
        "first_executable_ms": first_ms,
        "first_executable_share": first_ms / cold[fastest_cold]["median_ms"],
        "moves": len(moves),
        "deadline_ms": deadline_ms,
        "cold": cold,
        "warm": warm,
        "closed_loop": race_under_deadline(config, moves[:loop_moves]),
    }
    if peer_acados.FOLDER:
        results |= acados_race.measure(moves) | race_in_trouble(config, moves[:TROUBLED_MOVES])
    return results


def without_infinities(value: object) -> object:
    if isinstance(value, dict):
        return {key: without_infinities(each) for key, each in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_move_options(parser)
    parser.add_argument("--window", type=int, default=10, help="warm solves raced in each move")
    parser.add_argument("--loop-moves", type=int, default=3, help="moves run under the deadline")
    parser.add_argument("--deadline-ms", type=float, default=10.0)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with banners_to_stderr():
        moves = options.moves[: options.count]
        results = measure(moves, options.window, options.loop_moves, options.deadline_ms)
    if options.json:
        print(json.dumps(without_infinities(results), indent=1))
        return
    for key, value in results.items():
        if isinstance(value, dict):
            rows = [[name, *row.values()] for name, row in value.items()]
            print_table([key, *value["fslp"]], rows)
    print_table(
        ["figure", "value"], [row for row in results.items() if not isinstance(row[1], dict)]
    )
