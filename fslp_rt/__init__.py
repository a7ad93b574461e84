"""Real-time NMPC for an overhead crane, on feasible sequential linear programming."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fslp_rt.bridge.adapter import Adapter
    from fslp_rt.bridge.reading import Reading
    from fslp_rt.client import Client, MoveError
    from fslp_rt.kinematics.interface import Axis, Machine
    from fslp_rt.scheduling import plan
    from fslp_rt.solver.library.nlpsol import Solver, nlpsol
    from fslp_rt.solver.library.opti import OptiSolution, solve_opti
    from fslp_rt.solver.library.result import Result, Statistics, Status
    from fslp_rt.solver.solution import Iteration
    from fslp_rt.values import RefusedError, Trajectory
    from fslp_rt.wire.protocol import TrajectoryMessage

__all__ = [
    "Adapter",
    "Axis",
    "Client",
    "Iteration",
    "Machine",
    "MoveError",
    "OptiSolution",
    "Reading",
    "RefusedError",
    "Result",
    "Solver",
    "Statistics",
    "Status",
    "Trajectory",
    "TrajectoryMessage",
    "nlpsol",
    "plan",
    "solve_opti",
]

# Loaded on first use, so that clients and the plant start without casadi and highspy.
_MODULE_OF = {
    "Adapter": "bridge.adapter",
    "Axis": "kinematics.interface",
    "Client": "client",
    "Iteration": "solver.solution",
    "Machine": "kinematics.interface",
    "MoveError": "client",
    "OptiSolution": "solver.library.opti",
    "Reading": "bridge.reading",
    "RefusedError": "values",
    "Result": "solver.library.result",
    "Solver": "solver.library.nlpsol",
    "Statistics": "solver.library.result",
    "Status": "solver.library.result",
    "Trajectory": "values",
    "TrajectoryMessage": "wire.protocol",
    "nlpsol": "solver.library.nlpsol",
    "plan": "scheduling",
    "solve_opti": "solver.library.opti",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"fslp_rt.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
