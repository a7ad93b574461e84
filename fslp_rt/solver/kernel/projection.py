"""Feasibility iterations without LPs, on the condensed rows; projection.c has the method."""

import ctypes

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.native.structs import doubles, ints
from fslp_rt.solver.kernel.binding import HEADER
from fslp_rt.solver.kernel.condensed import CondensedProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import OutOfTimeError, Stats
from fslp_rt.values import Array

_FEASIBLE, _STEPPED = map(HEADER.enum("Progress").get, ("FEASIBLE", "STEPPED"))
# The share of `optimality_tol` that a step gives up in order to be shorter.
_CONCESSION = 0.25


class Projection:
    def __init__(self, nlp: Nlp, lp: CondensedProgram) -> None:
        n, m, stride = nlp.variable_count, nlp.row_count, lp.max_columns + 1
        self._arrays = {
            "base": nlp.linearised_at,
            **doubles(n, "lbx", "ubx", "scale", "x", "step", "last_solved"),
            **doubles(n, "last_correction", "weight", "shift", "scattered", "anchor"),
            **doubles(m, "lbg", "ubg", "g"),
            **doubles(m + n, "low", "high", "multiplier", "trial"),
            **doubles(stride * stride, "factor"),
            **ints(m + n, "member", "side"),
        }
        self._state = HEADER.struct("Projection", self._arrays, stride=stride)
        self._pointers = lp.pointer, ctypes.byref(self._state)
        self._nlp, self._kernel, self._lp_step = nlp, lp.kernel, lp.step
        self._vertex = np.zeros(n)
        self._vertex_pointer = ctypes.c_void_p(self._vertex.ctypes.data)
        lp.shortcut = self._shortcut

    def begin_solve(self, bounds: Bounds, scale: Array, options: Options) -> None:
        arrays = self._arrays
        arrays["lbx"][:], arrays["ubx"][:] = bounds.lbx, bounds.ubx
        arrays["lbg"][:], arrays["ubg"][:] = bounds.lbg, bounds.ubg
        arrays["scale"][:] = scale
        self._state.tolerance, self._state.anderson = options.feasibility_tol, options.anderson
        self._state.concession = _CONCESSION * options.optimality_tol
        self._state.least_gain = options.optimality_tol

    def project(self, budget: Budget, stats: Stats) -> Point | None:
        """Find a feasible point near the solution of the last LP, or None."""
        x, g = self._arrays["x"], self._arrays["g"]
        self._kernel.projection_start(*self._pointers)
        # The kernel fails unless the infeasibility keeps contracting, so this loop ends.
        while not budget.expired():
            point = self._nlp.evaluate(x)
            stats.constraint_evaluations += 1
            g[:] = point.g
            outcome = self._kernel.projection_iterate(*self._pointers)
            if outcome != _STEPPED:
                return Point(x.copy(), point.f, point.g) if outcome == _FEASIBLE else None
            stats.feasibility_iterations += 1
        raise OutOfTimeError

    def approach(self, wish: Array) -> Array | None:
        """The step nearest to `wish` that the LP allows, which then stands for its solution."""
        self._vertex[:] = wish
        found = self._kernel.projection_approach(*self._pointers, self._vertex_pointer)
        return self._lp_step.copy() if found else None

    def _shortcut(self) -> Array | None:
        settled = self._kernel.projection_shortcut(*self._pointers, self._vertex_pointer)
        return self._vertex if settled else None
