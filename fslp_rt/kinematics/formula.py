"""A function of the axes as data, so that it can travel in a message and holds no code."""

import math
import operator
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fslp_rt.kinematics.interface import Scalar

INPUTS, MOST_STEPS = 3, 2000
OPERATORS: dict[str, Callable[..., Scalar]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "lt": lambda a, b: 1.0 * (a < b),
    "le": lambda a, b: 1.0 * (a <= b),
}
FUNCTIONS = (
    "divide", "power", "sqrt", "hypot", "exp", "log", "sin", "cos", "tan", "arcsin", "arccos",
    "arctan", "arctan2", "sinh", "cosh", "tanh", "fabs", "fmin", "fmax", "sign", "floor",
)  # fmt: skip
"""By NumPy's names."""
_CASADI_NAMES = {"divide": "rdivide"}
_BINARY = ("add", "sub", "mul", "lt", "le", "divide", "power", "hypot", "arctan2", "fmin", "fmax")

Step = tuple[Any, ...]
"""("number", value), or an operation's name and the indices of its arguments."""


def library_for(value: Scalar) -> Any:
    """The module whose functions take it. CasADi is loaded if the value is one of its own."""
    return sys.modules["casadi"] if type(value).__module__.startswith("casadi") else np


@dataclass(frozen=True)
class Formula:
    """The first values are the axes' positions, and each step adds one."""

    steps: tuple[Step, ...]
    results: tuple[int, ...]

    def __call__(self, q: Sequence[Scalar]) -> list[Scalar]:
        values, library = list(q), library_for(q[0])
        names = {} if library is np else _CASADI_NAMES
        for name, *arguments in self.steps:
            if name == "number":
                values.append(arguments[0])
            else:
                function = OPERATORS.get(name) or getattr(library, str(names.get(name, name)))
                values.append(function(*[values[k] for k in arguments]))
        return [values[k] for k in self.results]

    def fields(self) -> dict[str, Any]:
        return {"steps": [list(step) for step in self.steps], "results": list(self.results)}

    @classmethod
    def read(cls, fields: Any, size: int) -> "Formula":
        """The inverse of `fields`, for a formula with `size` results. Or a ValueError."""
        steps, results = tuple(map(tuple, fields["steps"])), tuple(fields["results"])
        are_sound = all(_is_sound(step, INPUTS + k) for k, step in enumerate(steps))
        fits = len(results) == size and _are_indices(results, INPUTS + len(steps))
        if not (are_sound and fits and len(steps) <= MOST_STEPS):
            raise ValueError("a formula has a step or a result that is not understood")
        return cls(steps, results)


def _is_sound(step: Step, known: int) -> bool:
    name, *arguments = step
    if len(arguments) != 1 + (name in _BINARY):
        return False
    if name == "number":
        return type(arguments[0]) is float and math.isfinite(arguments[0])
    return name in (*OPERATORS, *FUNCTIONS) and _are_indices(arguments, known)


def _are_indices(values: Sequence[Any], known: int) -> bool:
    return all(type(each) is int and 0 <= each < known for each in values)
