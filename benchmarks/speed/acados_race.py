"""FSLP and acados take turns on the same problems, timed by the thread's CPU time."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import NOISE, Move, restart
from benchmarks.speed.peer_acados import COLD, HALL_COLD, HALL_WARM, WARM, Acados, Settings
from benchmarks.speed.tally import Tally, timed_peer, timed_solve
from fslp_rt.budget import Budget
from fslp_rt.config import Config, load_config
from fslp_rt.config.control import MoveConfig, ObstacleConfig
from fslp_rt.config.solid import box_vertices
from fslp_rt.control.controller import Controller
from fslp_rt.control.offline import make_planner
from plant_sim.trial import run_trial

_GUSTS = "plant.gusts=[{time=0.5, angle_vel=0.1}, {time=1.2, angle_vel=-0.1}]"
_TARGETS = "plant.targets=[{time=0.6, target=[0.55, -0.6]}, {time=1.2, target=[0.4, -1.0]}]"
_HALL, _HALL_SECONDS = Path(__file__).parents[2] / "configs" / "hall.toml", 30.0
# The least and the most of a start and of a target: the free floor at either end.
_HALL_ENDS = [[2.0, 2.0, -8.0], [13.0, 37.0, -8.0]], [[20.0, 7.0, -6.0], [20.0, 41.0, -6.0]]


def race_cold(trials: list[Config], settings: Settings = COLD, problem_index: int = 0) -> dict:
    """The `trials` differ only in their moves. The race is on that one of our problems."""
    planner = make_planner(trials[0])
    scene, raced = planner.scene, planner.optimiser.problems[problem_index]
    acados = Acados(scene, raced.shape, settings)

    def solve(problem, instance, _, radius):
        solution, ours = timed_solve(problem, instance, radius)
        if problem is raced:
            tally.add("fslp", *ours)
            tally.add("acados", *timed_peer(acados, instance, warm=False))
        return solution

    planner.optimiser.solve = solve
    for round_ in (trials[:1], trials):  # The first only warms the code up.
        tally = Tally()
        for move in (each.move for each in round_):
            planner.aim(move.target)
            planner.forget()
            planner.improve(
                planner.ideal(0.0, scene.state_at(scene.place_for(move.start))), Budget()
            )
    return tally.summary()


def race_warm(
    trials: list[tuple[Config, float]],
    strict: bool = False,
    settings: Settings = WARM,
    problem_index: int = 0,
) -> dict:
    """Every warm solve of these moves, each for so long. With `strict`, ours takes any gain above
    1 ms.

    Unless it may `prepare`, all of a period's work is in its step. If it may, only what comes
    before the answer is timed.
    """
    controller, posed, prepare = Controller(trials[0][0]), [], trials[0][0].controller.prepare
    tally, by_outcome = Tally(), {"no step": Tally(), "a step": Tally()}
    timed, label = ("respond", "fslp, to the answer") if prepare else ("step", "fslp, whole step")
    optimiser, own = controller.planner.optimiser, getattr(controller, timed)
    raced = optimiser.problems[problem_index]
    acados = Acados(controller.planner.scene, raced.shape, settings)

    def solve(problem, instance, _, radius):
        instance = replace(instance, least_gain=0.0) if strict else instance
        solution, ours = timed_solve(problem, instance, radius)
        if problem is raced:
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
    for trial, seconds in trials:
        restart(controller, trial)
        run_trial(trial, controller=controller, clock=lambda: 0.0, duration=seconds)
    parts = ((kind, each.summary()) for kind, each in by_outcome.items())
    return tally.summary() | {
        f"{k}, {kind}": row for kind, rows in parts for k, row in rows.items()
    }


def speedup(table: dict, figure: str = "median_ms", ours: str = "fslp") -> float:
    return table["acados"][figure] / table[ours][figure]


def hall_trials(count: int, prepare: bool, first_seed: int = 0) -> list[tuple[Config, float]]:
    """Noisy moves from end to end of the hall, with the furnace as a box."""
    base = load_config(_HALL, [f"controller.prepare={prepare}".lower()])
    corners = (np.array(each.vertices) for each in base.obstacles)
    boxes = (box_vertices(tuple(each.min(0)), tuple(each.max(0)), "box") for each in corners)
    base, trials = replace(base, obstacles=tuple(map(ObstacleConfig, boxes))), []
    for seed in range(first_seed, first_seed + count):
        ends = np.random.default_rng(seed).uniform(*_HALL_ENDS).tolist()
        move, plant = MoveConfig(*map(tuple, ends)), replace(base.plant, seed=seed)
        trials.append((replace(base, move=move, plant=plant), _HALL_SECONDS))
    return trials


def measure_hall(count: int) -> dict:
    """Its moves last many swings, so they are solved as our second problem."""
    cold = race_cold([each for each, _ in hall_trials(count, False)], HALL_COLD, 1)
    warm, answers = (race_warm(hall_trials(count, p), False, HALL_WARM, 1) for p in (False, True))
    return {
        "hall_warm_speedup": speedup(warm),
        "hall_step_speedup": speedup(warm, ours="fslp, whole step"),
        "hall_answer_speedup": speedup(answers, ours="fslp, to the answer"),
        "hall_cold_speedup": speedup(cold),
        "hall_cold": cold,
        "hall_warm": warm,
        "hall_answers": answers,
    }


def measure(moves: list[Move]) -> dict:
    def trials(*overrides: str) -> list[tuple[Config, float]]:
        config = load_config(None, [*NOISE, "controller.prepare=false", *overrides])
        return [(move.within(config, seed), move.best_time) for seed, move in enumerate(moves)]

    cold, warm = race_cold([each for each, _ in trials()]), race_warm(trials())
    strict, gusty = race_warm(trials(), strict=True), race_warm(trials(_GUSTS))
    answers = race_warm(trials("controller.prepare=true"))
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
        "acados_retargeted": race_warm(trials(_TARGETS)),
    } | measure_hall(math.ceil(len(moves) / 2))
