"""Makes each plane of a spherical pendulum a planar one, given a first fit of both.

The rope pulls only along itself. So the load's shadow on a vertical plane moves exactly as a planar
crane's load does, on a rope as long as the rope's shadow.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fslp_rt.identify.log import Log, Signal
from fslp_rt.identify.planes import PlaneFit


def projected(log: Log, fits: Mapping[str, PlaneFit], rope_offset: float) -> Log:
    """With each angle as its shadow's, and its `_shortening`: how much shorter that shadow is."""
    first, second = log.kind.sway
    angle, side = (_in_radians(log.signals[name], fits[name]) for name in (first, second))
    rope, angle_then = log.signals["rope"], angle.at(side.t)
    length = rope.at(side.t) + rope_offset
    # The rope's direction is (sin(angle) cos(side), sin(side), -cos(angle) cos(side)).
    along, across = np.sin(angle_then) * np.cos(side.value), np.sin(side.value)
    shadow = np.arctan2(across, np.cos(angle_then) * np.cos(side.value))
    t, read = log.signals[second]
    signals = {
        second: Signal(t, read + (shadow - side.value) / fits[second].sensor["scale"].value),
        f"{first}_shortening": Signal(side.t, length * (1 - np.sqrt(1 - across**2))),
        f"{second}_shortening": Signal(side.t, length * (1 - np.sqrt(1 - along**2))),
    }
    return replace(log, signals=log.signals | signals)


def _in_radians(read: Signal, fit: PlaneFit) -> Signal:
    """From hanging straight, and at the times that it shows."""
    scale, offset, delay = (fit.sensor[name].value for name in ("scale", "offset", "delay"))
    return Signal(read.t - delay, scale * read.value - offset)
