"""The limits on how quickly a control may change: by `jerk * (d + period)` over any time d."""

import numpy as np

from fslp_rt.machine.motion import Motion
from fslp_rt.values import Array


def jerk_excess(motion: Motion, before: Array | None, jerks: Array, period: float) -> Array:
    """For each axis, the most by which its control changes too much.

    `before` is the control that leads into the motion, if that is known. After it comes none.
    """
    first, limited = motion.u[:1] if before is None else before[None], np.isfinite(jerks)
    u, rates = np.concatenate([first, motion.u, 0 * first]).T, np.where(limited, jerks, 0.0)
    either_way, allowed = np.array([u, -u]), rates[:, None] * (motion.t - motion.t[0])
    # Node k ends control k and begins control k + 1, so each bounds all that come later.
    least = np.minimum.accumulate(either_way[..., :-1] - allowed, axis=-1)
    rise = (either_way[..., 1:] - allowed - least).max(axis=(0, 2))
    return np.asarray(limited * (rise - rates * period))
