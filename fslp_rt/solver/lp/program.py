"""The trust-region LP: minimise `gradient.d`, with bounds on the step `d` and on `jacobian @ d`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fslp_rt.budget import Budget
from fslp_rt.solver.nlp import Bounds
from fslp_rt.solver.solution import Stats
from fslp_rt.values import Array


class LinearProgram(Protocol):
    """Keeps its basis from one solve to the next."""

    unbounded: bool

    def load(self, relinearised: bool, bounds: Bounds) -> None:
        """Take these bounds on the step and, if it has changed, the NLP's linearisation."""

    def set_row_bounds(self, lower: Array, upper: Array) -> None: ...

    def solve(self, budget: Budget, stats: Stats, expect_feasible: bool = False) -> Array | None:
        """Return the optimal step, or None."""

    def step_multipliers(self) -> Array:
        """The last solution's multipliers of the bounds on `d`: positive at an upper bound."""

    def forget(self) -> None:
        """Start the next solve cold."""

    def reorder(self, variables: NDArray[np.int64], rows: NDArray[np.int64]) -> None:
        """Hint that variable i and row j now play the parts of `variables[i]` and `rows[j]`."""
