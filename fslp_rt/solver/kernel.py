"""Loads the solver's hand-written C, and shares NumPy arrays with it."""

import ctypes
import functools
from importlib import resources

import numpy as np

from fslp_rt.solver.compiler import load_library

_PARTS = ("condensed.c", "basis.c", "projection.c")


@functools.cache
def load_kernel() -> ctypes.CDLL | None:
    folder = resources.files("fslp_rt.solver")
    source = "\n".join((folder / name).read_text() for name in _PARTS)
    # PyDLL keeps the GIL: the calls take microseconds, less than handing it over could.
    return load_library(source, ctypes.PyDLL, flags=("-O3",))


def shared_struct(
    numbers: dict[str, int | float], arrays: dict[str, np.ndarray]
) -> ctypes.Structure:
    """A C struct of ints and doubles, then pointers, in that order. It keeps the arrays alive."""
    kinds = {int: ctypes.c_int, float: ctypes.c_double}
    fields = [(name, kinds[type(value)]) for name, value in numbers.items()]
    fields += [(name, ctypes.c_void_p) for name in arrays]
    struct_type = type("Shared", (ctypes.Structure,), {"_fields_": fields, "arrays": arrays})
    return struct_type(**numbers, **{name: array.ctypes.data for name, array in arrays.items()})


def doubles(size: int, *names: str) -> dict[str, np.ndarray]:
    return {name: np.zeros(size) for name in names}


def ints(size: int, *names: str) -> dict[str, np.ndarray]:
    return {name: np.zeros(size, dtype=np.int32) for name in names}
