"""Compiles and loads the solver's hand-written C."""

import ctypes
import functools
from importlib import resources

from fslp_rt.native.compiler import load_library
from fslp_rt.native.structs import Header

_FOLDER = resources.files("fslp_rt.solver.kernel")
_PARTS = ("kernel.h", "condensed.c", "simplex.c", "nearest.c", "projection.c", "fslp.c")

HEADER = Header((_FOLDER / "kernel.h").read_text())


@functools.cache
def load_kernel() -> ctypes.CDLL | None:
    source = "\n".join((_FOLDER / name).read_text() for name in _PARTS)
    # PyDLL keeps the GIL: the calls take microseconds, less than handing it over could.
    return load_library(source, ctypes.PyDLL, flags=("-O3",))
