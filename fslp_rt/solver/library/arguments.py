"""From what users pass to `nlpsol` to checked expressions and arrays."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from fslp_rt.solver.nlp import Nlp, Region
from fslp_rt.values import Array


class Expressions(NamedTuple):
    """Columns, all SX or all MX."""

    x: Any
    p: Any
    f: Any
    g: Any


def read_problem(problem: Mapping[str, Any], compile: bool) -> Nlp:
    return Nlp.from_expressions(*read_expressions(problem), compile)


def read_expressions(problem: Mapping[str, Any] | ca.Function, expand: bool = False) -> Expressions:
    if isinstance(problem, ca.Function):
        problem = _called(problem)
    if not isinstance(problem, Mapping):
        raise TypeError(
            "the problem must be a dict such as {'x': x, 'f': f, 'g': g}, "
            f"not {type(problem).__name__}"
        )
    for key in problem:
        if key not in ("x", "p", "f", "g"):
            raise ValueError(f"unknown key {key!r} in the problem; valid are x, p, f, g")
    if "x" not in problem:
        raise ValueError("the problem has no variables: it needs the key 'x'")
    kind = type(problem["x"])
    if kind not in (ca.SX, ca.MX):
        raise TypeError(f"x must be a CasADi SX or MX symbol, not {kind.__name__}")
    absent = {"x": None, "p": kind(0, 1), "f": 0.0, "g": kind(0, 1)}
    x, p, f, g = (_expression(key, problem.get(key, absent[key]), kind) for key in absent)

    if x.is_empty():
        raise ValueError("x is empty")
    if not f.is_scalar():
        raise ValueError(f"f must be a scalar, but its shape is {f.shape}")
    for name, symbols in (("x", x), ("p", p)):
        if not (symbols.is_valid_input() and symbols.is_dense()):
            raise ValueError(f"{name} must hold only symbols, not expressions or constants")
    inputs = ca.veccat(x, p)
    if sum(symbol.numel() for symbol in ca.symvar(inputs)) != inputs.numel():
        raise ValueError("a symbol appears twice in x and p")
    function = ca.Function("problem", [x, p], [f, g], {"allow_free": True})
    if function.has_free():
        free = ", ".join(function.get_free())
        raise ValueError(f"f or g depends on symbols that are in neither x nor p: {free}")
    if not expand or kind is ca.SX:
        return Expressions(x, p, f, g)
    x, p = ca.SX.sym("x", x.numel()), ca.SX.sym("p", p.numel())
    try:
        return Expressions(x, p, *function.expand()(x, p))
    except RuntimeError as error:
        reason = str(error).strip().splitlines()[-1]
        raise ValueError(f"option expand: f or g has a part with no SX form ({reason})") from None


def unless_empty(value: Any) -> Any:
    """CasADi takes `DM()` for a guess that is not given. As a bound it would mean zero."""
    return None if isinstance(value, ca.DM) and value.is_empty() else value


def read_vector(name: str, value: Any, size: int) -> Array:
    """A new flat array. A scalar stands for `size` copies, as in CasADi."""
    try:
        array = np.array(value.full() if isinstance(value, ca.DM) else value)
        if array.dtype.kind not in "biuf":
            raise TypeError
    except Exception:  # CasADi raises a bare Exception for symbols.
        raise TypeError(f"{name} must be a number or a vector of numbers, not {value!r}") from None
    if sum(length > 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be a vector of length {size}, not of shape {array.shape}")
    if array.size != size and (array.size != 1 or (size == 0 and array.ndim)):
        raise ValueError(f"{name} has {array.size} entries, but the problem needs {size}")
    vector = np.broadcast_to(array.ravel(), size).astype(float)
    _refuse(name, vector, np.isnan(vector), "")
    return vector


def read_finite(name: str, value: Any, size: int) -> Array:
    vector = read_vector(name, value, size)
    _refuse(name, vector, np.isinf(vector), ", but must be finite")
    return vector


def read_range(of: str, lower: Any, upper: Any, size: int) -> tuple[Array, Array]:
    """The bounds on "x" or "g". None means no bound."""
    low = read_vector(f"lb{of}", -math.inf if lower is None else lower, size)
    high = read_vector(f"ub{of}", math.inf if upper is None else upper, size)
    _refuse(f"lb{of}", low, low == math.inf, ", which nothing can reach")
    _refuse(f"ub{of}", high, high == -math.inf, ", which nothing can reach")
    for i in np.flatnonzero(low > high):
        raise ValueError(f"crossed bounds: lb{of}[{i}] = {low[i]} is above ub{of}[{i}] = {high[i]}")
    return low, high


def read_region(trust_region_scale: Any, size: int) -> Region:
    scale = read_vector("trust_region_scale", trust_region_scale, size)
    _refuse("trust_region_scale", scale, scale <= 0, ", but must be above zero")
    trusted = np.isfinite(scale)
    if not trusted.any():
        raise ValueError("trust_region_scale leaves every variable out of the trust region")
    return Region(np.where(trusted, scale, 1.0), trusted)


def read_deadline(deadline: Any) -> float:
    if deadline is None:
        return math.inf
    if isinstance(deadline, bool) or not isinstance(deadline, numbers.Real):
        raise TypeError(f"deadline must be a number of seconds, not {deadline!r}")
    if not float(deadline) >= 0:
        raise ValueError(f"deadline must be zero or more seconds, not {deadline}")
    return float(deadline)


def _called(function: ca.Function) -> dict[str, Any]:
    inputs, outputs = function.name_in(), function.name_out()
    if (inputs, outputs) != (["x", "p"], ["f", "g"]):
        raise ValueError(
            f"a Function as the problem must map x, p to f, g; not {', '.join(inputs)} to "
            f"{', '.join(outputs)}"
        )
    symbols = function.sx_in() if function.is_a("SXFunction") else function.mx_in()
    return dict(zip(inputs + outputs, [*symbols, *function.call(symbols)], strict=True))


def _expression(name: str, value: Any, kind: type) -> Any:
    """A column, in CasADi's order: a matrix is read column by column."""
    try:
        expression = kind(ca.veccat(*value) if isinstance(value, list | tuple) else value)
    except (NotImplementedError, TypeError):
        raise TypeError(
            f"{name} must be {kind.__name__}, as x is, or a constant, not {type(value).__name__}"
        ) from None
    return kind(0, 1) if expression.is_empty() else ca.vec(expression)


def _refuse(name: str, vector: Array, wrong: np.ndarray, reason: str) -> None:
    for i in np.flatnonzero(wrong):
        raise ValueError(f"{name}[{i}] is {vector[i]}{reason}")
