"""A PLC as the read and write functions that an `Adapter` takes."""

import itertools
import math
import time

from fslp_rt.bridge.freshness import Freshness
from fslp_rt.bridge.link import Driver, Link, Raw
from fslp_rt.bridge.outputs import Outputs, theirs
from fslp_rt.bridge.panel_link import PanelLink
from fslp_rt.bridge.read_back import ReadBack
from fslp_rt.bridge.reading import Reading
from fslp_rt.budget import Clock
from fslp_rt.config.bridge import (
    FLAGS,
    INPUTS,
    OUTPUTS,
    POSITIONS,
    SETPOINTS,
    SPEEDS,
    Address,
    BridgeConfig,
    SignalConfig,
    role,
)
from fslp_rt.config.signal_map import is_bit, raw_range
from fslp_rt.extras import MODBUS, OPCUA, require

# Every type holds these.
_BEATS = range(1, 2**15)


class Plc:
    """For a map that `checked_address` has passed, and so has the signals of one kind of crane."""

    def __init__(
        self,
        settings: BridgeConfig,
        address: Address,
        clock: Clock = time.monotonic,
        panel: PanelLink | None = None,
    ) -> None:
        self._signals = settings.signals((*INPUTS, *OUTPUTS))
        self._address, self._clock, self._timeout = address, clock, settings.timeout_ms / 1e3
        self._freshness, self._beats = Freshness(settings), itertools.cycle(_BEATS)
        self._outputs, self._panel = Outputs(settings, address), panel
        self._read_backs = {
            name: ReadBack(theirs(0.0, signal), self._timeout)
            for name, signal in settings.signals(SETPOINTS).items()
        }
        self._driver = _driver(settings, address)
        self._link = Link(self._driver, str(address), self._timeout)
        self.raw: Raw = {}
        """Of the last read."""

    @property
    def request_counts(self) -> tuple[int, int]:
        """Of a read, and of a write with its heartbeat."""
        return self._driver.request_counts

    def wait_for_first_try(self) -> None:
        self._link.wait_for_first_try()

    def read(self) -> Reading:
        values = None
        try:
            reading = self._read()
            values = self.converted() if reading.age <= self._timeout else None
            return reading
        finally:
            if self._panel:
                self._panel.take_inputs(values)

    def _read(self) -> Reading:
        asked_at = self._clock()
        self.raw = raw = self._link.read()
        now, values = self._clock(), self.converted()
        for name in raw.keys() & self._read_backs.keys():
            self._read_backs[name].note_read(raw[name])
        sampled_at = self._freshness.sampled_at(raw.get("clock", raw.get("counter")), asked_at, now)
        off_reason = "" if values["enabled"] else "the PLC says so"
        if values.get("watchdog"):
            off_reason = "the PLC's watchdog has missed the heartbeat"
        x = {name: value for name, value in values.items() if role(name) in (*POSITIONS, *SPEEDS)}
        return Reading.named(x, enabled=not off_reason, off_reason=off_reason, age=now - sampled_at)

    def converted(self) -> dict[str, float]:
        """`raw`, in our units."""
        return {name: _ours(name, raw, self._signals[name]) for name, raw in self.raw.items()}

    def write(self, *speeds: float) -> None:
        """One for each axis, in the state's order."""
        lamps = self._panel.lamps if self._panel else {}
        lamps["moving"] = lamps.get("moving") or any(speeds)
        values = self._outputs.next_values(speeds, lamps)
        stuck = [name for name, read_back in self._read_backs.items() if read_back.is_stuck]
        self._link.write(values, None if stuck else self._heartbeat())
        self._outputs.note_taken()
        for name, read_back in self._read_backs.items():
            read_back.note_written(values[name], self._clock())
        if stuck:
            raise OSError(f"the PLC acknowledges bridge.{stuck[0]}, but keeps an earlier value")

    def close(self) -> None:
        self._link.close()

    def _heartbeat(self) -> float:
        signal = self._signals["heartbeat"]
        if is_bit(signal, self._address):
            # A bit that turned with every write could look the same at every scan.
            return math.floor(self._clock() / (self._timeout / 4)) % 2
        return next(self._beats) if raw_range(signal) else float(next(self._beats))


def _driver(settings: BridgeConfig, address: Address) -> Driver:
    if address.is_modbus:
        require("Modbus TCP", MODBUS)
        from fslp_rt.bridge.modbus import Modbus

        return Modbus(settings, address)
    require("OPC UA", OPCUA)
    from fslp_rt.bridge.opcua import OpcUa

    return OpcUa(settings, address)


def _ours(name: str, raw: float, signal: SignalConfig) -> float:
    if role(name) not in FLAGS:
        return signal.sign * signal.scale * raw + signal.offset
    if not math.isfinite(raw):
        return name in ("watchdog", "stop")
    is_set = bool(raw if signal.bit is None else int(raw) >> signal.bit & 1)
    return is_set == (signal.sign > 0)
