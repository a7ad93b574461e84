"""Real-time NMPC for an overhead crane, on feasible sequential linear programming."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fslp_rt.solver.library.nlpsol import Solver, nlpsol
    from fslp_rt.solver.library.result import Result, Statistics, Status
    from fslp_rt.solver.solution import Iteration

__all__ = ["Iteration", "Result", "Solver", "Statistics", "Status", "nlpsol"]

# Loaded on first use, so that clients and the plant start without casadi and highspy.
_SOLVER_MODULE_OF = {
    "Iteration": "solution",
    "Result": "library.result",
    "Solver": "library.nlpsol",
    "Statistics": "library.result",
    "Status": "library.result",
    "nlpsol": "library.nlpsol",
}


def __getattr__(name: str) -> Any:
    if name not in _SOLVER_MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"fslp_rt.solver.{_SOLVER_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
