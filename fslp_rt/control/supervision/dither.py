"""Tells a sensor that shows its noise, and so cannot be exactly constant while it works."""

from collections.abc import Sequence

import numpy as np


def dithers(readings: Sequence[float]) -> bool:
    # Smooth motion seldom reverses its curvature, and a coarse encoder has few different steps.
    steps = np.diff(readings)
    bends = np.diff(steps)
    if len(bends) < 8 or not steps.all():
        return False
    reversals = (bends[1:] * bends[:-1] < 0).sum()
    different = len(np.unique(np.round(bends, 9)))
    return bool(reversals > 0.5 * len(bends) and different > 0.8 * len(bends))
