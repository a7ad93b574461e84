"""CasADi functions as generated C, called on fixed NumPy buffers."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from fslp_rt.solver.compiler import load_library

# The C library's fmin and fmax are real calls; these compile to one instruction each.
_INLINE_MIN_MAX = """#include <math.h>
#define fmin(a, b) ((a) < (b) ? (a) : (b))
#define fmax(a, b) ((a) > (b) ? (a) : (b))
"""


def compile_functions(
    functions: Sequence[ca.Function], enabled: bool = True
) -> tuple[list[ca.Function], bool]:
    """Return the functions as compiled C and True, or unchanged and False."""
    if not enabled:
        return list(functions), False
    generator = ca.CodeGenerator("generated")
    try:
        for function in functions:
            generator.add(function)
    except RuntimeError:  # Some nodes, such as Python callbacks, have no C form.
        return list(functions), False
    loaded = load_library(
        _INLINE_MIN_MAX + generator.dump(),
        lambda path: [ca.external(function.name(), path) for function in functions],
        flags=("-fno-semantic-interposition",),
    )
    return (list(functions), False) if loaded is None else (loaded, True)


class BufferedFunction:
    """Fill `inputs`, call `evaluate()`, read `outputs`: no conversion and no allocation.

    Each buffer holds the nonzeros of its argument, column by column.
    """

    def __init__(self, function: ca.Function) -> None:
        self.inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        self._function = function
        self._buffer, self.evaluate = function.buffer()
        for index, array in enumerate(self.inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self._buffer.set_res(index, array.data)

    def stats(self) -> dict[str, object]:
        return self._buffer.stats()
