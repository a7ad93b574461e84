"""The reference moves: planned, and in closed loop on an ideal plant with the real clock."""

import argparse
import gc
import math

from benchmarks.common import Move, add_move_options, percentiles, print_table, restart
from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from fslp_rt.control.offline import plan_move
from plant_sim.audit import audit
from plant_sim.trial import run_trial

# period_ms, deadline_ms, prepare
SETTINGS = ((20, 10, True), (20, 2, True), (5, 2, True), (20, 10, False), (20, 2, False))


def planned_row(moves: list[Move]) -> list[object]:
    config = load_config(None)
    plans = [plan_move(move.within(config)).trajectory for move in moves]
    kept = [
        plan.feasible and plan.reaches_target and not breaches
        for plan, breaches in zip(plans, audit(config, plans), strict=True)
    ]
    ratios = [
        plan.t[-1] / move.best_time if ok else math.inf
        for move, plan, ok in zip(moves, plans, kept, strict=True)
    ]
    return [len(moves), sum(kept), *percentiles(ratios, (50, 100))]


def loop_row(moves: list[Move], period: float, deadline: float, prepare: bool) -> list[object]:
    settings = {"period_ms": period, "deadline_ms": deadline, "prepare": str(prepare).lower()}
    config = load_config(None, [f"controller.{key}={value}" for key, value in settings.items()])
    controller, ratios, answer_ms, faults = Controller(config), [], [], 0

    def note(_, answer, seconds: float) -> None:
        if answer.mode != "hold":
            answer_ms.append(1e3 * seconds)

    for move in moves:
        trial = move.within(config)
        gc.collect()
        result = run_trial(trial, controller=restart(controller, trial), on_answer=note)
        ratios.append((result.arrival_time or math.inf) / move.best_time)
        faults += result.collided or bool(result.violations) or result.infeasible > 0
    arrived = sum(map(math.isfinite, ratios))
    times = percentiles(answer_ms, (50, 99))
    return [*settings.values(), arrived, faults, *percentiles(ratios, (50, 100)), *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_move_options(parser)
    parser.add_argument("--rows", type=int, nargs="*", default=range(len(SETTINGS)))
    options = parser.parse_args()
    moves = options.moves[: options.count]
    gc.disable()  # As in the service.
    print_table(["planned", "promise kept", "T / best, median", "worst"], [planned_row(moves)])
    print_table(
        [
            *("period_ms", "deadline_ms", "prepare", "arrived", "with a violation"),
            *("arrival / best, median", "worst", "answer while moving, median ms", "99 %"),
        ],
        (loop_row(moves, *SETTINGS[row]) for row in options.rows),
    )
