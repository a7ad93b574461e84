"""What `nlpsol`'s solver returns."""

import enum
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fslp_rt.values import Array


class Status(enum.StrEnum):
    """How a solve ended. Compare with a member or its string."""

    OPTIMAL = "optimal"
    FEASIBLE_AT_DEADLINE = "feasible_at_deadline"
    ITERATION_LIMIT = "iteration_limit"
    STOPPED = "stopped"
    STALLED = "stalled"
    NO_FEASIBLE_POINT_YET = "no_feasible_point_yet"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    UNBOUNDED = "unbounded"
    BAD_EVALUATION = "bad_evaluation"

    @property
    def message(self) -> str:
        """What happened, and what to do about it."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.OPTIMAL: "x is feasible and meets the first-order conditions of a local minimum.",
    Status.FEASIBLE_AT_DEADLINE: "Time ran out. x is feasible: use it, or go on with "
    "warm_start=True.",
    Status.ITERATION_LIMIT: "max_iterations is used up. x is feasible: use it, or go on with "
    "warm_start=True.",
    Status.STOPPED: "The callback ended the solve. x is feasible: use it, or go on with "
    "warm_start=True.",
    Status.STALLED: "x is feasible, but progress ended before it was shown to be optimal. Check "
    "that f and g are smooth there, scale the problem, and leave the option refine on.",
    Status.NO_FEASIBLE_POINT_YET: "The search for a feasible point ran out of time, iterations or "
    "progress. Do not use x: go on with warm_start=True, or give a better x0.",
    Status.LOCALLY_INFEASIBLE: "No point near x violates the constraints less. Check the "
    "constraints that g violates, or start from another x0.",
    Status.UNBOUNDED: "The objective keeps falling along feasible points that run far away. "
    "Look for a missing bound or a wrong sign.",
    Status.BAD_EVALUATION: "f, g or a derivative is NaN or infinite at x. Start from another x0, "
    "or use lbx and ubx to keep x where they are defined.",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    """The work of one solve. Every count includes the search for a feasible point."""

    iterations: int
    """Outer iterations, accepted or not."""
    restoration_iterations: int
    """How many of them went on finding a feasible point."""
    accepted: int
    feasibility_iterations: int
    constraint_evaluations: int
    jacobian_evaluations: int
    lp_solves: int
    pivots: int
    cold_retries: int
    """LPs that failed from the kept basis and were solved again from scratch."""
    seconds: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Result(Mapping[str, ca.DM]):
    """The best point found. Vectors are flat NumPy arrays that the solver does not touch again."""

    x: Array
    f: float
    g: Array
    status: Status
    feasible: bool
    """Whether f is finite and `violation` is within `feasibility_tol`, whatever the status."""
    violation: float
    """The largest violation of a bound on g. Those on x always hold."""
    lam_x: Array | None
    lam_g: Array | None
    """Multipliers, signed as in CasADi: positive at an upper bound. None unless optimal."""
    stats: Statistics
    lam_p: Array | None = None
    """How fast the optimal f falls as each parameter rises. None unless optimal."""

    def keys(self) -> tuple[str, ...]:  # type: ignore[override]
        return "f", "g", "lam_g", "lam_p", "lam_x", "x"

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    def __contains__(self, key: object) -> bool:
        return key in self.keys()

    def __getitem__(self, key: str) -> ca.DM:
        """As in CasADi's result. Unknown multipliers are zeros, so that they can be passed on."""
        if key not in self:
            raise KeyError(f"{key!r} is not among {', '.join(self.keys())}")
        value = getattr(self, key)
        if value is None:
            return ca.DM.zeros({"lam_x": len(self.x), "lam_g": len(self.g)}.get(key, 0))
        return ca.DM(value) if np.size(value) else ca.DM(0, 1)
