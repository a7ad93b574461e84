"""One move, solved to convergence by the controller's own planner."""

from collections.abc import Callable
from dataclasses import dataclass

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.chooser import Choice
from fslp_rt.control.pilot import Pilot
from fslp_rt.control.plans import Origin
from fslp_rt.crane.course import Course
from fslp_rt.crane.problem import Instance, Problem
from fslp_rt.crane.scene import Scene, check_move, rest_state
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
    return plan_with(make_pilot(config), config)


def make_pilot(config: Config) -> Pilot:
    return Pilot(Scene.of(config), config)


def plan_with(
    pilot: Pilot, config: Config, on_iterate: Callable[[Course], None] | None = None
) -> PlannedMove:
    """Plan `config.move`. `on_iterate` sees the first guess and each accepted iterate."""
    if on_iterate is not None:
        _watch(pilot, on_iterate)
    x = rest_state(config.move.start)
    pilot.aim(config.move.target)
    pilot.forget()
    choice = _solved(pilot, x)
    if pilot.optimiser.draft is not None and (
        choice.harm or choice.plan.origin is not Origin.DRAFT
    ):
        pilot.try_another_guess()
        choice = _solved(pilot, x)
    verdict, origin = choice.verdict, choice.plan.origin
    speed = pilot.ideal_outset(x).speed(verdict.course, 0.0)
    trajectory = verdict.trajectory(config.move.target, speed)
    optimiser = pilot.optimiser
    # A solve whose result is not what is returned has failed, however it ended.
    is_wasted = origin is not Origin.DRAFT and optimiser.stop_reason == "converged"
    stop_reason = "failed" if is_wasted else optimiser.stop_reason
    return PlannedMove(trajectory, optimiser.iterations, stop_reason, pilot.source)


def _solved(pilot: Pilot, x: Array) -> Choice:
    # What smoothing does to a plan is allowed for in the next solve.
    for _ in range(_ROUNDS_WITH_JERK_LIMITS if pilot.smoother.window else 1):
        pilot.improve(0.0, x, Budget())
    return pilot.choose(0.0, x, None, Budget())


def _watch(pilot: Pilot, on_iterate: Callable[[Course], None]) -> None:
    def solve(
        problem: Problem, instance: Instance, budget: Budget, radius: float | None
    ) -> Solution:
        def report(iteration: Iteration) -> None:
            if iteration.accepted:
                on_iterate(instance.course(iteration.x))

        on_iterate(instance.course(instance.w))
        return problem.solve(instance, budget, radius, report)

    pilot.optimiser.solve = solve
