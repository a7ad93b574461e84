"""A log of a crane's motion, whatever file it came from."""

from collections.abc import Container, Iterable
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
    """The travel axes; the rope, the angles, each `_vel` and `_setpoint` where they were logged.

    Each axis is in its own unit. An angle is as it was read."""
    top_speeds: dict[str, float] = field(default_factory=dict)
    """By axis, if the file tells."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    kind: Kind = PLANAR
    angle_unit: float | None = None
    """The radians in one unit of an angle's reading, if the user knows."""
    turns: dict[str, float] = field(default_factory=dict)
    """The reading for a whole turn, of each angle that wraps around."""
    has_fixed_rope: bool = False

    @property
    def planes(self) -> list[Plane]:
        """Those whose angle is logged. Only axes that run along x and y have any."""
        planes = map(Plane, self.kind.axes, self.kind.sway if self.kind.is_straight else ())
        return [plane for plane in planes if plane.angle in self.signals]

    @property
    def times(self) -> Array:
        return self.signals[main_signal(self.signals, self.kind)].t

    def fix_rope(self, length: float) -> None:
        self.signals["rope"] = Signal(self.times, np.full(len(self.times), length))
        self.has_fixed_rope = True

    def moves(self, axis: str, noise: float) -> bool:
        return bool(np.ptp(self.signals[axis].value) > 20 * noise)


def main_signal(signals: Container[str], kind: Kind = PLANAR) -> str:
    """The one by whose samples a log's clock is judged."""
    return "angle" if "angle" in signals else kind.axes[0]


def kind_with(signals: Iterable[str]) -> Kind:
    """The simplest kind of crane among those that have most of these signals."""
    parts = {name.removesuffix("_setpoint").removesuffix("_vel") for name in signals}
    return max(KINDS.values(), key=lambda kind: len(parts & {*kind.axes, *kind.sway}))
