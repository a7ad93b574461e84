"""Moves from 1 cm to 70 m on four cranes: our planned T against Ipopt's on a fine grid.

Ipopt has its own statement of the problem, with no reserves and with limits at its nodes alone. It
starts once from our plan and once from our first guess, and its better result counts.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import casadi as ca
import numpy as np

from benchmarks.common import print_table
from benchmarks.cranes import CRANES
from fslp_rt.config import Config, config_from_dict
from fslp_rt.control.offline import make_planner, plan_with
from fslp_rt.machine.motion import Motion
from plant_sim.audit import audit

MOST_RATIO = 1.04
_LAB, _MACHINE = (0.1, 0.2, -0.7), (6, 8.5, -6.4)
_STACK, _BEAM = (12, 19, -15.6), (-4, 4, -30)
# The crane; the start and the target; a wall's left, right and top; the rail, if it is another.
MOVES = [
    ("lab", (0.4, -0.9), (0.41, -0.9), _LAB),
    ("lab", (0.4, -0.9), (0.4, -0.89), _LAB),
    ("lab", (0.35, -1.5), (0.4, -1.45), _LAB),
    ("lab", (0.0, -0.9), (0.5, -0.9), _LAB),
    ("lab", (0.0, -0.9), (0.5, -0.9), _LAB, (0, 0.6)),
    ("lab", (-0.1, -0.9), (0.6, -0.9), _LAB),
    ("lab", (0.6, -2.0), (-0.1, -2.0), _LAB),
    ("lab", (0.6, -0.3), (0.3, -2.0), _LAB),
    ("lab", (-0.1, -0.5), (0.6, -0.5), None),
    ("lab", (0.5, -1.0), (0.6, -1.0), None),
    ("workshop", (12, -7), (12.01, -7), _MACHINE),
    ("workshop", (12, -7), (12.2, -7.1), _MACHINE),
    ("workshop", (0, -5), (1, -5), _MACHINE),
    ("workshop", (2, -7), (12, -7.5), _MACHINE),
    ("workshop", (0, -9), (18, -9), _MACHINE),
    ("workshop", (18, -2.5), (0, -2.5), _MACHINE),
    ("workshop", (2, -7), (30, -7.5), _MACHINE, (0, 80)),
    ("workshop", (2, -7), (47, -7.5), _MACHINE, (0, 80)),
    ("workshop", (2, -7), (72, -7.5), _MACHINE, (0, 80)),
    ("workshop", (80, -9), (10, -8), (40, 43, -4), (0, 80)),
    ("yard", (30, -20), (30.01, -20), _STACK),
    ("yard", (30, -10), (30, -10.3), _STACK),
    ("yard", (25, -20), (27, -19), _STACK),
    ("yard", (4, -20), (30, -21), _STACK),
    ("yard", (0, -25), (40, -25), _STACK),
    ("yard", (40, -3), (0, -3), _STACK),
    ("yard", (40, -25), (35, -3), _STACK),
    ("yard", (0, -12), (8, -12), None),
    ("yard", (3, -22), (73, -18), _STACK, (0, 80)),
    ("yard", (38, -18), (10, -17), _STACK),
    ("ship to shore", (20, -40), (20.01, -40), _BEAM),
    ("ship to shore", (20, -40), (20.5, -40), _BEAM),
    ("ship to shore", (20, -10), (25, -12), _BEAM),
    ("ship to shore", (-20, -45), (30, -35), _BEAM),
    ("ship to shore", (-30, -65), (40, -65), _BEAM),
    ("ship to shore", (50, -5), (-20, -5), _BEAM),
    ("ship to shore", (50, -60), (10, -5), _BEAM),
    ("ship to shore", (-30, -20), (-15, -50), _BEAM),
    ("ship to shore", (45, -50), (-25, -40), _BEAM),
    ("ship to shore", (-10, -35), (10, -35), _BEAM),
]


def move_config(
    name: str, start: tuple, target: tuple, wall: tuple | None, rail: tuple = ()
) -> Config:
    crane = CRANES[name]["crane"] | ({"cart_range": rail} if rail else {})
    floor, obstacles = -2 * crane["rope_range"][1], []
    if wall:
        left, right, top = wall
        obstacles = [{"vertices": [[left, floor], [right, floor], [right, top], [left, top]]}]
    move = {"start": start, "target": target}
    return config_from_dict(CRANES[name] | {"crane": crane, "obstacles": obstacles, "move": move})


def fine_time(config: Config, first: Motion) -> float:
    """Ipopt's T, starting from `first`; infinite if it fails."""
    crane, rate = config.crane, math.sqrt(9.81 / first.x[:, 1].min())
    count = int(np.clip(3 * rate * first.duration, 200, 500))
    x, u, h = ca.SX.sym("x", 6), ca.SX.sym("u", 2), ca.SX.sym("h")
    push = -ca.cos(x[2]) * u[0] - 2 * x[4] * x[5] - 9.81 * ca.sin(x[2])
    rates = ca.Function("rates", [x, u], [ca.vertcat(x[3:], u, push / x[1])])
    step = ca.Function("step", [x, u, h], [ca.simpleRK(rates, 2)(x, u, h)]).expand()

    opti = ca.Opti()
    states, controls, steps = (
        opti.variable(6, count + 1),
        opti.variable(2, count),
        opti.variable(1, count),
    )
    opti.minimize(ca.sum2(steps) / first.duration)
    opti.subject_to(
        [states[:, 1:] == step.map(count)(states[:, :-1], controls, steps), ca.diff(steps.T) == 0]
    )
    for column, (along, height) in ((0, config.move.start), (-1, config.move.target)):
        opti.subject_to(states[:, column] == ca.DM([along, -height, 0, 0, 0, 0]))
    ranges = [crane.cart_range, crane.rope_range]
    ranges += [(-most, most) for most in (crane.max_angle, crane.max_cart_vel, crane.max_rope_vel)]
    for row, (low, high) in enumerate(ranges):
        opti.subject_to(opti.bounded(low, states[row, 1:-1], high))
    for row, most in enumerate((crane.max_cart_acc, crane.max_rope_acc)):
        opti.subject_to(opti.bounded(-most, controls[row, :], most))
    opti.subject_to(opti.bounded(0.2, steps * count / first.duration, 1.5))
    for obstacle in config.obstacles:
        (left, _), (right, top) = np.min(obstacle.vertices, 0), np.max(obstacle.vertices, 0)
        along = states[0, :] + states[1, :] * ca.sin(states[2, :])
        beside = ca.fmax(ca.fabs(along - (left + right) / 2) - (right - left) / 2, 0)
        above = ca.fmax(-states[1, :] * ca.cos(states[2, :]) - top, 0)
        opti.subject_to(ca.sqrt(beside**2 + above**2 + 1e-12) >= crane.load_radius)

    times = np.linspace(first.t[0], first.t[-1], count + 1)
    held, path = first.u[first.t.searchsorted((times[1:] + times[:-1]) / 2) - 1], first.x.T
    opti.set_initial(states, np.array([np.interp(times, first.t, row) for row in path]))
    opti.set_initial(controls, held.T)
    opti.set_initial(steps, first.duration / count)
    options = {"print_level": 0, "sb": "yes", "max_iter": 300, "tol": 1e-6, "mu_init": 1e-4}
    opti.solver(
        "ipopt",
        {"print_time": False, "detect_simple_bounds": True},
        options | {"constr_viol_tol": 1e-7},
    )
    try:
        return float(opti.solve().value(ca.sum2(steps)))
    except RuntimeError:
        return math.inf


def run_move(move: tuple) -> list:
    config, iterates = move_config(*move), []
    planned = plan_with(make_planner(config), config, iterates.append)
    trajectory = planned.trajectory
    kept = (
        trajectory.feasible
        and trajectory.reaches_target
        and not audit(config, [trajectory], 0.005)[0]
    )
    ours = trajectory.t.item(-1) if kept else math.inf
    starts = [Motion(trajectory.t, trajectory.x, trajectory.u), *iterates[:1]]
    best = min(fine_time(config, first) for first in starts)
    ratio = ours / best if best < math.inf else math.inf
    return [*move[:3], planned.source, ours, best, ratio]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(run_move, MOVES))
    print_table(["crane", "start", "target", "plan", "T, s", "Ipopt's", "ratio"], rows)
    ratios = [row[-1] for row in rows]
    print(f"median ratio {np.median(ratios):.3f}, largest {max(ratios):.3f}")
    return int(max(ratios) > MOST_RATIO)
