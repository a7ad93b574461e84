"""`nlpsol` against Ipopt on optimal control problems, both with their default options.

python -m benchmarks library [--variants NAME ...] [--plot FILE]

The solvers take turns, and each keeps the best of its CPU times. Building them is timed apart.
"""

import argparse
import math
import statistics
import time
from dataclasses import dataclass

import numpy as np

from benchmarks.common import print_table
from benchmarks.speed.control_problems import PROBLEMS, TIME_OPTIMAL, verdicts
from benchmarks.speed.control_problems.variants import VARIANTS
from fslp_rt import nlpsol

# A failure counts as this many seconds, which is also when a solver is stopped.
PATIENCE = 5.0


@dataclass(frozen=True)
class Race:
    name: str
    status: str
    iterations: int
    f: float
    peer_f: float
    is_solved: bool
    is_true: bool
    seconds: float
    peer_seconds: float
    first_feasible: float
    build: float
    peer_build: float


def timed(call, *arguments, **options):
    began = time.process_time()
    return call(*arguments, **options), time.process_time() - began


def race(name: str, variant: str, repeats: int) -> Race:
    nlp, arguments = VARIANTS[variant](PROBLEMS[name])
    solver, build = timed(nlpsol, nlp)
    peer, peer_build = timed(verdicts.ipopt, nlp, max_cpu_time=PATIENCE)
    ours = theirs = math.inf
    for _ in range(repeats):
        result, seconds = timed(solver, **arguments, deadline=PATIENCE)
        peer_result, peer_seconds = timed(peer, **arguments)
        ours, theirs = min(ours, seconds), min(theirs, peer_seconds)
        if max(ours, theirs) > 1:
            break
    peer_f = float(peer_result["f"]) if peer.stats()["success"] else math.nan
    is_solved = result.status == "optimal" and (
        verdicts.is_same_value(result.f, peer_f) or verdicts.is_confirmed(nlp, arguments, result)
    )
    first = math.inf
    if result.feasible:
        just_restore = nlpsol(nlp, {"max_iterations": result.stats.restoration_iterations})
        first = min(timed(just_restore, **arguments)[1] for _ in range(repeats))
    return Race(
        *(name, result.status, result.stats.iterations, result.f, peer_f),
        *(is_solved, verdicts.is_true(nlp, arguments, result)),
        ours if is_solved else math.inf,
        math.inf if math.isnan(peer_f) else theirs,
        *(first, build, peer_build),
    )


def summary(races: list[Race]) -> dict[str, object]:
    def charged(seconds: float) -> float:
        return min(seconds, PATIENCE)

    def mean(ratios) -> float:
        return statistics.geometric_mean(list(ratios) or [math.nan])

    both = [each for each in races if math.isfinite(each.seconds + each.peer_seconds)]
    firsts = [e.first_feasible / charged(e.peer_seconds) for e in races if e.name in TIME_OPTIMAL]
    return {
        "solved": f"{sum(each.is_solved for each in races)} of {len(races)}",
        "by Ipopt": sum(math.isfinite(each.peer_seconds) for each in races),
        "false statuses": sum(not each.is_true for each in races),
        "time / Ipopt's": mean(charged(e.seconds) / charged(e.peer_seconds) for e in races),
        "where both solve": mean(each.seconds / each.peer_seconds for each in both),
        "with building": mean(
            (e.seconds + e.build) / (e.peer_seconds + e.peer_build) for e in both
        ),
        "first feasible / Ipopt's": statistics.median(firsts or [math.nan]),
    }


def plot_profile(races: list[Race], path: str) -> None:
    from matplotlib.figure import Figure

    best = np.array([min(each.seconds, each.peer_seconds, PATIENCE) for each in races])
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, factors = figure.subplots(), np.geomspace(1 / 16, 64, 500)
    for label, field, style in (
        ("nlpsol: first feasible point", "first_feasible", "C0--"),
        ("nlpsol: solution", "seconds", "C0"),
        ("Ipopt: solution", "peer_seconds", "C1"),
    ):
        ratios = np.array([getattr(each, field) for each in races]) / best
        axes.step(factors, 100 * (ratios <= factors[:, None]).mean(axis=1), style, label=label)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set(xlabel="CPU time, over that of the sooner solution", ylim=(0, 102))
    axes.set_ylabel(f"% of {len(races)} problems")
    axes.legend(loc="lower right")
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plot", metavar="FILE", help="the performance profile")
    options, summaries, everything = parser.parse_args(), {}, []
    for variant in options.variants:
        races = [race(name, variant, options.repeats) for name in options.problems]
        header = [variant, "status", "solved", "true", "iterations", "f", "Ipopt's f"]
        rows = [
            [e.name, e.status, e.is_solved, e.is_true, e.iterations, e.f, e.peer_f]
            + [1e3 * seconds for seconds in (e.first_feasible, e.seconds, e.peer_seconds)]
            for e in races
        ]
        print_table([*header, "first feasible, ms", "ms", "Ipopt's ms"], rows)
        summaries[variant], everything = summary(races), everything + races
    summaries["all"] = summary(everything)
    print_table(["", *summaries["all"]], [[k, *row.values()] for k, row in summaries.items()])
    if options.plot:
        plot_profile(everything, options.plot)
