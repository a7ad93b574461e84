"""The swing's recent estimates, with which a late reading of the angles is compared."""

from bisect import bisect_right

import numpy as np

from fslp_rt.values import Array


class SwingLog:
    """A swing is the angles and then their speeds."""

    def __init__(self, delay: float) -> None:
        self.delay = delay
        self.clear()

    def clear(self) -> None:
        self._times: list[float] = []
        self._swings: list[Array] = []

    def note(self, time: float, swing: Array) -> None:
        self._times.append(time)
        self._swings.append(swing.reshape(2, -1))
        old = slice(max(bisect_right(self._times, time - self.delay) - 1, 0))
        del self._times[old], self._swings[old]

    def then(self) -> Array:
        """The swing `delay` before the newest entry."""
        began, first, time = self._times[0], self._swings[0], self._times[-1] - self.delay
        if time <= began:
            return first.ravel()
        span, change = self._times[1] - began, self._swings[1] - first
        share = (time - began) / span
        swing: Array = first + share * change
        swing[0] -= share * (1 - share) * span * change[1] / 2
        return swing.ravel()

    def amend(self, swing: Array, leans: Array, rate: float) -> None:
        """The newest entry, and the leans, have been corrected by so much. Swing that back."""
        (angles, speeds), swings = swing.reshape(2, -1), np.array(self._swings)
        turns = np.exp(1j * rate * (self._times[-1] - np.array(self._times)))
        changes = turns[:, None] * (angles - leans + 1j * speeds / rate)
        swings[:, 0] += leans + changes.real
        swings[:, 1] += rate * changes.imag
        self._swings = list(swings)

    def replace_newest(self, swing: Array) -> None:
        self._swings[-1] = swing.reshape(2, -1)
