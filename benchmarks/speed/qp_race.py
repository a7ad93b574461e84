"""`nlpsol` with its own QP solver, against `nlpsol` with PIQP or Clarabel in the descent.

Both peers need a convex QP. They get the damping that makes it so at our solver's start, and more
if it is not so at their solution. Converting the matrices and setting a peer up are not timed.
"""

import argparse
import statistics
from typing import NamedTuple
from unittest import mock

import clarabel
import numpy as np
import piqp
from scipy import sparse

from benchmarks.common import print_table
from benchmarks.speed.control_problems import PROBLEMS, verdicts
from benchmarks.speed.control_problems.variants import VARIANTS
from benchmarks.speed.library import PATIENCE, timed
from fslp_rt import nlpsol
from fslp_rt.solver.qp import steps
from fslp_rt.solver.qp.interior import Qp
from fslp_rt.values import Array

_MOST_ITERATIONS, _MOST_SOLVES, _TINY = 40, 4, 1e-12


class Posed(NamedTuple):
    """Minimise cost.d + d' hessian d / 2 with lower <= rows d <= upper. The rows begin with d."""

    hessian: sparse.csc_matrix
    cost: Array
    rows: sparse.csr_matrix
    lower: Array
    upper: Array


def by_piqp(qp: Posed, tolerance: float) -> tuple[Array, Array, float]:
    """The step, the multipliers, and the seconds that count."""
    n, solver, equal = len(qp.cost), piqp.SparseSolver(), qp.lower == qp.upper
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, name, tolerance)
    solver.settings.max_iter, other = _MOST_ITERATIONS, ~equal & (np.arange(len(equal)) >= n)
    rows = qp.rows[equal].tocsc(), qp.lower[equal], qp.rows[other].tocsc(), qp.lower[other]
    box = np.where(equal[:n], -np.inf, qp.lower[:n]), np.where(equal[:n], np.inf, qp.upper[:n])
    solver.setup(qp.hessian, qp.cost, *rows, qp.upper[other], *box)
    seconds, found, multipliers = timed(solver.solve)[1], solver.result, np.zeros(len(equal))
    multipliers[:n] = found.z_bu - found.z_bl
    multipliers[equal], multipliers[other] = found.y, found.z_u - found.z_l
    return np.array(found.x), multipliers, seconds


def by_clarabel(qp: Posed, tolerance: float) -> tuple[Array, Array, float]:
    equal, every = qp.lower == qp.upper, sparse.eye(len(qp.lower), format="csr")
    below, above = (np.isfinite(side) & ~equal for side in (qp.lower, qp.upper))
    picks = sparse.vstack([every[equal], -every[below], every[above]])
    limits = np.concatenate([qp.lower[equal], -qp.lower[below], qp.upper[above]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, _MOST_ITERATIONS
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    hessian, rows = sparse.triu(qp.hessian, format="csc"), (picks @ qp.rows).tocsc()
    found, seconds = timed(
        clarabel.DefaultSolver(hessian, qp.cost, rows, limits, cones, settings).solve
    )
    return np.array(found.x), picks.T @ np.array(found.z), seconds


class PeerQp(Qp):
    peer, tolerance, untimed = by_piqp, 0.0, 0.0

    def solve(self, share, least, stats):
        for count in range(_MOST_SOLVES):
            yield
            before = self.damping
            if not self._factorise(stats):
                return False
            if count and self.damping == before and not self._ease(stats):
                break
            (step, multipliers, counted), seconds = timed(self._by_peer)
            PeerQp.untimed += seconds - counted
            n = len(step)
            self._point[:n], self._point[n:] = step, multipliers[n:]
            values = np.append(step, self._kkt.rows_at(step))[self._at]
            self._slacks[:] = np.maximum(self._signs * values - self._limits, _TINY)
            self._duals[:] = np.maximum(-self._signs * multipliers[self._at], _TINY)
        return bool(np.isfinite(self._point).all())

    def _by_peer(self) -> tuple[Array, Array, float]:
        kkt, n = self._kkt, self._kkt.n
        nlp, curvature = kkt._nlp, kkt._curvature
        half = sparse.csc_matrix((kkt.hessian, (curvature.rows, curvature.columns)), (n, n))
        hessian = (half + sparse.triu(half, 1).T + self.damping * sparse.eye(n)).tocsc()
        rows = sparse.csr_matrix((kkt.jacobian, (nlp.rows, nlp.columns)), (kkt.m, n))
        rows = sparse.vstack([sparse.eye(n), rows], format="csr")
        posed = Posed(hessian, self._cost, rows, self._lower, self._upper)
        return PeerQp.peer(posed, PeerQp.tolerance)


def seconds_for(nlp: dict, arguments: dict, qp: type[Qp]) -> float:
    """Infinite unless it ends at a minimum that Ipopt confirms."""
    solver, PeerQp.untimed = nlpsol(nlp, {"max_iterations": 300}), 0.0
    with mock.patch.object(steps, "Qp", qp):
        result, seconds = timed(solver, **arguments, deadline=PATIENCE)
    is_solved = result.status == "optimal" and verdicts.is_confirmed(nlp, arguments, result)
    return seconds - PeerQp.untimed if is_solved else np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["as_published"])
    parser.add_argument("--tolerances", nargs="+", type=float, default=[1e-6, 1e-9])
    options = parser.parse_args()
    peers = [(peer, each) for peer in (by_piqp, by_clarabel) for each in options.tolerances]
    times = []
    for variant in options.variants:
        for problem in PROBLEMS.values():
            nlp, arguments = VARIANTS[variant](problem)
            times.append([seconds_for(nlp, arguments, Qp)])
            for PeerQp.peer, PeerQp.tolerance in peers:
                times[-1].append(seconds_for(nlp, arguments, PeerQp))
    names = ["ours", *(f"{peer.__name__[3:]}, {tolerance:g}" for peer, tolerance in peers)]
    rows, ours = [], np.array(times)[:, 0]
    for name, seconds in zip(names, np.transpose(times), strict=True):
        both = np.isfinite(seconds + ours)
        charged = statistics.geometric_mean(seconds.clip(max=PATIENCE) / ours.clip(max=PATIENCE))
        solved = f"{np.isfinite(seconds).sum()} of {len(seconds)}"
        rows.append([name, solved, charged, statistics.geometric_mean(seconds[both] / ours[both])])
    print_table(["QP solver, tolerance", "solved", "time over ours", "where both solve"], rows)
