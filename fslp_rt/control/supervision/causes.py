"""The causes of a trip, and how they are told to people."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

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
    LATE = enum.auto()
    UNCHECKED = enum.auto()
    MISSING = enum.auto()


class Diagnosis(NamedTuple):
    part: str
    cause: Cause
    symptom: str
    drive: bool = False
    """The drive may have failed."""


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
    Cause.LATE: "{sensor} is late; declare that in estimator.angle_delay_ms",
    Cause.MISSING: "{sensor} has failed; a crane with none needs estimator.angle_sensor = false",
    Cause.LEAN: "{sensor} has lost its zero, or the load is held or snagged",
}
_HELD = Cause.STALLED, Cause.JAMMED, Cause.SCALE


def as_trip(diagnoses: Sequence[Diagnosis], layout: StateLayout) -> Trip:
    held = [each for each in diagnoses if each.drive and each.cause in _HELD]
    if len(held) == len(layout.axes):
        drives = " nor ".join(_drive(axis, layout) for axis in layout.axes)
        text = (
            f"drives: neither {drives} follows; most likely an emergency "
            "stop holds them, or they are switched off"
        )
        return Trip("drives", Cause.EMERGENCY_STOP.value, text)
    first = diagnoses[0]
    return Trip(first.part, first.cause.value, ". ".join(_told(each, layout) for each in diagnoses))


def _drive(axis: str, layout: StateLayout) -> str:
    return "the hoist drive" if axis == layout.axes[-1] else f"the {axis} drive"


def _told(diagnosis: Diagnosis, layout: StateLayout) -> str:
    part, cause = diagnosis.part, diagnosis.cause
    if part == "clock":
        return f"clock: {diagnosis.symptom}"
    likely = (_LIKELY | _LIKELY_FOR_ANGLE if part in layout.sway else _LIKELY)[cause]
    sensor = f"the {part} {'sensor' if part in layout.sway else 'encoder'}"
    names = {"part": part, "sensor": sensor, "drive": _drive(part, layout)}
    return f"{part}: {diagnosis.symptom}; most likely {likely.format(**names)}"
