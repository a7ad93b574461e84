"""A log of a crane's motion, whatever file it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fslp_rt.config import ConfigError
from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.values import Array

PAUSE = 30.0
"""Seconds that stand for a restart, or for any longer pause: nothing is fitted across one."""


class LogError(ConfigError):
    """A log that cannot be used; the text says why."""


class Signal(NamedTuple):
    t: Array
    """Rising, in seconds from the log's start."""
    value: Array

    @property
    def interval(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.t))) if len(self.t) > 1 else 0.0

    def at(self, times: Array) -> Array:
        return np.interp(times, self.t, self.value)


class Plane(NamedTuple):
    """The names of a travel axis, and of the angle by which the load swings along it."""

    axis: str
    angle: str


@dataclass
class Log:
    signals: dict[str, Signal]
    """The axes and the angles; their `_vel` and the axes' `_setpoint` where they were logged.

    Lengths are in metres. An angle is as it was read."""
    top_speeds: dict[str, float] = field(default_factory=dict)
    """By axis, if the file tells."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    kind: Kind = PLANAR

    @property
    def planes(self) -> list[Plane]:
        return list(map(Plane, self.kind.axes, self.kind.sway))

    def moves(self, axis: str, noise: float) -> bool:
        return bool(np.ptp(self.signals[axis].value) > 20 * noise)


def kind_with(signals: Iterable[str]) -> Kind:
    """The simplest kind of crane among those that have most of these signals."""
    parts = {name.removesuffix("_setpoint").removesuffix("_vel") for name in signals}
    return max(KINDS.values(), key=lambda kind: len(parts & {*kind.axes, *kind.sway}))
