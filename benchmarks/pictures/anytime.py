"""Draws T against solve time for FSLP, Fatrop and Ipopt, from the same cold start."""

import argparse
import math
import time

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import add_move_options
from benchmarks.speed.peer_loop import PEERS, executable
from benchmarks.speed.peer_solvers import COLD, Peer
from fslp_rt.budget import Budget
from fslp_rt.config import load_config
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.kinds import rest_state

PEER_ITERATIONS = (*range(2, 31, 2), 200)
MILLISECONDS = np.geomspace(0.5, 120, 300)
COLOURS = {"fslp": "#0b6bcb", "fatrop": "#d9730d", "ipopt": "#5c6370"}


def trace_fslp(problem, instance) -> list[tuple[float, np.ndarray]]:
    trace, began = [], time.perf_counter()
    problem.solve(
        instance, Budget(), None, lambda i: trace.append((time.perf_counter() - began, i.x))
    )
    return trace


def trace_peer(peers: list[Peer], instance) -> list[tuple[float, np.ndarray]]:
    """Fatrop has no callback, so each point is a solve of its own with an iteration limit."""
    trace = []
    for peer in peers:
        w, solved, seconds = peer.solve(instance)
        trace.append((seconds, w))
        if solved:
            break
    return trace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_move_options(parser)
    parser.add_argument("--output", default="solve-time.png")
    parser.set_defaults(count=20)
    options = parser.parse_args()
    planner = make_planner(load_config(None))
    shape = planner.optimiser.problems[0].shape
    peers = {
        name: [
            Peer(name, planner.scene, shape, COLD[name] | {"max_iter": limit})
            for limit in PEER_ITERATIONS
        ]
        for name in PEERS
    }
    curves: dict[str, list[np.ndarray]] = {name: [] for name in COLOURS}
    for move in options.moves[: options.count]:

        def solve(problem, instance, budget, _, move=move):
            traces = {"fslp": trace_fslp(problem, instance)}
            traces |= {name: trace_peer(peers[name], instance) for name in PEERS}
            for name, trace in traces.items():
                best = np.full(len(MILLISECONDS), math.inf)
                for seconds, w in trace:
                    motion = instance.motion(w)
                    if motion.duration > 0 and executable(
                        planner.checker, planner.checker.check(motion), move.target
                    ):
                        ready = 1e3 * seconds <= MILLISECONDS
                        best[ready] = np.minimum(best[ready], motion.duration / move.best_time)
                curves[name].append(best)
            return problem.solve(instance, budget)

        planner.optimiser.solve = solve
        planner.aim(move.target)
        planner.improve(planner.ideal(0.0, rest_state(move.start)), Budget())
    draw(curves, options.output)


def draw(curves: dict[str, list[np.ndarray]], path: str) -> None:
    figure = Figure(figsize=(7.5, 5.2), layout="constrained")
    quality, share = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for name, rows in curves.items():
        style = {"color": COLOURS[name], "label": name.upper() if name == "fslp" else name.title()}
        quality.plot(MILLISECONDS, np.percentile(rows, 50, axis=0, method="higher"), **style)
        share.plot(MILLISECONDS, 100 * np.isfinite(rows).mean(axis=0), **style)
    quality.set(title="The best executable iterate so far, from a cold start")
    quality.set(ylabel="T / best known time, median", xscale="log")
    share.set(xlabel="solve time (ms)", ylabel="moves with one (%)")
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100]
    share.set_xticks(ticks, map(str, ticks))
    quality.legend()
    for axes in (quality, share):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)
