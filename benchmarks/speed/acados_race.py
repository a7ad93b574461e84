"""FSLP and acados take turns on the same problems, timed by the thread's CPU time."""

import time
from dataclasses import replace

from benchmarks.common import NOISE, Move, restart
from benchmarks.speed.peer_acados import COLD, WARM, Acados
from benchmarks.speed.tally import Tally, timed_peer, timed_solve
from fslp_rt.budget import Budget
from fslp_rt.config import load_config
from fslp_rt.control.controller import Controller
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.kinds import rest_state
from plant_sim.trial import run_trial


def race_cold(moves: list[Move], settings: tuple = COLD) -> dict:
    planner = make_planner(load_config(None))
    acados = Acados(planner.scene, planner.optimiser.problems[0].shape, settings)

    def solve(problem, instance, _, radius):
        solution, ours = timed_solve(problem, instance, radius)
        tally.add("fslp", *ours)
        tally.add("acados", *timed_peer(acados, instance, warm=False))
        return solution

    planner.optimiser.solve = solve
    for round_ in (moves[:1], moves):  # The first only warms the code up.
        tally = Tally()
        for move in round_:
            planner.aim(move.target)
            planner.forget()
            planner.improve(planner.ideal(0.0, rest_state(move.start)), Budget())
    return tally.summary()


def race_warm(moves: list[Move], strict: bool = False, settings: tuple = WARM) -> dict:
    """Every warm solve of noisy moves. With `strict`, ours takes any gain above 1 ms."""
    config = load_config(None, [*NOISE, "controller.prepare=false"])
    controller, tally, posed = Controller(config), Tally(), []
    optimiser, own_step = controller.planner.optimiser, controller.step
    acados = Acados(controller.planner.scene, optimiser.problems[0].shape, settings)

    def solve(problem, instance, _, radius):
        instance = replace(instance, least_gain=0.0) if strict else instance
        solution, ours = timed_solve(problem, instance, radius)
        posed.append((instance, radius is not None, ours))
        return solution

    def step(measurement, budget):
        began = time.thread_time()
        answer = own_step(measurement, budget)
        seconds = time.thread_time() - began
        while posed:
            instance, warm, ours = posed.pop()
            theirs = timed_peer(acados, instance, warm)
            if warm:
                tally.add("fslp", *ours)
                tally.add("fslp, whole step", seconds, *ours[1:])
                tally.add("acados", *theirs)
        return answer

    optimiser.solve, controller.step = solve, step
    for seed, move in enumerate(moves):
        trial = move.within(config, seed)
        restart(controller, trial)
        run_trial(trial, controller=controller, clock=lambda: 0.0, duration=move.best_time)
    return tally.summary()


def measure(moves: list[Move]) -> dict:
    cold, warm, strict = race_cold(moves), race_warm(moves), race_warm(moves, strict=True)

    def speedup(table: dict, figure: str = "median_ms", ours: str = "fslp") -> float:
        return table["acados"][figure] / table[ours][figure]

    return {
        "acados_warm_speedup": speedup(warm),
        "acados_warm_p99_speedup": speedup(warm, "p99_ms"),
        "acados_strict_speedup": speedup(strict),
        "acados_step_speedup": speedup(warm, ours="fslp, whole step"),
        "acados_cold_speedup": speedup(cold),
        "acados_cold": cold,
        "acados_warm": warm,
        "acados_strict": strict,
    }
