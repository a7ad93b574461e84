"""Times solvers by the thread's CPU time, and sums their results up."""

import math
import time
from collections import defaultdict

import numpy as np

from benchmarks.common import percentiles
from fslp_rt.budget import Budget
from fslp_rt.solver.solution import Stop


class Tally:
    def __init__(self) -> None:
        self._rows: dict[str, list[tuple[float, float, bool]]] = defaultdict(list)

    def add(self, name: str, seconds: float, duration: float, solved: bool) -> None:
        self._rows[name].append((1e3 * seconds if solved else math.inf, duration, solved))

    def summary(self) -> dict[str, dict[str, float]]:
        """A failure counts as never finishing. T is averaged over the problems that all solved."""
        tables = {name: np.array(rows).T for name, rows in self._rows.items()}
        common = np.all([solved for *_, solved in tables.values()], axis=0)
        return {
            name: {
                **dict(zip(("median_ms", "p95_ms", "p99_ms"), percentiles(times), strict=True)),
                "solves": len(times),
                "failures": int((solved == 0).sum()),
                "mean_T": float(durations[common].mean()) if common.any() else math.inf,
            }
            for name, (times, durations, solved) in tables.items()
        }


def timed_solve(problem, instance, radius) -> tuple:
    """Our solution, and what a `Tally` takes of it."""
    began = time.thread_time()
    solution = problem.solve(instance, Budget(), radius)
    seconds = time.thread_time() - began
    return solution, (
        seconds,
        instance.motion(solution.x).duration,
        solution.stop == Stop.CONVERGED,
    )


def timed_peer(peer, instance, warm: bool) -> tuple[float, float, bool]:
    w, solved, seconds = peer.solve(instance, keep_multipliers=warm)
    return seconds, instance.motion(w).duration, solved
