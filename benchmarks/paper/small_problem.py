"""Figure 2's problem: minimise w2 above a parabola and a line."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fslp_rt import Iteration, Result, nlpsol
from fslp_rt.values import Array

START = (2.0, 10.0)
DETERMINED, UNDERDETERMINED = 0.06, -0.06
SOLUTIONS = {DETERMINED: (-0.2, 0.04), UNDERDETERMINED: (0.0, 0.0)}
"""By the line's offset. Both constraints meet at the first; only the parabola holds the second."""


@dataclass(frozen=True)
class Convergence:
    result: Result
    iterates: Array
    """The start, and the best point after each outer iteration."""
    errors: Array


def solve(offset: float, initial_radius: float = 1.0) -> Convergence:
    w = ca.SX.sym("w", 2)
    g = ca.vertcat(w[1] - w[0] ** 2, w[1] - 0.1 * w[0] - offset)
    history: list[Iteration] = []
    options = {"preset": "paper", "initial_radius": initial_radius}
    solver = nlpsol({"x": w, "f": w[1], "g": g}, options)
    result = solver(x0=START, lbg=0, callback=history.append)
    iterates = np.array([START, *(iteration.x for iteration in history)])
    return Convergence(result, iterates, np.linalg.norm(iterates - SOLUTIONS[offset], axis=1))
