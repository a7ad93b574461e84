"""Turns speeds and lamps into the numbers that a PLC holds."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from fslp_rt.config.bridge import (
    DIRECTIONS,
    LAMPS,
    SETPOINTS,
    Address,
    BridgeConfig,
    SignalConfig,
    role,
)
from fslp_rt.config.signal_map import cell_of, raw_range


class Outputs:
    """Everything that is written, but for the heartbeat."""

    def __init__(self, settings: BridgeConfig, address: Address) -> None:
        self._signals, self._address = settings.signals((*SETPOINTS, *DIRECTIONS, *LAMPS)), address
        self._axes = settings.driven_axes
        self._held: dict[str, int] = {}
        """The direction that the PLC is known to hold for an axis: 1, -1, or 0 for neither."""
        self._asked: dict[str, int] = {}

    def next_values(self, speeds: Sequence[float], lamps: Mapping[str, bool]) -> dict[str, float]:
        """By signal. Those that share a word all have the whole of it."""
        values: dict[str, float] = {}
        flags, held, self._held = dict(lamps), self._held, {}
        for axis, speed in zip(self._axes, speeds, strict=True):
            signal = self._signals[name := f"{axis}_setpoint"]
            if f"{axis}_positive" in self._signals:
                is_asked = theirs(abs(speed), signal) != theirs(0.0, signal)
                way = int(math.copysign(is_asked, speed))
                # A PLC may take one bit of a write and not the other, so one is set only once the
                # other is known to be clear.
                self._asked[axis] = way = way if held.get(axis) in (0, way) else 0
                flags |= {f"{axis}_positive": way > 0, f"{axis}_negative": way < 0}
                speed = abs(speed * way)
            values[name] = theirs(speed, signal)
        return values | self._in_words(flags)

    def note_taken(self) -> None:
        """The PLC has accepted all of the last values."""
        self._held = dict(self._asked)

    def _in_words(self, flags: Mapping[str, bool]) -> dict[str, float]:
        signals = {
            name: each for name, each in self._signals.items() if role(name) not in SETPOINTS
        }
        words = defaultdict[object, int](int)
        for name, signal in signals.items():
            is_set = flags.get(name, False) == (signal.sign > 0)
            words[cell_of(signal, self._address)] |= is_set << (signal.bit or 0)
        return {
            name: _signed(words[cell_of(each, self._address)], each)
            for name, each in signals.items()
        }


def theirs(value: float, signal: SignalConfig) -> float:
    raw = signal.sign * (value - signal.offset) / signal.scale
    if (bounds := raw_range(signal)) is None:
        return raw
    return min(max(round(raw), bounds[0]), bounds[1])


def _signed(word: int, signal: SignalConfig) -> float:
    """A flag may be the top bit of a signed word."""
    if (bounds := raw_range(signal)) is None:
        return float(word)
    return word if word <= bounds[1] else word + 2 * bounds[0]
