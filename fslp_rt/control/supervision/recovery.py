"""Whether a trip's cause is gone, as far as that can be told of a crane at rest."""

from collections.abc import Sequence

import numpy as np

from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.hindsight import Entry
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.crane.state import ANGLE, COORDINATES

_RECENT = 30
# A step in the readings, such as a repair makes, bends two of them; one spike bends three.
_MOST_BENDS = 4


def objection(
    finding: Finding,
    tripped: Entry,
    entries: Sequence[Entry],
    noise: Sequence[float],
    thresholds: Thresholds,
) -> str:
    """Why `finding` still holds, or "". `tripped` is the entry at which it was made."""
    if finding.part not in COORDINATES:
        return ""
    index, newest = COORDINATES.index(finding.part), entries[-1]
    recent = np.array([entry.reading[index] for entry in entries][-_RECENT:])
    window = thresholds.settings.angle_error if index == ANGLE else thresholds.axes[index].window
    rough = (window if index == ANGLE else 0.0) + 30 * noise[index]
    if finding.cause in (Cause.SPIKES, Cause.JUMP, Cause.UNITS):
        bends = np.abs(np.diff(recent, 2)) > rough
        if bends.sum() > _MOST_BENDS:
            return f"the {finding.part}'s reading still jumps about"
    if finding.settled_cause is Cause.FROZEN and newest.reading[index] == tripped.reading[index]:
        return (
            f"the {finding.part}'s reading has not changed since the trip; repair the sensor, and "
            f"move the {'load' if index == ANGLE else finding.part} a little by other means"
        )
    return ""
