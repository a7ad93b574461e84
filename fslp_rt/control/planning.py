"""One move, solved to convergence by the controller's own planner."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.control.pilot import Pilot
from fslp_rt.control.reserve import Reserve
from fslp_rt.control.setpoints import setpoints_for
from fslp_rt.crane.course import Course
from fslp_rt.crane.problem import Instance, Problem
from fslp_rt.crane.scene import Scene, check_move, rest_state
from fslp_rt.crane.state import AXIS_COUNT, STATE_SIZE
from fslp_rt.solver.solution import Iteration, Solution
from fslp_rt.values import Trajectory


@dataclass(frozen=True)
class PlannedMove:
    trajectory: Trajectory
    iterations: int
    stop_reason: str


def plan_move(config: Config) -> PlannedMove:
    check_move(config)
    return plan_with(make_pilot(config), config)


def make_pilot(config: Config) -> Pilot:
    reserve = Reserve.needed(config.controller, config.crane, np.zeros(STATE_SIZE), 1.0)
    return Pilot(Scene(config.crane, config.obstacles), config, reserve)


def plan_with(
    pilot: Pilot, config: Config, on_iterate: Callable[[Course], None] | None = None
) -> PlannedMove:
    """Plan `config.move`. `on_iterate` sees the first guess and each accepted iterate."""
    if on_iterate is not None:
        _watch(pilot, on_iterate)
    x = rest_state(config.move.start)
    pilot.aim(config.move.target)
    pilot.forget()
    pilot.improve(0.0, x, Budget())
    verdict = pilot.choose(0.0, x, None, Budget())
    speed = setpoints_for(verdict.course, np.zeros(AXIS_COUNT), Scene(config.crane, ()).max_vel)
    trajectory = verdict.trajectory(config.move.target, speed)
    optimiser = pilot.optimiser
    return PlannedMove(trajectory, optimiser.iterations, optimiser.stop_reason)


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
