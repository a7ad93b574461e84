"""The PLC's program: a scan cycle with a watchdog, around the simulated crane."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from fslp_rt.config import Config
from fslp_rt.config.bridge import FLAGS, INPUTS, PANEL, SignalConfig, role
from plant_sim.follower import Schedule
from plant_sim.plant import Plant

log = logging.getLogger(__name__)

_WHOLE_NUMBERS = {
    "int16": range(-(2**15), 2**15),
    "uint16": range(2**16),
    "int32": range(-(2**31), 2**31),
    "uint32": range(2**32),
    "int64": range(-(2**63), 2**63),
    "uint64": range(2**64),
}
# The drives stay off for this long after the heartbeat is back, so that the bridge learns of it.
_RECOVERY = 0.25


class Image(NamedTuple):
    """What a scan leaves for the bridge to read."""

    raw: dict[str, float]
    spoilt: frozenset[str]
    """The signals whose quality is bad."""
    read_only: frozenset[str]
    """The setpoints that cannot be written."""


class Program:
    def __init__(self, config: Config) -> None:
        self._bridge, settings = config.bridge, config.plant
        kind = config.crane.geometry
        self._axes, positions = kind.axes, (*kind.axes, *kind.sway)
        self._wrapping = kind.wrapping
        self._state_names = (*positions, *(f"{name}_vel" for name in positions))
        # The drives ramp towards each setpoint as those of a plant that plays `speed` do.
        own = replace(settings, adapter="speed", positions_only=False, targets=(), scenes=())
        own = replace(own, message_loss=0.0, delay_ms=0.0, jitter_ms=0.0)
        self.plant = Plant(replace(config, plant=own), once=True)
        self._watchdog = max(settings.watchdog_ms, 2 * settings.scan_ms) / 1e3
        self._heartbeat, self._scans = 0.0, 0
        self._beat_at: float | None = None
        self._on_again_at = -math.inf
        self.watchdog_stops = 0
        self.both_directions = 0
        """How often both of an axis's direction bits have been found set."""

    @property
    def is_held(self) -> bool:
        """By the watchdog."""
        return self.plant.t < self._on_again_at

    def scan(self, now: float, written: Mapping[str, float]) -> Image | None:
        """Take up what the bridge has written, and read the sensors. None for a stale image."""
        plant = self.plant
        plant.advance(now)
        measurement = plant.measure()
        plant.states.receive(now)
        speeds = [self._setpoint(axis, written) for axis in self._axes]
        self._watch(now, written["heartbeat"], max(map(abs, speeds)) < 1e-6)
        if self._beat_at is not None:
            zeros = [0.0] * len(speeds)
            speeds = zeros if self.is_held else speeds
            # The drives watch the PLC in turn: a setpoint that is not renewed runs out.
            times, seq = [now, now + self._watchdog], measurement.seq
            plant.send(Schedule(plant.run, seq, seq, times, [zeros], [speeds, speeds]), now)

        self._scans += 1
        if any(failure.kind == "stale" for failure in plant.failures.active):
            return None
        values = dict(zip(self._state_names, measurement.x, strict=True))
        values |= {"enabled": measurement.enabled and not self.is_held, "watchdog": self.is_held}
        values |= {"clock": now, "counter": self._scans}
        signals = self._bridge.signals(tuple(name for name in INPUTS if name not in PANEL))
        raw = {
            name: _raw(name, values[name] or 0, signal, name in self._wrapping)
            for name, signal in signals.items()
        }
        spoilt = (each.part for each in plant.failures.active if each.kind == "bad_quality")
        locked = (each.part for each in plant.failures.active if each.kind == "read_only")
        return Image(raw, frozenset(spoilt), frozenset(f"{part}_setpoint" for part in locked))

    def _watch(self, now: float, heartbeat: float, asks_nothing: bool) -> None:
        """The watchdog is armed by the first heartbeat. Until then no setpoint is obeyed."""
        silence = 0.0 if self._beat_at is None else now - self._beat_at
        if silence > self._watchdog and self._on_again_at < math.inf:
            log.warning("watchdog: no heartbeat for %g ms; the drives stop", 1e3 * self._watchdog)
            self._on_again_at = math.inf
            self.watchdog_stops += 1
        if heartbeat != self._heartbeat:
            self._heartbeat, self._beat_at = heartbeat, now
            # A write that was held up on its way must not start the drives again.
            if self._on_again_at == math.inf and asks_nothing:
                log.info("the heartbeat is back")
                self._on_again_at = now + _RECOVERY

    def _setpoint(self, axis: str, written: Mapping[str, float]) -> float:
        signal = self._bridge.get(name := f"{axis}_setpoint")
        speed = written[name] * signal.scale * signal.sign + signal.offset
        if bits := self._bridge.named((f"{axis}_positive", f"{axis}_negative")):
            positive, negative = (_flag(written[name], signal) for name, signal in bits.items())
            self.both_directions += positive and negative
            speed *= positive - negative
        return speed if math.isfinite(speed) else 0.0


def _flag(raw: float, signal: SignalConfig) -> bool:
    is_set = bool(raw if signal.bit is None else int(raw) & 1 << signal.bit)
    return is_set != (signal.sign < 0)


def _raw(name: str, value: float, signal: SignalConfig, wraps: bool) -> float:
    if role(name) in FLAGS:
        return int(bool(value) != (signal.sign < 0)) << (signal.bit or 0)
    counts = value if name == "counter" else (value - signal.offset) / signal.scale * signal.sign
    if (held := _WHOLE_NUMBERS.get(signal.type)) is None:
        return float(counts)
    if name in ("clock", "counter"):
        return held.start + (round(counts) - held.start) % (held.stop - held.start)
    if wraps and round(counts) not in held:
        counts = held.start + (counts - held.start) % (math.tau / signal.scale)
    return max(held[0], min(held[-1], round(counts)))
