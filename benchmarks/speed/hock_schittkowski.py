"""Solve Hock-Schittkowski problems from their standard starts, and print the table.

python -m benchmarks hock_schittkowski [--preset paper]
"""

import argparse
import statistics

from benchmarks.speed.hock_schittkowski_problems import PROBLEMS, Problem
from fslp_rt import Result, nlpsol

TOLERANCE = 1e-4


def reaches_optimum(problem: Problem, result: Result) -> bool:
    """To 1e-4, relative where the published value exceeds 1."""
    error = abs(result.f - problem.optimum)
    return result.feasible and error <= TOLERANCE * max(1, abs(problem.optimum))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--preset", choices=("default", "paper"), default="default")
    options = {"preset": parser.parse_args().preset}

    print("| problem | status | f - published | reached | iterations | of them restoration |")
    print("|---" * 6 + "|")
    reached, iterations = 0, []
    for number, problem in PROBLEMS.items():
        nlp, arguments = problem.pose()
        result = nlpsol(nlp, options)(**arguments)
        is_reached, stats = reaches_optimum(problem, result), result.stats
        reached += is_reached
        iterations.append(stats.iterations)
        print(
            f"| {number} | {result.status} | {result.f - problem.optimum:.1e} | "
            f"{'yes' if is_reached else 'no'} | {stats.iterations} | "
            f"{stats.restoration_iterations} |"
        )
    median = statistics.median(iterations)
    print(f"\n{reached} of {len(PROBLEMS)} reach the optimum; median {median:g} iterations")
