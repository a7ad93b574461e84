"""One move, solved to convergence by the controller's own planner."""

from collections.abc import Callable
from dataclasses import dataclass

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.guidance.arbiter import Choice
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.control.guidance.plans import Origin
from fslp_rt.geometry.scene import Scene, check_move, rest_state
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.problem import Instance, Problem
from fslp_rt.solver.solution import Iteration, Solution
from fslp_rt.values import Array, Trajectory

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
    return Planner(Scene.of(config), config)


def plan_with(
    planner: Planner, config: Config, on_iterate: Callable[[Motion], None] | None = None
) -> PlannedMove:
    """Plan `config.move`. `on_iterate` sees the first guess and each accepted iterate."""
    if on_iterate is not None:
        _watch(planner, on_iterate)
    x = rest_state(config.move.start)
    planner.aim(config.move.target)
    planner.forget()
    choice = _solved(planner, x)
    if planner.optimiser.iterate is not None and (
        choice.violation_cost or choice.plan.origin is not Origin.OPTIMISED
    ):
        planner.try_another_guess()
        choice = _solved(planner, x)
    result, origin = choice.result, choice.plan.origin
    speed = planner.ideal_initial(x).speed(result.motion, 0.0)
    trajectory = result.trajectory(config.move.target, speed)
    optimiser = planner.optimiser
    # A solve whose result is not what is returned has failed, however it ended.
    is_wasted = origin is not Origin.OPTIMISED and optimiser.stop_reason == "converged"
    stop_reason = "failed" if is_wasted else optimiser.stop_reason
    return PlannedMove(trajectory, optimiser.iterations, stop_reason, planner.source)


def _solved(planner: Planner, x: Array) -> Choice:
    # What smoothing does to a plan is allowed for in the next solve.
    for _ in range(_ROUNDS_WITH_JERK_LIMITS if planner.smoother.window else 1):
        planner.improve(0.0, x, Budget())
    return planner.choose(0.0, x, None, Budget())


def _watch(planner: Planner, on_iterate: Callable[[Motion], None]) -> None:
    def solve(
        problem: Problem, instance: Instance, budget: Budget, radius: float | None
    ) -> Solution:
        def report(iteration: Iteration) -> None:
            if iteration.accepted:
                on_iterate(instance.motion(iteration.x))

        on_iterate(instance.motion(instance.w))
        return problem.solve(instance, budget, radius, report)

    planner.optimiser.solve = solve
