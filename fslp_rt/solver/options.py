"""What FSLP can be told, with the one set of defaults."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """library/settings.py has the values of Kiessling and others (CDC 2022), as a preset."""

    initial_radius: float = 1.0
    max_radius: float = math.inf
    feasibility_tol: float = 1e-8
    optimality_tol: float = 1e-8
    """Stop when the LP promises to lower the objective by no more than this."""
    max_iterations: int = 5000
    max_feasibility_iterations: int = 50
    watchdog_interval: int = 5
    watchdog_contraction: float = 0.3
    shrink_factor: float = 0.25
    anderson: bool = True
    """Accelerate the feasibility iterations (arXiv:2212.02718). Not in the paper."""
    foresight: float = 0.0
    """After a step shorter than this, stop if the last LP's multipliers show that the next would
    promise no more than `optimality_tol`. Saves a warm solve's confirming LP. Not in the paper."""
    pivots_per_checkpoint: int = 25
    """The LP looks at the deadline this often."""
