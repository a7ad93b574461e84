"""Feasibility iterations without LPs: minimum-norm chord steps in a small C kernel."""

import ctypes
import functools
from importlib import resources

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.solver.compiler import load_library
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.options import Options, OutOfTimeError, Stats
from fslp_rt.values import Array

_FEASIBLE, _STEPPED = 0, 1
# Past this mean skyline width a factorisation costs more than the LPs that it saves.
_MAX_WIDTH = 150
_INTS = ("n", "m", "long_column", "anderson")
_ARRAYS = (
    *("starts", "rows", "jacobian", "lbx", "ubx", "lbg", "ubg", "scale", "x", "g"),
    *("weight", "step", "last_step", "last_x", "target", "dual", "long_solved", "skyline"),
    *("slot", "first", "offset"),
)


class _State(ctypes.Structure):
    """Mirrors `Projection` in projection.c."""

    _fields_ = (
        *((name, ctypes.c_int) for name in _INTS),
        ("tolerance", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
        *((name, ctypes.c_double) for name in ("long_gain", "best")),
        *((name, ctypes.c_int) for name in ("active", "stale", "history", "count", "patience")),
    )


@functools.cache
def _kernel() -> ctypes.CDLL | None:
    source = resources.files(__package__).joinpath("projection.c").read_text()
    # PyDLL keeps the GIL: the calls take microseconds, less than handing it over could.
    return load_library(source, ctypes.PyDLL, flags=("-O2",))


class Projection:
    def __init__(self, nlp: Nlp, kernel: ctypes.CDLL, long_column: int, skyline_size: int) -> None:
        n, m = nlp.variable_count, nlp.row_count
        per_variable = ("lbx", "ubx", "scale", "x", "weight", "step", "last_step", "last_x")
        self._arrays: dict[str, np.ndarray] = {
            "starts": nlp.column_starts,
            "rows": nlp.rows,
            "jacobian": nlp.jacobian,
            "skyline": np.zeros(skyline_size),
            **{name: np.zeros(n) for name in per_variable},
            **{name: np.zeros(m) for name in ("lbg", "ubg", "g", "target", "dual", "long_solved")},
            **{name: np.zeros(m, dtype=np.int32) for name in ("slot", "first", "offset")},
        }
        pointers = {name: array.ctypes.data for name, array in self._arrays.items()}
        self._state = _State(n=n, m=m, long_column=long_column, **pointers)
        self._pointer = ctypes.byref(self._state)
        self._nlp, self._kernel = nlp, kernel

    @classmethod
    def build(cls, nlp: Nlp) -> "Projection | None":
        """None without a compiler, or if the Jacobian is too far from banded for this to pay."""
        if not len(nlp.rows):
            return None
        top_rows = nlp.rows[nlp.column_starts[nlp.columns]]
        depths = nlp.rows - top_rows
        long_column = int(nlp.columns[depths.argmax()]) if depths.max() > 50 else -1
        banded = nlp.columns != long_column
        widths = np.ones(nlp.row_count, dtype=np.int64)
        np.maximum.at(widths, nlp.rows[banded], depths[banded] + 1)
        kernel = _kernel() if widths.mean() <= _MAX_WIDTH else None
        return None if kernel is None else cls(nlp, kernel, long_column, int(widths.sum()))

    def begin_solve(self, bounds: Bounds, scale: Array, options: Options) -> None:
        arrays = self._arrays
        arrays["lbx"][:], arrays["ubx"][:] = bounds.lbx, bounds.ubx
        arrays["lbg"][:], arrays["ubg"][:] = bounds.lbg, bounds.ubg
        arrays["scale"][:] = scale
        self._state.tolerance, self._state.anderson = options.feasibility_tol, options.anderson

    def project(self, base: Point, lp_step: Array, budget: Budget, stats: Stats) -> Point | None:
        """Find a feasible point near `base.x + lp_step` with the Jacobian at `base`, or None."""
        x, g = self._arrays["x"], self._arrays["g"]
        x[:], g[:], self._arrays["step"][:] = base.x, base.g, lp_step
        self._kernel.projection_start(self._pointer)
        # The kernel fails unless the infeasibility keeps contracting, so this loop ends.
        while not budget.expired():
            point = self._nlp.evaluate(x)
            stats.constraint_evaluations += 1
            g[:] = point.g
            outcome = self._kernel.projection_iterate(self._pointer)
            if outcome != _STEPPED:
                return Point(x.copy(), point.f, point.g) if outcome == _FEASIBLE else None
            stats.feasibility_iterations += 1
        raise OutOfTimeError
