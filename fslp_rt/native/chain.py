"""Keeps generated code small: repeated parts are called, not inlined, also in a Jacobian.

CasADi would differentiate a call once for each direction. Here each call gives its own Jacobian
once, and the chain rule joins them.
"""

from collections.abc import Callable
from typing import NamedTuple

import casadi as ca

Part = Callable[[ca.SX, ca.SX], ca.SX]
"""An expression of (argument, constants)."""


class Pair(NamedTuple):
    """A part as two functions: its value, and its value and Jacobian."""

    value: ca.Function
    slope: ca.Function

    @classmethod
    def of(cls, name: str, inputs: list[ca.SX], value: ca.SX, slope: ca.SX) -> "Pair":
        options = {"never_inline": True, "cse": True}
        return cls(
            ca.Function(name, inputs, [value], options),
            ca.Function(f"{name}_slope", inputs, [value, slope], options),
        )


def functions_of(part: Part, argument: ca.SX, constants: ca.SX) -> Pair:
    """For arguments and constants of these shapes."""
    inputs = [ca.SX.sym("input", each.shape) for each in (argument, constants)]
    value = part(*inputs)
    return Pair.of(part.__name__.lstrip("_"), inputs, value, ca.jacobian(value, inputs[0]))


Use = Callable[[Part | Pair, ca.SX, ca.SX], ca.SX]
"""Applies a part to an argument and constants."""


class Chain:
    """Records the parts that an expression uses; `use` stands a symbol in for each result."""

    def __init__(self) -> None:
        self._functions: dict[Part, Pair] = {}
        self._calls: list[tuple[ca.SX, Pair, ca.SX, ca.SX]] = []

    def use(self, part: Part | Pair, argument: ca.SX, constants: ca.SX) -> ca.SX:
        if not isinstance(part, Pair):
            if part not in self._functions:
                self._functions[part] = functions_of(part, argument, constants)
            part = self._functions[part]
        result = ca.SX.sym("result", part.value.size1_out(0))
        self._calls.append((result, part, argument, constants))
        return result

    def value(self, expression: ca.SX) -> ca.SX:
        symbols, results = ca.SX(0, 1), ca.SX(0, 1)
        for symbol, part, argument, constants in self._calls:
            result = part.value(ca.substitute(argument, symbols, results), constants)
            symbols, results = ca.vertcat(symbols, symbol), ca.vertcat(results, result)
        return ca.substitute(expression, symbols, results)

    def jacobian(self, expression: ca.SX, variables: ca.SX) -> ca.SX:
        symbols, results, slopes = variables, variables, ca.SX.eye(variables.numel())

        def total_slope(of: ca.SX) -> ca.SX:
            return ca.substitute(ca.jacobian(of, symbols), symbols, results) @ slopes

        for symbol, part, argument, constants in self._calls:
            actual = ca.substitute(argument, symbols, results)
            result, slope = part.slope(actual, constants)
            slopes = ca.vertcat(slopes, slope @ total_slope(argument))
            symbols, results = ca.vertcat(symbols, symbol), ca.vertcat(results, result)
        return total_slope(expression)
