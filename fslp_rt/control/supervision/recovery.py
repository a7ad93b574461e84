"""Whether a trip's cause is gone, as far as that can be told of a crane at rest."""

from collections.abc import Sequence

import numpy as np

from fslp_rt.control.supervision.dead_reckoning import Entry
from fslp_rt.control.supervision.findings import Cause
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.values import Symptom

_RECENT = 30
# A step in the readings, such as a repair makes, bends two of them; one spike bends three.
_MOST_BENDS = 4


def objection(
    symptom: Symptom, entries: Sequence[Entry], noise: Sequence[float], thresholds: Thresholds
) -> str:
    """Why `symptom` must be taken to last, or "". `entries` are of the plant's present run."""
    part, cause, reading = symptom
    is_rough = cause in (Cause.SPIKES, Cause.JUMP, Cause.UNITS)
    if len(entries) < (_RECENT if is_rough else 1):
        return "too few readings have come to tell; try again while the plant is heard"
    if part not in thresholds.layout.coordinates:
        return ""
    index = thresholds.layout.coordinates.index(part)
    recent = np.array([entry.reading[index] for entry in entries][-_RECENT:])
    rough = (
        thresholds.settings.angle_error if part in thresholds.layout.sway else 0.0
    ) + 30 * noise[index]
    if is_rough and (~(np.abs(np.diff(recent, 2)) <= rough)).sum() > _MOST_BENDS:
        return f"the {part}'s reading still jumps about"
    if cause == Cause.FROZEN and recent[-1] == reading:
        return (
            f"the {part}'s reading has not changed since the trip; repair the sensor, and "
            f"move the {'load' if part in thresholds.layout.sway else part} a little by other means"
        )
    return ""
