"""The limits on how quickly a control may change: by `jerk * (d + period)` over any time d."""

import numpy as np

from fslp_rt.machine.motion import Motion
from fslp_rt.values import Array


def jerk_excess(motion: Motion, before: Array | None, jerks: Array, period: float) -> Array:
    """For each axis, the most by which its control changes too much.

    `before` is the control that leads into the motion, if that is known. After it comes none.
    """
    first, t = motion.u[0] if before is None else before, motion.t[:, None] - motion.t[0]
    u = np.vstack([first, motion.u, 0 * first])
    limited = np.isfinite(jerks)
    rates = np.where(limited, jerks, 0.0)
    # Node k ends control k and begins control k + 1, so each bounds all that come later.
    rise = u[1:] - rates * t - np.minimum.accumulate(u[:-1] - rates * t)
    fall = np.maximum.accumulate(u[:-1] + rates * t) - u[1:] - rates * t
    return np.where(limited, np.maximum(rise, fall).max(axis=0) - rates * period, 0.0)
