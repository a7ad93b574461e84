"""What a check has found wrong, and how that is told to people."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from fslp_rt.machine.state import StateLayout
from fslp_rt.values import Trip


class Cause(enum.StrEnum):
    STALLED = enum.auto()
    """Frozen or jammed: the evidence does not say which."""
    FROZEN = enum.auto()
    JAMMED = enum.auto()
    EMERGENCY_STOP = enum.auto()
    REVERSED = enum.auto()
    SCALE = enum.auto()
    UNITS = enum.auto()
    JUMP = enum.auto()
    SPIKES = enum.auto()
    UNASKED = enum.auto()
    SPEED_SENSOR = enum.auto()
    LEAN = enum.auto()
    UNCHECKED = enum.auto()


@dataclass(frozen=True, slots=True)
class Finding:
    part: str
    cause: Cause
    symptom: str
    since: float
    """Readings from before this time are believed."""
    sensor: bool = True
    """The sensor may be at fault."""
    drive: bool = False
    """The drive may be. Where both may, a stop must be safe either way."""

    @property
    def settled_cause(self) -> Cause:
        if self.cause is Cause.STALLED and self.sensor != self.drive:
            return Cause.FROZEN if self.sensor else Cause.JAMMED
        return self.cause


_LIKELY = {
    Cause.STALLED: "{drive} is jammed or switched off, or {sensor} is frozen",
    Cause.FROZEN: "{sensor} is frozen",
    Cause.JAMMED: "{drive} is jammed or switched off, as by an emergency stop",
    Cause.REVERSED: "{sensor} or {drive} is reversed: its sign is wrong",
    Cause.SCALE: "{sensor} has the wrong scale, or {drive} is braked, as by an emergency stop",
    Cause.UNITS: "{sensor} is in millimetres or another unit; it must be in metres",
    Cause.JUMP: "{sensor} has slipped, or has changed its scale",
    Cause.SPIKES: "{sensor} is spiking, or far noisier than [estimator] says",
    Cause.UNASKED: "{drive} is slipping or obeys something else, or {sensor} drifts",
    Cause.SPEED_SENSOR: "the {part}'s speed or position sensor is frozen, reversed or mis-scaled",
    Cause.UNCHECKED: "{sensor} gives readings that the check cannot judge",
}
_LIKELY_FOR_ANGLE = {
    Cause.REVERSED: "{sensor} is reversed: its sign is wrong",
    Cause.SCALE: "{sensor} has the wrong scale",
    Cause.UNITS: "{sensor} is in degrees; it must be in radians",
    Cause.SPIKES: "{sensor} is spiking, in degrees, or far noisier than [estimator] says",
    Cause.LEAN: "{sensor} has lost its zero, or the load is held or snagged",
}


def as_trip(findings: Sequence[Finding], layout: StateLayout) -> Trip:
    held = [each for each in findings if each.drive and each.cause in (Cause.STALLED, Cause.SCALE)]
    if len(held) == len(layout.axes):
        drives = " nor ".join(_drive(axis, layout) for axis in layout.axes)
        text = (
            f"drives: neither {drives} follows; most likely an emergency "
            "stop holds them, or they are switched off"
        )
        return Trip("drives", Cause.EMERGENCY_STOP.value, text)
    first = findings[0]
    return Trip(
        first.part, first.settled_cause.value, ". ".join(_told(each, layout) for each in findings)
    )


def _drive(axis: str, layout: StateLayout) -> str:
    return "the hoist drive" if axis == layout.axes[-1] else f"the {axis} drive"


def _told(finding: Finding, layout: StateLayout) -> str:
    part, cause = finding.part, finding.settled_cause
    if part == "clock":
        return f"clock: {finding.symptom}"
    likely = (_LIKELY | _LIKELY_FOR_ANGLE if part in layout.sway else _LIKELY)[cause]
    sensor = f"the {part} {'sensor' if part in layout.sway else 'encoder'}"
    names = {"part": part, "sensor": sensor, "drive": _drive(part, layout)}
    return f"{part}: {finding.symptom}; most likely {likely.format(**names)}"
