"""The iteration table of `verbose`."""

import math

from fslp_rt.solver.library.result import Result
from fslp_rt.solver.solution import Iteration


def print_header() -> None:
    print(f"{'iter':>5}  {'objective':>15} {'promised':>9} {'ratio':>9} {'radius':>9}  step")


def print_row(iteration: Iteration, restoring: bool) -> None:
    """While `restoring`, the number has an r, and the objective is the sum of the violations."""
    failed = math.isnan(iteration.ratio)
    outcome = "accepted" if iteration.accepted else "infeasible" if failed else "no gain"
    ratio = "-" if failed else f"{iteration.ratio:.3g}"
    print(
        f"{iteration.number:>5}{'r' if restoring else ' '} {iteration.f:>15.8e} "
        f"{iteration.predicted_gain:>9.2e} {ratio:>9} {iteration.radius:>9.2e}  {outcome}"
    )


def print_result(result: Result) -> None:
    print(f"{result.status}: f = {result.f:.10g}, violation {result.violation:.1e}")
    print(result.status.message)
