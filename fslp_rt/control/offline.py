"""One move, solved to convergence by the controller's own planner."""

from collections.abc import Callable
from dataclasses import dataclass

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.geometry.scene import Scene, check_move
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.problem import Instance, Problem
from fslp_rt.solver.solution import Iteration, Solution
from fslp_rt.values import Trajectory

_ROUNDS_WITH_JERK_LIMITS = 5


@dataclass(frozen=True)
class PlannedMove:
    trajectory: Trajectory
    iterations: int
    stop_reason: str
    source: str


def plan_move(config: Config) -> PlannedMove:
    check_move(config)
    return plan_with(make_planner(config), config)


def make_planner(config: Config) -> Planner:
    return Planner(Scene(config), config)


def plan_with(
    planner: Planner, config: Config, on_iterate: Callable[[Motion], None] | None = None
) -> PlannedMove:
    """Plan `config.move`. `on_iterate` sees the first guess and each accepted iterate of the route
    that wins."""
    solves = [] if on_iterate is None else _watched(planner)
    scene, target = planner.scene, config.move.target
    at = planner.ideal(0.0, scene.state_at(scene.place_for(config.move.start)))
    planner.aim(target)
    planner.forget()
    planner.improve(at, Budget())
    planner.try_other_routes(at, Budget())
    # What smoothing does to a plan is allowed for in the next solve.
    for _ in range(1, _ROUNDS_WITH_JERK_LIMITS if planner.smoother.window else 1):
        planner.improve(at, Budget())
    choice, iterate = planner.choose(at, Budget()), planner.iterate
    trajectory = planner.checker.trajectory(choice.result, target, at.speed(choice.result.motion))
    if iterate is None:
        return PlannedMove(trajectory, 0, "idle", choice.plan.source.value)
    if on_iterate is not None:
        for motion in min(solves, key=lambda each: abs(each[-1].duration - iterate.solved_time)):
            on_iterate(motion)
    # A solve whose result is not what is returned has failed, however it ended.
    is_wasted = choice.plan.iterate is None and iterate.stop_reason == "converged"
    stop_reason = "failed" if is_wasted else iterate.stop_reason
    return PlannedMove(trajectory, iterate.iterations, stop_reason, choice.plan.source.value)


def _watched(planner: Planner) -> list[list[Motion]]:
    """It gains the first guess and the accepted iterates of each solve."""
    solves: list[list[Motion]] = []

    def solve(
        problem: Problem, instance: Instance, budget: Budget, radius: float | None
    ) -> Solution:
        def report(iteration: Iteration) -> None:
            if iteration.accepted:
                solves[-1].append(instance.motion(iteration.x))

        solves.append([instance.motion(instance.w)])
        return problem.solve(instance, budget, radius, report)

    planner.optimiser.solve = solve
    return solves
