"""FSLP and Ipopt on the paper's crane problem, measured alike."""

import time
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.paper.crane import DURATION, PLANES, SIZE, SLACKS, CraneProblem, Move
from fslp_rt import Iteration, nlpsol
from fslp_rt.values import Array

ZERO_SLACK = 1e-7


@dataclass(frozen=True)
class Run:
    status: str
    converged: bool
    w: Array
    iterations: int
    evaluations: int
    jacobians: int
    hessians: int
    cpu_seconds: float
    history: list[Iteration] = field(default_factory=list)

    @property
    def duration(self) -> float:
        return float(self.w[DURATION])

    @property
    def has_zero_slack(self) -> bool:
        return bool(self.w[SLACKS].max() <= ZERO_SLACK)

    def iterations_to_zero(self, slacks: np.ndarray = SLACKS) -> float:
        """Infinite if those slacks never vanish."""
        numbers = (step.number for step in self.history if step.x[slacks].max() <= ZERO_SLACK)
        return next(numbers, np.inf)


def trust_region_scale(covers_planes: bool = False) -> Array:
    """The paper's trust region covers the states, the controls and T."""
    scale = np.ones(SIZE)
    scale[SLACKS], scale[PLANES] = np.inf, 1.0 if covers_planes else np.inf
    return scale


class FslpSolver:
    def __init__(self, problem: CraneProblem, **options: Any) -> None:
        """The paper preset, unless `options` say otherwise."""
        paper = {"preset": "paper", "trust_region_scale": trust_region_scale()}
        self._problem, self._solver = problem, nlpsol(problem.nlp, paper | options)

    def solve(self, move: Move) -> Run:
        arguments: dict[str, Any] = self._problem.arguments(move)
        history: list[Iteration] = []
        started = time.process_time()
        result = self._solver(**arguments, callback=history.append)
        return Run(
            status=result.status,
            converged=result.status == "optimal",
            w=result.x,
            iterations=result.stats.iterations,
            evaluations=result.stats.constraint_evaluations,
            jacobians=result.stats.jacobian_evaluations,
            hessians=0,
            cpu_seconds=time.process_time() - started,
            history=history,
        )


class IpoptSolver:
    """As CasADi ships it: exact Hessians, MUMPS, default options."""

    def __init__(self, problem: CraneProblem) -> None:
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
        self._problem, self._solver = problem, ca.nlpsol("ipopt", "ipopt", problem.nlp, options)

    def solve(self, move: Move) -> Run:
        arguments = self._problem.arguments(move)
        started = time.process_time()
        solution = self._solver(**arguments)
        cpu_seconds, stats = time.process_time() - started, self._solver.stats()
        return Run(
            status=stats["return_status"],
            converged=stats["success"],
            w=solution["x"].full().ravel(),
            iterations=stats["iter_count"],
            evaluations=stats["n_call_nlp_g"],
            jacobians=stats["n_call_nlp_jac_g"],
            hessians=stats["n_call_nlp_hess_l"],
            cpu_seconds=cpu_seconds,
        )
