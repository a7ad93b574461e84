"""Whether a trip's cause is gone, as far as that can be told of a crane at rest."""

from collections.abc import Sequence

import numpy as np

from fslp_rt.control.supervision.causes import Cause
from fslp_rt.control.supervision.log import RECENT, Entry
from fslp_rt.control.supervision.tolerances import Tolerances
from fslp_rt.values import Symptom

# A step in the readings, such as a repair makes, bends two of them; one spike bends three.
_MOST_BENDS = 4


def objection(
    symptom: Symptom, entries: Sequence[Entry], noise: Sequence[float], tolerances: Tolerances
) -> str:
    """Why `symptom` must be taken to last, or "". `entries` are of the plant's present run."""
    part, cause, reading = symptom
    is_rough = cause in (Cause.SPIKES, Cause.JUMP, Cause.UNITS)
    if len(entries) < (RECENT if is_rough else 1):
        return "too few readings have come to tell; try again while the plant is heard"
    if part not in tolerances.layout.coordinates:
        return ""
    index = tolerances.layout.coordinates.index(part)
    recent = np.array([entry.reading[index] for entry in entries][-RECENT:])
    # A bend has up to four times the noise of a reading.
    rough = tolerances.step(index, 0.0) + 4 * tolerances.sure_sigmas * noise[index]
    if is_rough and (~(np.abs(np.diff(recent, 2)) <= rough)).sum() > _MOST_BENDS:
        return f"the {part}'s reading still jumps about"
    if cause == Cause.FROZEN and recent[-1] == reading:
        return (
            f"the {part}'s reading has not changed since the trip; repair the sensor, and "
            f"move the {'load' if part in tolerances.layout.sway else part} a little by other means"
        )
    return ""
