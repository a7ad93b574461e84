"""One move, solved to convergence by the controller's own planner."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.config import Config
from fslp_rt.config.limits import LimitsChange
from fslp_rt.control.guidance.arbiter import Choice
from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.planner import Planner
from fslp_rt.control.guidance.plans import Source
from fslp_rt.control.narrowing import Narrowing
from fslp_rt.geometry import moves
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.planning.problem import Instance, Problem
from fslp_rt.solver.solution import Iteration, Solution
from fslp_rt.values import RefusedError, Trajectory

_ROUNDS_WITH_JERK_LIMITS = 5
# In radians of swing: how far a move with waypoints is followed between two solves, at least, and
# between two looks at whether it has passed one.
_STRIDE, _SAMPLE = 1.0, 0.1


@dataclass(frozen=True)
class PlannedMove:
    trajectory: Trajectory
    iterations: int
    stop_reason: str
    source: str


def plan_move(config: Config) -> PlannedMove:
    moves.check_move(config)
    return plan_with(make_planner(config), config)


def make_planner(config: Config) -> Planner:
    return Planner(Scene(config), config)


def plan_afresh(planner: Planner, config: Config, share: float, limits: LimitsChange) -> Trajectory:
    """On a planner that was made for the same crane, whatever it has planned before. Raises
    `RefusedError` if the move cannot be made."""
    scene, move = planner.scene, config.move
    assert move.target is not None
    scene.adopt(config)
    (narrowing := Narrowing(scene, config.crane)).change(limits, scene.place_for(move.start))
    narrowing.check(moves.named_points(move.start, move.target, move, "the target"))
    moves.check_move_in(scene, move, "the start", "the target")
    planner.goals.start_over(config)
    planner.optimiser.eases = False
    planner.follow_limits(narrowing.top_speeds)
    planner.override_speed(share)
    trajectory = plan_with(planner, config).trajectory
    if not trajectory.reaches_target:
        raise RefusedError("no trajectory to the target has been found")
    return trajectory


def plan_with(
    planner: Planner, config: Config, on_iterate: Callable[[Motion], None] | None = None
) -> PlannedMove:
    """Plan `config.move`. `on_iterate` sees the first guess and each accepted iterate of the route
    that wins."""
    solves = [] if on_iterate is None else _watched(planner)
    scene, target = planner.scene, config.move.target
    first = at = planner.ideal(0.0, scene.state_at(scene.place_for(config.move.start)))
    scene.pendulum.spread_for(at.x.item(scene.layout.rope))
    planner.aim(None)
    planner.itinerary.leave_shaft()
    planner.aim(target, options=config.move.options)
    planner.forget()
    planner.note_progress(at.x)
    lift, choice, done = planner.task.shaft, _solved(planner, at), None
    while planner.task.target and not _is_last(planner, choice):
        part = _followed(planner, choice)
        done, at = done.then(part) if done else part, planner.ideal(part.t[-1], part.x[-1])
        choice = _solved(planner, at)
    plan, iterate = choice.plan, planner.iterate
    scene.shafts.open(lift, planner.task.landing)
    result = (
        planner.checked(replace(plan, motion=done.then(choice.motion)), first)
        if done
        else choice.result
    )
    trajectory = planner.checker.trajectory(result, target)
    if iterate is None:
        return PlannedMove(trajectory, 0, "idle", choice.plan.source.value)
    if on_iterate is not None:
        for motion in min(solves, key=lambda each: abs(each[-1].duration - iterate.solved_time)):
            on_iterate(motion)
    # A solve whose result is not what is returned has failed, however it ended.
    is_wasted = choice.plan.iterate is None and iterate.stop_reason == "converged"
    stop_reason = "failed" if is_wasted else iterate.stop_reason
    return PlannedMove(trajectory, iterate.iterations, stop_reason, choice.plan.source.value)


def _solved(planner: Planner, at: InitialCondition) -> Choice:
    planner.improve(at, Budget())
    planner.try_other_routes(at, Budget())
    # What smoothing does to a plan is allowed for in the next solve.
    for _ in range(1, _ROUNDS_WITH_JERK_LIMITS if planner.smoother.window else 1):
        planner.improve(at, Budget())
    if planner.blocked is not None:
        refusal, planner.blocked = planner.blocked.refusal, None
        raise RefusedError(refusal)
    return planner.choose(at, Budget())


def _is_last(planner: Planner, choice: Choice) -> bool:
    """A plan that ends at a waypoint goes on for as long as a longer one fails the check."""
    is_earlier = not choice.plan.serves_goal and choice.plan.source is Source.OPTIMISED
    return planner.task.sees_the_end and not (is_earlier and choice.plan.motion)


def _followed(planner: Planner, choice: Choice) -> Motion:
    """Its first part, up to where the controller would next have something new to solve."""
    motion, iterate, period = choice.motion, planner.iterate, planner.smoother.period
    rate = planner.scene.pendulum.rate(motion.x.item(0, planner.scene.layout.rope))
    spare = planner.lookahead.spare_time(iterate, planner.goals.current) if iterate else 0.0
    end = motion.t[0] + min(max(spare + period, _STRIDE / rate), motion.duration)
    t = np.union1d(
        np.arange(motion.t[0], end, max(period, _SAMPLE / rate)), [*motion.t[motion.t < end], end]
    )
    t = t[np.diff(t, prepend=-np.inf) > 10 * SHORTEST_INTERVAL]
    u = motion.u[motion.t.searchsorted((t[1:] + t[:-1]) / 2) - 1]
    part = planner.checker.check(Motion(t, np.tile(motion.x[0], (len(t), 1)), u)).motion
    for x in part.x[1:]:
        planner.note_progress(x)
    is_node = np.r_[True, (u[1:] != u[:-1]).any(axis=1), True]
    return Motion(t[is_node], part.x[is_node], u[is_node[:-1]])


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
