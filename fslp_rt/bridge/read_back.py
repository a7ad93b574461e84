"""Notices a setpoint that the PLC acknowledges, but no longer takes.

Not every PLC gives a written value back. So one is judged only after it has shown that it does.
"""

import struct
from collections import deque


class ReadBack:
    """For one setpoint, in the PLC's own numbers. `zero` is the one that stops the drive."""

    def __init__(self, zero: float, timeout: float) -> None:
        self._zero, self._timeout = _as_stored(zero), timeout
        self._written: deque[tuple[float, float]] = deque()
        self._echoes: deque[float] = deque(maxlen=2)
        """The last two different speeds that were read back as written."""
        self.is_stuck = False

    def note_written(self, raw: float, now: float) -> None:
        written = self._written
        written.append((now, _as_stored(raw)))
        while len(written) > 1 and written[1][0] < now - self._timeout:
            written.popleft()

    def note_read(self, raw: float) -> None:
        held, echoes = _as_stored(raw), self._echoes
        is_recent = any(held == value for _, value in self._written)
        if is_recent and held != self._zero and (not echoes or held != echoes[-1]):
            echoes.append(held)
        self.is_stuck = not is_recent and len(echoes) == 2 and held == echoes[-1]


def _as_stored(raw: float) -> float:
    """Rounded as the narrowest float rounds it."""
    return float(struct.unpack("f", struct.pack("f", max(-1e38, min(1e38, raw))))[0])
