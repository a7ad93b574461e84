"""An NLP as the solver sees it: minimise f(x, p) with lbx <= x <= ubx and lbg <= g(x, p) <= ubg."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from fslp_rt.native.functions import FallibleFunction, compile_functions
from fslp_rt.values import Array


@dataclass(frozen=True, slots=True)
class Bounds:
    lbx: Array
    ubx: Array
    lbg: Array
    ubg: Array


@dataclass(frozen=True, slots=True)
class Region:
    """The trust region's shape: a step in a `trusted` x[i] is at most `radius * scale[i]`."""

    scale: Array
    """A typical size for each variable, trusted or not."""
    trusted: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Point:
    x: Array
    f: float
    g: Array

    def violations(self, bounds: Bounds) -> Array:
        return np.maximum(np.maximum(bounds.lbg - self.g, self.g - bounds.ubg), 0.0)

    def infeasibility(self, bounds: Bounds) -> float:
        """The largest violation of a constraint; NaN if the evaluation failed."""
        return float(self.violations(bounds).max(initial=0.0)) + 0.0 * self.f


class Nlp:
    """Evaluates an NLP. `gradient` and `jacobian` hold the latest linearisation.

    `values` maps (x, p) to (f, g). `derivatives` maps them to the dense gradient of f and the
    entries of g's Jacobian at (`rows`, `columns`), in any order.
    """

    def __init__(
        self,
        values: ca.Function,
        derivatives: ca.Function,
        rows: NDArray[np.int64],
        columns: NDArray[np.int64],
        compiled: bool = False,
    ) -> None:
        self.compiled = compiled
        self._values = FallibleFunction(values)
        self._derivatives = FallibleFunction(derivatives, self._values.inputs)
        self.variable_count = len(self._values.inputs[0])
        self.parameter_count = len(self._values.inputs[1])
        self.row_count = len(self._values.outputs[1])
        self.by_column = np.lexsort((rows, columns))
        self.rows = rows[self.by_column].astype(np.int32)
        self.columns = columns[self.by_column]
        starts = np.searchsorted(self.columns, np.arange(self.variable_count + 1))
        self.column_starts = starts.astype(np.int32)
        self.buffers = self._values.inputs[0], *self._values.outputs[:2]
        """The x that `native_calls` read, and the f and g that they write."""
        self.gradient, self.entries = self._derivatives.outputs

    @property
    def jacobian(self) -> Array:
        """The entries at (`rows`, `columns`), which run column by column."""
        return self.entries.take(self.by_column)

    @classmethod
    def from_expressions(
        cls, x: ca.SX, p: ca.SX, f: ca.SX, g: ca.SX, compile: bool = True
    ) -> "Nlp":
        """Differentiate column vectors of SX or MX expressions."""
        f, g = ca.densify(f), ca.densify(g)
        jacobian = ca.jacobian(g, x)
        rows, columns = np.array(jacobian.sparsity().get_triplet(), dtype=np.int64)
        values = ca.Function("nlp_values", [x, p], [f, g])
        gradient = ca.densify(ca.gradient(f, x))
        derivatives = ca.Function("nlp_derivatives", [x, p], [gradient, jacobian])
        (values, derivatives), compiled = compile_functions([values, derivatives], compile)
        return cls(values, derivatives, rows, columns, compiled)

    @property
    def parameters(self) -> Array:
        return self._values.inputs[1]

    @property
    def error(self) -> str:
        """Why a function last failed, if one has."""
        return self._values.error or self._derivatives.error

    def set_parameters(self, p: Array) -> None:
        self._values.inputs[1][:] = p

    def native_calls(self) -> list[list[int]]:
        """How C evaluates a compiled NLP, and with the last call linearises it there."""
        return [self._values.native_call(), self._derivatives.native_call()]

    def evaluate(self, x: Array) -> Point:
        values = self._values
        values.inputs[0][:] = x
        values.evaluate()
        return Point(x, values.outputs[0].item(), values.outputs[1].copy())

    def linearise(self, x: Array) -> bool:
        """Update `gradient` and `jacobian`, and tell whether they are finite."""
        derivatives = self._derivatives
        derivatives.inputs[0][:] = x
        derivatives.evaluate()
        return math.isfinite(self.entries.dot(self.entries) + self.gradient.dot(self.gradient))

    def jacobian_times(self, step: Array) -> Array:
        products = self.jacobian * step[self.columns]
        return np.bincount(self.rows, products, self.row_count).astype(float, copy=False)
