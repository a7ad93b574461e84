"""The Hessian of an NLP's Lagrangian."""

import casadi as ca
import numpy as np

from fslp_rt.native.functions import FallibleFunction, compile_functions
from fslp_rt.values import Array


class Curvature:
    """Its upper triangle has entries at (`rows`, `columns`)."""

    def __init__(self, x: ca.SX, p: ca.SX, f: ca.SX, g: ca.SX, compile: bool) -> None:
        """Raises `RuntimeError` if some part has no second derivatives."""
        multipliers = type(x).sym("multipliers", g.numel())
        hessian = ca.triu(ca.hessian(f + ca.dot(multipliers, ca.densify(g)), x)[0])
        self.rows, self.columns = np.array(hessian.sparsity().get_triplet(), dtype=np.int64)
        function = ca.Function("nlp_curvature", [x, p, multipliers], [hessian])
        self._function = FallibleFunction(compile_functions([function], compile)[0][0])

    def at(self, x: Array, p: Array, multipliers: Array) -> Array:
        """An entry that is not defined there counts as zero."""
        function = self._function
        function.inputs[0][:], function.inputs[1][:], function.inputs[2][:] = x, p, multipliers
        function.evaluate()
        return np.where(np.isfinite(function.outputs[0]), function.outputs[0], 0.0)
