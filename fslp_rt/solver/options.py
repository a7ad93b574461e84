"""What FSLP can be told, and what it reports."""

import enum
from dataclasses import dataclass

from fslp_rt.values import Array


@dataclass(frozen=True)
class Options:
    """Unless noted, the defaults are those of Kiessling and others (CDC 2022)."""

    initial_radius: float = 1.0
    max_radius: float = 10.0
    feasibility_tol: float = 1e-7
    optimality_tol: float = 1e-8
    """Stop when the LP promises to lower the objective by no more than this."""
    max_iterations: int = 1000
    max_feasibility_iterations: int = 50
    watchdog_interval: int = 5
    watchdog_contraction: float = 0.3
    shrink_factor: float = 0.25
    anderson: bool = True
    """Accelerate the feasibility iterations (arXiv:2212.02718). Not in the paper."""
    projection: bool = True
    """Where the LP is condensed, return to feasibility by least distance. Not in the paper."""
    foresight: float = 0.0
    """After a step shorter than this, stop if the last LP's multipliers show that the next would
    promise no more than `optimality_tol`. Saves a warm solve's confirming LP. Not in the paper."""
    pivots_per_checkpoint: int = 25
    """The LP looks at the deadline this often."""


class Stop(enum.StrEnum):
    """Why the outer loop ended. Except for the last two, the returned point is feasible."""

    CONVERGED = "converged"
    DEADLINE = "deadline"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    """The trust region collapsed although the LP still promised a gain."""
    UNBOUNDED = "unbounded"
    LP_FAILED = "lp_failed"
    CALLBACK = "callback"
    BAD_EVALUATION = "bad_evaluation"
    INFEASIBLE_START = "infeasible_start"


@dataclass(slots=True)
class Stats:
    iterations: int = 0
    accepted: int = 0
    feasibility_iterations: int = 0
    constraint_evaluations: int = 0
    jacobian_evaluations: int = 0
    lp_solves: int = 0
    pivots: int = 0
    cold_retries: int = 0


@dataclass(frozen=True, slots=True)
class Iteration:
    """One outer iteration; `x` and `f` are the best feasible iterate after it."""

    number: int
    x: Array
    f: float
    radius: float
    predicted_gain: float
    ratio: float
    """Actual over predicted gain; NaN if the feasibility iterations failed."""
    accepted: bool


@dataclass(frozen=True, slots=True)
class Solution:
    x: Array
    f: float
    g: Array
    stop: Stop
    radius: float
    stats: Stats


class OutOfTimeError(Exception):
    """Unwinds a solve from the checkpoint at which its budget ran out."""
