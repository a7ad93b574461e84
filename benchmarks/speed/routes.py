"""Drawn gantry moves among up to 12 boxes: our planned T against Ipopt's best from several routes.

Ipopt has a fine grid, no reserves and limits at its nodes alone. It keeps the load clear, but not
the rope. It starts from our plan, from each way that our search finds, from the way round every box
and from the way over every box that can be passed.
"""

import argparse
import functools
import math
from concurrent.futures import ProcessPoolExecutor

import casadi as ca
import numpy as np

from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.halls import NAMES, move_among_boxes
from fslp_rt.config import Config
from fslp_rt.control.offline import plan_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.guess import Guess, Route
from plant_sim.audit import audit

MOST_MEDIAN, MOST_RATIO = 1.02, 1.06
_BOXES, _INTERVALS = 12, 120
# Our search is led round every box by a hoist this much slower, and over by one this much faster.
_OTHER_HOISTS = 1.0, 1e-3, 1e3


@functools.cache
def _ipopt(model: Model) -> ca.Function:
    """A stage is a state, a control and the time step. The parameters are the boxes."""
    z, boxes = ca.SX.sym("z", model.size + 4), ca.MX.sym("boxes", 6, _BOXES)
    x, u, h = z[: model.size], z[model.size : -1], z[-1]
    corners = ca.SX.sym("corners", 6, _BOXES)
    apart = ca.fmax(corners[:3, :] - model.load(x), model.load(x) - corners[3:, :])
    inside = ca.fmin(ca.fmax(ca.fmax(apart[0, :], apart[1, :]), apart[2, :]), 0)
    distances = ca.sqrt(ca.sum1(ca.fmax(apart, 0) ** 2) + 1e-12) + inside
    upright = ca.cos(x[model.angles][0]) * ca.cos(x[model.angles][1])
    following = ca.vertcat(model.integrate(x, u, h, 1, ca.SX.zeros(3)), h)
    step = ca.Function("step", [z, corners], [following, ca.vertcat(upright, distances.T)])
    stages = ca.MX.sym("stages", z.numel(), _INTERVALS + 1)
    ends, rows = step.map(_INTERVALS)(stages[:, :-1], boxes)
    gaps = ends - stages[[*range(model.size), z.numel() - 1], 1:]
    problem = {"x": ca.vec(stages), "p": ca.vec(boxes), "f": ca.sum2(stages[-1, :-1])}
    options = {"print_level": 0, "sb": "yes", "max_iter": 150, "tol": 1e-4, "mu_init": 1e-3}
    problem["g"] = ca.vec(ca.vertcat(gaps, rows))
    return ca.nlpsol(
        "fine", "ipopt", problem, {"print_time": False, "expand": True, "ipopt": options}
    )


def fine_time(scene: Scene, config: Config, first: Motion) -> float:
    """Ipopt's T, starting from `first`; infinite if it fails."""
    model, times = scene.model, np.linspace(first.t[0], first.t[-1], _INTERVALS + 1)
    start = np.zeros((_INTERVALS + 1, model.size + 4))
    start[:, : model.size] = np.transpose([np.interp(times, first.t, row) for row in first.x.T])
    start[:-1, model.size : -1] = np.diff(start[:, model.axis_vel], axis=0) / (times[1] - times[0])
    start[:, -1] = step = times[1] - times[0]
    high = np.r_[scene.highest, 1, 1, scene.max_vel, np.inf, np.inf, scene.max_acc, 1.5 * step]
    low = np.r_[scene.lowest, -high[3:-1], 0.2 * step]
    lbx, ubx = (np.tile(each, (_INTERVALS + 1, 1)) for each in (low, high))
    for node, point in ((0, config.move.start), (-1, config.move.target)):
        lbx[node, : model.size] = ubx[node, : model.size] = scene.state_at(scene.place_for(point))
    boxes = scene.shapes.packed.boxes
    least = np.r_[np.zeros(model.size + 1), math.cos(scene.max_angle), [-np.inf] * _BOXES]
    least[model.size + 2 :][: len(boxes)] = scene.load_radius
    most = np.r_[np.zeros(model.size + 1), [np.inf] * (_BOXES + 1)]
    solver, rows = _ipopt(model), (np.tile(each, _INTERVALS) for each in (least, most))
    bounds = dict(zip(("lbx", "ubx", "lbg", "ubg"), (lbx.ravel(), ubx.ravel(), *rows), strict=True))
    found = solver(x0=start.ravel(), p=np.resize(boxes, (_BOXES, 6)).ravel(), **bounds)
    return float(found["f"]) if solver.stats()["success"] else math.inf


def first_guesses(scene: Scene, config: Config) -> list[Motion]:
    move, pad, ways = config.move, 0.1 * scene.load_radius, {}
    for hoist in _OTHER_HOISTS:
        found = scene.ways(move.start, move.target, pad, scene.max_vel * [1, 1, hoist])
        own = list(filter(None, found))
        ways |= {way.corners: way for way in (own if hoist == 1 else own[:1])}
    x, target = scene.state_at(scene.place_for(move.start)), scene.place_for(move.target)
    limits = Limits(scene.max_vel, scene.max_acc)
    return [Guess(scene, x, target, limits, pad, Route(way)).exact(0.0) for way in ways.values()]


def run_move(seed: int) -> list:
    rng = np.random.default_rng(seed)
    config = move_among_boxes(name := NAMES[seed % len(NAMES)], rng.integers(1, _BOXES + 1), rng)
    scene, trajectory = Scene(config), plan_move(config).trajectory
    is_kept = trajectory.feasible and trajectory.reaches_target
    is_kept = is_kept and not audit(config, [trajectory], config.controller.period_ms / 1e4)[0]
    ours = trajectory.t.item(-1) if is_kept else math.inf
    starts = [Motion(trajectory.t, trajectory.x, trajectory.u), *first_guesses(scene, config)]
    times = [fine_time(scene, config, first) for first in starts]
    ratio = ours / min(times) if min(times) < math.inf else math.inf
    return [seed, name, len(config.obstacles), ours, " ".join(f"{t:.2f}" for t in times), ratio]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 60)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        rows = list(pool.map(run_move, seeds_of(arguments)))
    print_table(["seed", "crane", "boxes", "T, s", "Ipopt's, from each start", "ratio"], rows)
    ratios = [row[-1] for row in rows]
    print(f"median ratio {np.median(ratios):.3f}, largest {max(ratios):.3f}")
    return int(np.median(ratios) > MOST_MEDIAN or max(ratios) > MOST_RATIO)
