"""Drawn moves among up to 12 boxes: our planned T against Ipopt's best from several routes.

Ipopt starts from our plan, from each way that our search finds, from the way round every box and
from the way over every box that can be passed. A jib is started both ways round.
The best results are solved again with the rope kept clear; where that fails, the first time stands.
"""

import argparse
import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.campaigns.seeds import add_seed_options, seeds_of
from benchmarks.common import print_table
from benchmarks.halls import NAMES, move_among_boxes
from benchmarks.speed.fine_grid import fine_time
from fslp_rt.control.offline import plan_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.guess import Guess, Route
from fslp_rt.values import RefusedError
from plant_sim.audit import audit

MOST_MEDIAN, MOST_TOWER_MEDIAN, MOST_RATIO = 1.02, 1.03, 1.06
_BOXES, _INTERVALS = 12, 120
# Times that differ by less than this share are one solution.
_SAME = 1e-3
# Our search is led round every box by a hoist this much slower, and over by one this much faster.
_OTHER_HOISTS = 1.0, 1e-3, 1e3


def first_guesses(scene: Scene, start: Place, target: Place) -> list[Motion]:
    pad, ways = 0.1 * scene.load_radius, {}
    for hoist in _OTHER_HOISTS:
        with contextlib.suppress(RefusedError):
            own = list(filter(None, scene.ways(start, target, pad, scene.max_vel * [1, 1, hoist])))
            ways |= {way.corners: way for way in (own if hoist == 1 else own[:1])}
    x, limits = scene.state_at(start), Limits(scene.max_vel, scene.max_acc)
    return [Guess(scene, x, target, limits, pad, Route(way)).exact(0.0) for way in ways.values()]


def run_move(seed: int, names: Sequence[str] = NAMES) -> list:
    rng = np.random.default_rng(seed)
    config = move_among_boxes(name := names[seed % len(names)], rng.integers(1, _BOXES + 1), rng)
    scene, trajectory = Scene(config), plan_move(config).trajectory
    is_kept = trajectory.feasible and trajectory.reaches_target
    is_kept = is_kept and not audit(config, [trajectory], config.controller.period_ms / 1e4)[0]
    ours = trajectory.t.item(-1) if is_kept else math.inf
    start, target = map(scene.place_for, (config.move.start, config.move.target))
    reached = scene.machine.turned(target, trajectory.x[-1, : len(target)])
    starts = [(Motion(trajectory.t, trajectory.x, trajectory.u), reached)]
    for place in scene.machine.turns(target, start):
        starts += [(first, place) for first in first_guesses(scene, start, place)]

    def solved(first: Motion, end: Place, has_rope: bool = False) -> float:
        ends = scene.state_at(start), scene.state_at(end)
        return fine_time(scene, first, ends, (_INTERVALS, _BOXES), has_rope=has_rope)

    times, best = [solved(*each) for each in starts], math.inf
    for k in np.argsort(times):
        if times[k] < best * (1 - _SAME):
            kept_clear = solved(*starts[k], has_rope=True)
            best = min(best, kept_clear if kept_clear < math.inf else times[k])
    ratios = [ours / each if each < math.inf else math.inf for each in (min(times), best)]
    return [seed, name, len(config.obstacles), ours, " ".join(f"{t:.2f}" for t in times), *ratios]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_seed_options(parser, "--moves", 60)
    parser.add_argument("--tower", action="store_true", help="the tower crane, not the gantries")
    arguments = parser.parse_args()
    names, most = (("tower",), MOST_TOWER_MEDIAN) if arguments.tower else (NAMES, MOST_MEDIAN)
    with ProcessPoolExecutor(arguments.workers) as pool:
        rows = list(pool.map(partial(run_move, names=names), seeds_of(arguments)))
    titles = "ratio, Ipopt's rope ignored", "ratio"
    print_table(["seed", "crane", "boxes", "T, s", "Ipopt's, from each start", *titles], rows)
    for title, ratios in zip(titles, np.transpose([row[-2:] for row in rows]), strict=True):
        print(f"{title}: median {np.median(ratios):.3f}, largest {max(ratios):.3f}")
    return int(np.median(ratios) > most or max(ratios) > MOST_RATIO)
