"""Solves a problem that was posed with CasADi's `Opti`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca

from fslp_rt.solver.library.nlpsol import Callback, nlpsol
from fslp_rt.solver.library.result import Result


@dataclass(frozen=True)
class OptiSolution:
    """Like CasADi's `OptiSol`. Later changes to the problem's values do not reach it."""

    result: Result
    _opti: ca.Opti
    _values: list[ca.MX]
    _stats: dict[str, Any]

    def value(self, expression: Any) -> Any:
        """Of any expression of the variables, the parameters and the duals."""
        return self._opti.value(expression, self._values)

    def value_variables(self) -> list[ca.MX]:
        """For `Opti.set_initial`."""
        return _equations(self._opti.x, self.result["x"])

    def value_parameters(self) -> list[ca.MX]:
        """For `Opti.set_value`."""
        return list(self._opti.value_parameters())

    def stats(self) -> dict[str, Any]:
        return dict(self._stats)


def solve_opti(
    opti: ca.Opti,
    options: Mapping[str, Any] | None = None,
    *,
    deadline: float | None = None,
    callback: Callback | None = None,
) -> OptiSolution:
    """Start from the problem's initial values. Unlike `Opti.solve` it returns whatever the status,
    unless the option `error_on_fail` is set."""
    if not isinstance(opti, ca.Opti):
        raise TypeError(f"solve_opti needs a casadi.Opti, not {type(opti).__name__}")
    opti = opti.copy()
    _refuse_other_kinds(opti.advanced)
    given = opti.initial()
    numbers: dict[str, Any] = {
        name: opti.value(each, given) if each.numel() else []
        for name, each in (("x0", opti.x), ("p", opti.p), ("lbg", opti.lbg), ("ubg", opti.ubg))
    }
    solver = nlpsol({"x": opti.x, "p": opti.p, "f": opti.f, "g": opti.g}, options)
    result = solver(**numbers, deadline=deadline, callback=callback)
    # A variable that the problem does not use keeps its initial value.
    values = [*given, *_equations(opti.x, result["x"]), *_equations(opti.lam_g, result["lam_g"])]
    return OptiSolution(result, opti, values, solver.stats())


def _refuse_other_kinds(opti: ca.OptiAdvanced) -> None:
    """`opti.g` leaves these out, so they would be ignored."""
    if any(opti.get_meta(each).domain != ca.OPTI_DOMAIN_REAL for each in ca.symvar(opti.x)):
        raise ValueError("the problem has integer variables, which FSLP cannot solve for")
    if any(opti.get_meta_con(each).type == ca.OPTI_PSD for each in opti.constraints()):
        raise ValueError("the problem has a matrix inequality, which FSLP cannot keep")


def _equations(column: ca.MX, values: ca.DM) -> list[ca.MX]:
    """`Opti` takes values one symbol at a time."""
    symbols = ca.symvar(column)
    parts = ca.Function("split", [column], symbols).call([values]) if symbols else []
    return [symbol == part for symbol, part in zip(symbols, parts, strict=True)]
