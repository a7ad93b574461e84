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
    point: Point,
    proposed: Array,
    nlp: Nlp,
    bounds: Bounds,
    settings: Settings,
    f_unit: float,
    is_stuck: bool,
) -> Multipliers:
    """`nlp` is linearised at `point`, and `proposed` has a multiplier for each row.

    `f_unit` stands for 1 in a small objective. A solve that `is_stuck` may be so by rounding.
    """
    f_size = max(f_unit, abs(point.f))
    # An interior-point step ends a little inside the bounds that hold it.
    slight_gain = settings.optimality_tol * (f_size if settings.second_order else 1.0)

    def complementary(lam: Array, value: Array, lower: Array, upper: Array) -> Array:
        room = np.where(lam > 0, upper - value, value - lower)
        # Beside a pole or a cusp, even a distance within the tolerance changes f a great deal.
        touches = room <= settings.feasibility_tol
        allowed_gain = np.where(touches, settings.stationarity_tol * f_size, slight_gain)
        holds = (lower == upper) | (np.abs(room * lam) <= allowed_gain)
        return np.where(holds & (lam != 0), lam, 0.0)

    lam_g = complementary(proposed, point.g, bounds.lbg, bounds.ubg)
    terms = nlp.jacobian * lam_g[nlp.rows]
    unbalanced: Array = nlp.gradient + np.bincount(nlp.columns, terms, nlp.variable_count)
    size = np.abs(nlp.gradient) + np.bincount(nlp.columns, np.abs(terms), nlp.variable_count)
    lam_x = complementary(-unbalanced, point.x, bounds.lbx, bounds.ubx)
    # A slope below 1 counts as small, unless the variable is so large that it still moves f.
    relative = f_size / np.maximum(np.abs(point.x), 1)
    unit = np.maximum(np.minimum(f_unit, 100 * relative), is_stuck * relative / 1000)
    stationarity = np.abs(unbalanced + lam_x) / np.maximum(size, unit)
    return Multipliers(lam_x, lam_g, float(stationarity.max()))
