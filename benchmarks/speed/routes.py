"""Drawn gantry moves among up to 12 boxes: our planned T against Ipopt's best from several routes.

Ipopt starts from our plan, from each way that our search finds, from the way round every box and
from the way over every box that can be passed.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.halls import NAMES, move_among_boxes
from benchmarks.speed.fine_grid import fine_time
from fslp_rt.config import Config
from fslp_rt.control.offline import plan_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.guess import Guess, Route
from plant_sim.audit import audit

MOST_MEDIAN, MOST_RATIO = 1.02, 1.06
_BOXES, _INTERVALS = 12, 120
# Our search is led round every box by a hoist this much slower, and over by one this much faster.
_OTHER_HOISTS = 1.0, 1e-3, 1e3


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
    ends = [
        scene.state_at(scene.place_for(each)) for each in (config.move.start, config.move.target)
    ]
    times = [fine_time(scene, first, ends, (_INTERVALS, _BOXES)) for first in starts]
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
