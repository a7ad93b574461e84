"""Watches the first motion of a plant that does not send `trajectory_seq`.

Such a plant may have lost the first trajectories, as a subscriber does that is still connecting,
or may get them all late. Neither must be learnt as noise, or as a flaw of the drives.
"""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.machine.state import StateLayout

# An axis has moved once it is this many standard deviations from where it stood.
_MOVED = 8.0
# In periods: how late a start counts as late, and for how long the plant may then be catching up.
_LATE, _CATCHING_UP = 0.6, 4
# Seconds that a subscriber may take to connect.
_CONNECTING = 0.75
_MOST_REMEMBERED = 1000


class Onset:
    def __init__(self, layout: StateLayout, period: float, noise: Sequence[float]) -> None:
        self._layout = layout
        self._period, self._noise = period, np.array(noise[self._layout.positions])
        self._times: list[float] = []
        self._setpoints: list[Sequence[float]] = []
        self._stood_at, self._sure_from = 0 * self._noise, math.inf
        self._asked_for, self._has_stirred = 0.0, False
        self.is_late = False
        """The crane has been asked to move, and has not set off as an ideal one would have."""

    @property
    def has_been_seen(self) -> bool:
        return self._sure_from < math.inf

    @property
    def may_be_connecting(self) -> bool:
        """No sensor has stirred yet, but the crane has been asked to move only lately."""
        still = not (self.has_been_seen or self._has_stirred)
        return self.is_late and still and self._asked_for < _CONNECTING

    def expect(self) -> None:
        """A trajectory has asked for motion."""
        self.is_late |= not self.has_been_seen

    def is_unsure(self, time: float) -> bool:
        """Of what the drives have been asked for."""
        return self.is_late and time < self._sure_from

    def note(self, time: float, setpoints: Sequence[float], reading: Sequence[float]) -> None:
        if self.has_been_seen:
            return
        self._asked_for += self._period * self.is_late
        if not (self.is_late and any(setpoints)):
            # A request that was too small to be seen proves nothing. The next one will.
            self.is_late &= len(self._times) <= 1
            self._times, self._setpoints, self._stood_at = (
                [time],
                [setpoints],
                np.array(reading[self._layout.positions]),
            )
            return
        if len(self._times) < _MOST_REMEMBERED:
            self._times.append(time)
            self._setpoints.append(setpoints)
        changes = np.abs(reading[self._layout.positions] - self._stood_at)
        stirs, moved = changes > _MOVED * self._noise, changes[self._layout.axis_pos]
        self._has_stirred |= bool(stirs[self._layout.angles].any())
        if stirs[self._layout.axis_pos].any():
            axis = (moved / self._noise[self._layout.axis_pos]).argmax()
            asked = np.abs(self._setpoints)[:, axis]
            ways = np.append(0.0, (np.diff(self._times) * (asked[1:] + asked[:-1]) / 2).cumsum())
            due = float(np.interp(moved[axis], ways, self._times))
            self.is_late = time - due > _LATE * self._period
            self._sure_from = time + _CATCHING_UP * self._period
