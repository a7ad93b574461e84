"""How far one drive's setpoint may be from the controller's count of it.

A trajectory that may have come late leaves a doubt. A plant that integrates `u` also keeps for good
whatever it has missed or rounded. That shows as an offset between the count and the estimated
speed, which is believed as far as those two can explain it.
"""

import math

from fslp_rt.kinematics.interface import Axis

# The offset allowed: a share of top speed for rounding, and periods of full acceleration missed.
_ROUNDING, _MISSED_PERIODS = 0.05, 1.5
# An offset past this share of top speed is more than a gain error, and spoils the plan.
_LARGE_OFFSET = 0.14


class CountError:
    def __init__(self, axis: Axis, period: float, lag: float) -> None:
        """`lag` is that of the slowest healthy drive."""
        self._axis, self._lag = axis, lag
        self._most_missed = _MISSED_PERIODS * axis.max_acc * period
        self._doubt = self._missable = self._offset = self._large_for = 0.0

    @property
    def is_large(self) -> bool:
        """And has been for longer than a drive's lag would make it."""
        return self._large_for > self._lag

    def advance(self, span: float, doubt: float, offset: float) -> tuple[float, float]:
        """How far below the count and how far above it the setpoint may have been for `span`.

        `doubt` is what a late trajectory would have changed meanwhile.
        """
        kept, top = math.exp(-span / self._lag), self._axis.max_vel
        self._doubt = math.hypot(kept * self._doubt, doubt)
        # What may have been missed soon shows in the offset, or else it was not.
        shown = min(self._missable, abs(self._offset))
        self._missable = min(max(self._missable * kept**0.5, shown) + doubt, self._most_missed)
        explained = _ROUNDING * top + self._missable
        self._offset += (1 - kept**3) * (max(-explained, min(explained, offset)) - self._offset)
        self._large_for = self._large_for + span if abs(self._offset) > _LARGE_OFFSET * top else 0.0
        return max(self._doubt, self._offset), max(self._doubt, -self._offset)
