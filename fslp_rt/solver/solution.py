"""What FSLP reports."""

import enum
from collections.abc import Callable
from dataclasses import dataclass

from fslp_rt.values import Array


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
    """LPs that had to be solved again from nothing."""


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


OnIteration = Callable[[Iteration], bool | None]
"""Called after each outer iteration; returning True ends the solve."""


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
