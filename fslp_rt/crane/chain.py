"""Keeps generated code small: repeated parts are called, not inlined, also in a Jacobian.

CasADi would differentiate a call once for each direction. Here each call gives its own Jacobian
once, and the chain rule joins them.
"""

from collections.abc import Callable

import casadi as ca

Part = Callable[[ca.SX, ca.SX], ca.SX]
"""An expression of (argument, constants)."""
Use = Callable[[Part, ca.SX, ca.SX], ca.SX]
"""Applies a part to an argument and constants."""


def inline(part: Part, argument: ca.SX, constants: ca.SX) -> ca.SX:
    return part(argument, constants)


class Chain:
    """Records the parts that an expression uses; `use` stands a symbol in for each result."""

    def __init__(self) -> None:
        self._functions: dict[Part, tuple[ca.Function, ca.Function]] = {}
        self._calls: list[tuple[ca.SX, Part, ca.SX, ca.SX]] = []

    def use(self, part: Part, argument: ca.SX, constants: ca.SX) -> ca.SX:
        if part not in self._functions:
            inputs = [ca.SX.sym("input", each.shape) for each in (argument, constants)]
            value, options = part(*inputs), {"never_inline": True, "cse": True}
            name, slope = part.__name__.lstrip("_"), ca.jacobian(value, inputs[0])
            self._functions[part] = (
                ca.Function(name, inputs, [value], options),
                ca.Function(f"{name}_slope", inputs, [value, slope], options),
            )
        result = ca.SX.sym("result", self._functions[part][0].size1_out(0))
        self._calls.append((result, part, argument, constants))
        return result

    def value(self, expression: ca.SX) -> ca.SX:
        symbols, results = ca.SX(0, 1), ca.SX(0, 1)
        for symbol, part, argument, constants in self._calls:
            result = self._functions[part][0](ca.substitute(argument, symbols, results), constants)
            symbols, results = ca.vertcat(symbols, symbol), ca.vertcat(results, result)
        return ca.substitute(expression, symbols, results)

    def jacobian(self, expression: ca.SX, variables: ca.SX) -> ca.SX:
        symbols, results, slopes = variables, variables, ca.SX.eye(variables.numel())

        def total_slope(of: ca.SX) -> ca.SX:
            return ca.substitute(ca.jacobian(of, symbols), symbols, results) @ slopes

        for symbol, part, argument, constants in self._calls:
            actual = ca.substitute(argument, symbols, results)
            result, slope = self._functions[part][1](actual, constants)
            slopes = ca.vertcat(slopes, slope @ total_slope(argument))
            symbols, results = ca.vertcat(symbols, symbol), ca.vertcat(results, result)
        return total_slope(expression)
