"""Each solver inside the controller's closed loop, under the same deadline."""

import math
import time

from benchmarks.common import Move, percentiles, restart
from benchmarks.peer_solvers import COLD, WARM, Peer
from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.controller import Controller
from fslp_rt.solver.solution import Solution, Stats, Stop
from plant_sim.trial import run_trial

PEERS = ("fatrop", "ipopt")


def executable(verdict, target) -> bool:
    return verdict.feasible and verdict.reaches(target)


class Contender:
    """Stands in for the controller's solve. The solver has the whole deadline to itself.

    A peer that is not done by then is stopped after the last iteration that fits. Its iterate is
    judged like any other, and is also where its next solve starts, so no work is thrown away.
    """

    def __init__(self, name: str, controller: Controller, deadline: float) -> None:
        self._name, self._pilot, self._deadline = name, controller.pilot, deadline
        self._peers: dict[tuple[bool, int | None], Peer] = {}
        self.periods = self.cut_short = self.empty_handed = 0

    def solve(self, problem, instance, _, radius) -> Solution:
        if self._name == "fslp":
            budget = Budget(time.perf_counter() + self._deadline)
            solution = problem.solve(instance, budget, radius)
        else:
            solution = self._solve_with_peer(problem, instance, cold=radius is None)
        verdict = self._pilot.checker.check(instance.course(solution.x))
        # A noisy start that is past a limit is no solver's fault.
        harmless = self._pilot.checker.harm(verdict) == 0 and verdict.reaches(self._pilot.target)
        self.periods += 1
        self.cut_short += solution.stop != Stop.CONVERGED
        self.empty_handed += not harmless
        return solution

    def _solve_with_peer(self, problem, instance, cold: bool) -> Solution:
        peer = self._peer(problem.shape, cold, None)
        w, solved, seconds = peer.solve(instance, keep_multipliers=not cold)
        if seconds > self._deadline:
            # Fatrop has no time limit, so both are run again for the iterations that would fit.
            fitting = int(peer.iterations * self._deadline / seconds)
            limited = self._peer(problem.shape, cold, fitting)
            limited.take_multipliers_from(peer)
            w, solved, _ = limited.solve(instance, keep_multipliers=not cold)
        usable = math.isfinite(w.sum()) and instance.course(w).duration > 0
        stop = Stop.CONVERGED if solved else Stop.DEADLINE
        return Solution(w if usable else instance.w, 0.0, w, stop, 1.0, Stats(accepted=1))

    def _peer(self, shape, cold: bool, iterations: int | None) -> Peer:
        if (cold, iterations) not in self._peers:
            settings = (COLD if cold else WARM)[self._name]
            limit = {} if iterations is None else {"max_iter": iterations}
            self._peers[cold, iterations] = Peer(
                self._name, self._pilot.scene, shape, settings | limit
            )
        return self._peers[cold, iterations]


def race_under_deadline(config: Config, moves: list[Move]) -> dict[str, dict[str, float]]:
    controller, results = Controller(config), {}
    for name in ("fslp", *PEERS):
        contender = Contender(name, controller, config.controller.deadline_ms / 1e3)
        controller.pilot.optimiser.solve, ratios = contender.solve, []
        for index, move in enumerate(moves):
            trial = move.within(config, seed=index)
            result = run_trial(
                trial,
                controller=restart(controller, trial),
                clock=lambda: 0.0,
                duration=2.5 * move.best_time,
            )
            ratios.append((result.arrival_time or math.inf) / move.best_time)
        results[name] = {
            "periods_with_a_solve": contender.periods,
            "not_converged": contender.cut_short,
            "nothing_executable": contender.empty_handed,
            "arrival_over_best": percentiles(ratios)[0] if ratios else math.nan,
        }
    return results
