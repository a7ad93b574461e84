"""FSLP and acados take turns on the same problems, timed by the thread's CPU time."""

import time
from collections.abc import Sequence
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

_GUSTS = "plant.gusts=[{time=0.5, angle_vel=0.1}, {time=1.2, angle_vel=-0.1}]"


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


def race_warm(
    moves: list[Move],
    strict: bool = False,
    settings: tuple = WARM,
    prepare: bool = False,
    overrides: Sequence[str] = (),
) -> dict:
    """Every warm solve of noisy moves. With `strict`, ours takes any gain above 1 ms.

    Unless it may `prepare`, all of a period's work is in its step. If it may, only what comes
    before the answer is timed.
    """
    config = load_config(None, [*NOISE, f"controller.prepare={prepare}".lower(), *overrides])
    controller, posed = Controller(config), []
    tally, by_outcome = Tally(), {"no step": Tally(), "a step": Tally()}
    timed, label = ("respond", "fslp, to the answer") if prepare else ("step", "fslp, whole step")
    optimiser, own = controller.planner.optimiser, getattr(controller, timed)
    acados = Acados(controller.planner.scene, optimiser.problems[0].shape, settings)

    def solve(problem, instance, _, radius):
        instance = replace(instance, least_gain=0.0) if strict else instance
        solution, ours = timed_solve(problem, instance, radius)
        if problem is optimiser.problems[0]:
            posed.append((instance, radius is not None, ours, solution.stats.accepted))
        return solution

    def step(measurement, budget):
        began = time.thread_time()
        answer = own(measurement, budget)
        seconds = time.thread_time() - began
        # Idle time may have gone to other routes, which would spoil the peer's warm start.
        for instance, warm, ours, accepted in [each for each in posed if each[1]][-1:] or posed:
            theirs = timed_peer(acados, instance, warm)
            if warm:
                tally.add(label, seconds, *ours[1:])
                for each in (tally, by_outcome["a step" if accepted else "no step"]):
                    each.add("fslp", *ours)
                    each.add("acados", *theirs)
        posed.clear()
        return answer

    optimiser.solve = solve
    setattr(controller, timed, step)
    for seed, move in enumerate(moves):
        trial = move.within(config, seed)
        restart(controller, trial)
        run_trial(trial, controller=controller, clock=lambda: 0.0, duration=move.best_time)
    parts = ((kind, each.summary()) for kind, each in by_outcome.items())
    return tally.summary() | {
        f"{k}, {kind}": row for kind, rows in parts for k, row in rows.items()
    }


def measure(moves: list[Move]) -> dict:
    cold, warm, strict = race_cold(moves), race_warm(moves), race_warm(moves, strict=True)
    answers, gusty = race_warm(moves, prepare=True), race_warm(moves, overrides=[_GUSTS])

    def speedup(table: dict, figure: str = "median_ms", ours: str = "fslp") -> float:
        return table["acados"][figure] / table[ours][figure]

    return {
        "acados_warm_speedup": speedup(warm),
        "acados_warm_p99_speedup": speedup(warm, "p99_ms"),
        "acados_strict_speedup": speedup(strict),
        "acados_step_speedup": speedup(warm, ours="fslp, whole step"),
        "acados_answer_speedup": speedup(answers, ours="fslp, to the answer"),
        "acados_answer_p99_speedup": speedup(answers, "p99_ms", "fslp, to the answer"),
        "acados_cold_speedup": speedup(cold),
        "acados_cold": cold,
        "acados_warm": warm,
        "acados_strict": strict,
        "acados_answers": answers,
        "acados_gusty": gusty,
    }
