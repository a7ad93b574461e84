"""Turns a method of a user's machine into a `Formula`, by calling it with CasADi's symbols."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from fslp_rt.kinematics.formula import FUNCTIONS, INPUTS, MOST_STEPS, OPERATORS, Formula, Step

_RENAMED = {"div": "divide", "pow": "power", "constpow": "power", "if_else_zero": "mul"}
_RENAMED |= {name.replace("arc", "a"): name for name in FUNCTIONS}
_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
# CasADi's shorthands, as a step with a number first.
_WITH_NUMBER = {"twice": ("mul", 2.0), "inv": ("divide", 1.0), "not": ("sub", 1.0)}


def traced(method: Callable[..., Any], shape: tuple[int, int]) -> Formula:
    """Its results are row by row. Raises ValueError with what the method does wrong."""
    q = ca.SX.sym("q", INPUTS)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*casadi", FutureWarning)  # for NumPy's functions
        try:
            result = method(ca.vertsplit(q))
        except Exception as error:
            raise ValueError(_why_it_raised(error)) from None
    function = ca.Function("traced", [q], [ca.densify(ca.vec(_as_matrix(result, shape).T))])
    if function.n_instructions() > MOST_STEPS / 2:
        raise ValueError(f"takes more than {MOST_STEPS // 2} operations")
    return _formula_of(function)


def _why_it_raised(error: Exception) -> str:
    if "truth value" in str(error):
        return "branches on q, by `if`, `min` or `max`; it must be one smooth formula"
    return f"raises {type(error).__name__}: {' '.join(str(error).split())[:200]}"


def _as_matrix(result: Any, shape: tuple[int, int]) -> ca.SX:
    wanted = "3 numbers, (x, y, z)" if shape[1] == 1 else "3 rows of 3 numbers"
    result = result.tolist() if isinstance(result, np.ndarray) else result
    try:
        if isinstance(result, list | tuple):
            rows = (ca.horzcat(*r) if isinstance(r, list | tuple) else r for r in result)
            result = ca.vertcat(*rows)
        matrix = ca.SX(result)
    except (NotImplementedError, RuntimeError, TypeError):
        raise ValueError(f"must return {wanted}, not {str(result)[:80]}") from None
    if matrix.shape != shape:
        raise ValueError(f"must return {wanted}, not {matrix.size1()} by {matrix.size2()}")
    return matrix


def _formula_of(function: ca.Function) -> Formula:
    steps, held, results = list[Step](), dict[int, int](), [0] * function.numel_out(0)

    def added(*step: Any) -> int:
        steps.append(step)
        return INPUTS + len(steps) - 1

    for k in range(function.n_instructions()):
        name = _NAMES[function.instruction_id(k)]
        inputs, outputs = function.instruction_input(k), function.instruction_output(k)
        if name == "output":
            results[outputs[1]] = held[inputs[0]]
        elif name == "input":
            held[outputs[0]] = inputs[1]
        elif name == "const":
            if not math.isfinite(number := function.instruction_constant(k)):
                raise ValueError("gives NaN, as Python's `math` does for q; use NumPy's functions")
            held[outputs[0]] = added("number", number)
        else:
            arguments = [held[each] for each in inputs]
            if name in _WITH_NUMBER:
                name, number = _WITH_NUMBER[name]
                arguments.insert(0, added("number", number))
            name, arguments = ("mul", 2 * arguments) if name == "sq" else (name, arguments)
            if (name := _RENAMED.get(name, name)) not in (*OPERATORS, *FUNCTIONS):
                raise ValueError(f"uses {name}; it may use arithmetic and {', '.join(FUNCTIONS)}")
            held[outputs[0]] = added(name, *arguments)
    return Formula(tuple(steps), tuple(results))
