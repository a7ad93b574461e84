"""Whether a point is a solution, judged apart from the trust region.

The paper stops when the LP promises no gain, but any LP does that once its region is small enough.
Here the constraints that hold the point must also balance the gradient, with no help from the
region's faces. The LP only proposes the multipliers.
"""

from dataclasses import dataclass

import numpy as np

from fslp_rt.solver.library.settings import Settings
from fslp_rt.solver.nlp import Bounds, Nlp, Point
from fslp_rt.values import Array


@dataclass(frozen=True, slots=True)
class Multipliers:
    lam_x: Array
    lam_g: Array
    stationarity: float
    """The largest entry of the Lagrangian's gradient, relative to its terms if they are large."""


def multipliers_at(
    point: Point, proposed: Array, nlp: Nlp, bounds: Bounds, settings: Settings
) -> Multipliers:
    """`nlp` is linearised at `point`, and `proposed` has a multiplier for each row."""
    f_size = max(1.0, abs(point.f))

    def complementary(lam: Array, value: Array, lower: Array, upper: Array) -> Array:
        room = np.where(lam > 0, upper - value, value - lower)
        # Beside a pole or a cusp, even a distance within the tolerance changes f a great deal.
        touches = room <= settings.feasibility_tol
        allowed_gain = np.where(
            touches, settings.stationarity_tol * f_size, settings.optimality_tol
        )
        holds = (lower == upper) | (np.abs(room * lam) <= allowed_gain)
        return np.where(holds & (lam != 0), lam, 0.0)

    lam_g = complementary(proposed, point.g, bounds.lbg, bounds.ubg)
    terms = nlp.jacobian * lam_g[nlp.rows]
    unbalanced: Array = nlp.gradient + np.bincount(nlp.columns, terms, nlp.variable_count)
    size = np.abs(nlp.gradient) + np.bincount(nlp.columns, np.abs(terms), nlp.variable_count)
    lam_x = complementary(-unbalanced, point.x, bounds.lbx, bounds.ubx)
    # A slope below 1 counts as small, unless the variable is so large that it still moves f.
    unit = np.minimum(1, 100 * f_size / np.maximum(np.abs(point.x), 1))
    stationarity = np.abs(unbalanced + lam_x) / np.maximum(size, unit)
    return Multipliers(lam_x, lam_g, float(stationarity.max()))
