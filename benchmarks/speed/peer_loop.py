"""Each solver inside the controller's closed loop, under the same deadline."""

import math
import time
from dataclasses import replace

from benchmarks.common import Move, percentiles, restart
from benchmarks.speed import peer_acados
from benchmarks.speed.peer_acados import Acados
from benchmarks.speed.peer_solvers import COLD, WARM, Peer
from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.plant import GustConfig, TargetConfig
from fslp_rt.control.controller import Controller
from fslp_rt.solver.solution import Solution, Stats, Stop
from plant_sim.trial import run_trial

PEERS = ("fatrop", "ipopt")
# Shorter than anyone's cold solve, and about as long as one step of acados.
_SHORT_DEADLINE_MS = 0.6


def executable(checker, result, target) -> bool:
    return result.feasible and checker.reaches(result, target)


class Contender:
    """Stands in for the controller's solve. The solver has the whole deadline to itself.

    A peer that is not done by then is stopped after the last iteration that fits. Its iterate is
    judged like any other, and is also where its next solve starts, so no work is thrown away.
    """

    def __init__(self, name: str, controller: Controller, deadline: float) -> None:
        self._name, self._planner, self._deadline = name, controller.planner, deadline
        self._peers: dict[object, Peer | Acados] = {}
        self._is_warm = False
        self.periods = self.cut_short = self.empty_handed = 0

    def solve(self, problem, instance, _, radius) -> Solution:
        if self._name == "fslp":
            budget = Budget(time.perf_counter() + self._deadline)
            solution = problem.solve(instance, budget, radius)
        elif self._name == "acados":
            solution = self._solve_with_acados(problem, instance, cold=radius is None)
        else:
            solution = self._solve_with_peer(problem, instance, cold=radius is None)
        checker = self._planner.checker
        result = checker.check(instance.motion(solution.x))
        # A noisy start that is past a limit is no solver's fault.
        target = self._planner.task.target
        harmless = checker.violation_cost(result) == 0 and checker.reaches(result, target)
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
        return _as_solution(instance, w, solved)

    def _solve_with_acados(self, problem, instance, cold: bool) -> Solution:
        """SQP for as many iterations as fit, until that converges; then one step a period."""
        if not self._peers:
            scene, shape = self._planner.scene, self._planner.optimiser.problems[0].shape
            self._peers = {
                each: Acados(scene, shape, getattr(peer_acados, each)) for each in ("COLD", "WARM")
            }
        if (
            problem.shape.strides
        ):  # Its code has a fixed number of steps, so it is given our result.
            return problem.solve(instance, Budget())
        if instance.least_gain and not cold:
            w, solved, seconds = self._peers["WARM"].solve(instance, self._is_warm)
            self._is_warm, in_time = solved, seconds <= self._deadline
            return _as_solution(instance, w if in_time else instance.w, solved and in_time)
        sqp, self._is_warm = self._peers["COLD"], False
        w, solved, seconds = sqp.solve(instance)
        if seconds > self._deadline:
            fitting = int(sqp.iterations * self._deadline / seconds)
            w, solved = sqp.solve(instance, iterations=fitting)[0] if fitting else instance.w, False
        return _as_solution(instance, w, solved)

    def _peer(self, shape, cold: bool, iterations: int | None) -> Peer:
        if (cold, iterations) not in self._peers:
            settings = (COLD if cold else WARM)[self._name]
            limit = {} if iterations is None else {"max_iter": iterations}
            self._peers[cold, iterations] = Peer(
                self._name, self._planner.scene, shape, settings | limit
            )
        return self._peers[cold, iterations]


def _as_solution(instance, w, solved: bool) -> Solution:
    usable = math.isfinite(w.sum()) and instance.motion(w).duration > 0
    stop = Stop.CONVERGED if solved else Stop.DEADLINE
    w = w if usable else instance.w
    return Solution(w, float(instance.parameters[-len(w) :] @ w), w, stop, 1.0, Stats(accepted=1))


def race_in_trouble(config: Config, moves: list[Move]) -> dict[str, dict]:
    """Against acados, where feasible iterates should pay."""
    gusts = tuple(GustConfig(0.35 * k, 0.1 * (-1) ** k) for k in range(1, 6))
    targets = TargetConfig(0.6, (0.55, -0.6)), TargetConfig(1.2, (0.4, -1.0))
    room = replace(config.controller, max_gust=0.1)
    scenes = {
        "calm": config,
        "gusts": replace(config, controller=room, plant=replace(config.plant, gusts=gusts)),
        "new_targets": replace(config, plant=replace(config.plant, targets=targets)),
    }
    races = {name: race_under_deadline(each, moves, ("acados",)) for name, each in scenes.items()}
    races["short_deadline"] = race_under_deadline(config, moves, ("acados",), _SHORT_DEADLINE_MS)
    return {f"acados_{name}": race for name, race in races.items()}


def race_under_deadline(
    config: Config,
    moves: list[Move],
    peers: tuple[str, ...] = PEERS,
    deadline_ms: float | None = None,
) -> dict[str, dict[str, float]]:
    deadline = (deadline_ms or config.controller.deadline_ms) / 1e3
    controller, results = Controller(config), {}
    for name in ("fslp", *peers):
        contender = Contender(name, controller, deadline)
        controller.planner.optimiser.solve, ratios = contender.solve, []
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
