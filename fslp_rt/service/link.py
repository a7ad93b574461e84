"""Decides which states to believe: one plant at a time, and only ever forward in time."""

import difflib
import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from fslp_rt.budget import Clock
from fslp_rt.config import Config
from fslp_rt.service.backlog import Backlog
from fslp_rt.values import Measurement
from fslp_rt.wire import protocol

log = logging.getLogger(__name__)

LONGEST_WAIT = 0.05
"""The loop calls `listened` at least this often, unless it is itself held up."""

# ZeroMQ takes from its peers in turn, so a run of bad messages means the plant has no more.
_BAD_IN_A_ROW = 16
_READS_PER_PASS = 2000
# The largest whole number that every reader of msgpack and JSON can hold.
_MOST_LOST = 2**53


@dataclass(frozen=True, slots=True)
class Arrival:
    measurement: Measurement
    time: float
    clock_reset: bool
    """The plant's clock or numbering went back under the same `run`."""


class PlantLink:
    def __init__(self, config: Config, counters: Counter[str], clock: Clock) -> None:
        self.config = config
        self.state = "waiting"
        """waiting (no plant yet), live or silent."""
        self.newest: Measurement | None = None
        self.dropped = ""
        """Why the latest state was dropped, until one is taken."""
        self._backlog = Backlog(config.controller.period_ms / 1e3)
        self._held: Arrival | None = None
        self._counters = counters
        self._clock = clock
        self._listened_at = clock()
        self._silence = 0.0
        self._last_stale: Measurement | None = None
        self._clock_reset = False

    def listened(self) -> None:
        """Add to the plant's silence. A pause of this process is not held against the plant."""
        now = self._clock()
        self._silence += min(now - self._listened_at, 2 * LONGEST_WAIT)
        self._listened_at = now
        timeout_ms = max(self.config.service.plant_timeout_ms, 3 * self.config.controller.period_ms)
        if self.state == "live" and self._silence > timeout_ms / 1e3:
            log.warning("the plant has been silent for %g ms", timeout_ms)
            self.state = "silent"

    def take_newest(self, receive: Callable[[], list[bytes] | None]) -> Arrival | None:
        """Read what is waiting, but not without end, and keep the newest good state."""
        arrival, bad = self._held, 0
        for _ in range(_READS_PER_PASS):
            now = self._clock()
            if bad >= _BAD_IN_A_ROW or (frames := receive()) is None:
                break
            measurement = self._decode(frames)
            if measurement is None or not self._admit(measurement):
                bad += 1
                continue
            if self.newest is None or measurement.run != self.newest.run:
                _warn_of_unknown_keys(frames[1])
            self._counters["states_superseded"] += arrival is not None
            arrival, bad = Arrival(measurement, now, self._clock_reset), 0
            self.newest, self.state, self._last_stale = measurement, "live", None
            self._silence, self._listened_at, self.dropped = 0.0, now, ""
        if arrival is None or not self._backlog.is_current(
            arrival.measurement.t, arrival.time, now
        ):
            self._held = arrival
            return None
        # The deadline of a state that was held back runs from now.
        arrival = replace(arrival, time=now) if arrival is self._held else arrival
        self._held, self._clock_reset = None, False
        return arrival

    def _decode(self, frames: list[bytes]) -> Measurement | None:
        try:
            if len(frames) != 2 or frames[0] != protocol.STATE:
                raise protocol.ProtocolError("it must be two frames: the topic, then the map")
            return protocol.decode_state(frames[1], self.config.crane.geometry)
        except protocol.VersionError as error:
            self._drop("states_wrong_version", str(error))
        except protocol.ProtocolError as error:
            self._drop("states_malformed", str(error))
        return None

    def _admit(self, measurement: Measurement) -> bool:
        newest = self.newest
        if newest is None or measurement.run != newest.run:
            if self.state == "live":
                return self._drop(
                    "states_other_plant", f"run {measurement.run!r} is a second plant"
                )
            log.info("following the plant with run %r", measurement.run)
            self._counters["plant_runs"] += 1
            self._backlog.begin_run(measurement)
            return True
        if _follows(measurement, newest):
            if self.state == "silent":
                log.info("the plant is back")
            lost = self._counters["states_lost"] + measurement.seq - newest.seq - 1
            self._counters["states_lost"] = min(lost, _MOST_LOST)
            return True
        # Without this, one wild `seq` or `t`, or a reused `run`, would lock the plant out for good.
        if self.state == "silent" and self._last_stale and _follows(measurement, self._last_stale):
            log.warning("the plant's seq or t went back under the same run; starting afresh")
            self._counters["plant_runs"] += 1
            self._clock_reset = True
            self._backlog.begin_run(measurement)
            return True
        if measurement.seq == newest.seq:
            return self._drop("states_repeated", f"seq {measurement.seq} came twice")
        self._last_stale = measurement
        return self._drop(
            "states_stale",
            f"seq {measurement.seq} at t = {measurement.t} does not follow "
            f"seq {newest.seq} at t = {newest.t}",
        )

    def _drop(self, counter: str, reason: str) -> bool:
        self._counters[counter] += 1
        self.dropped = reason
        log.warning("dropped a state: %s", reason, extra={"kind": counter})
        return False


def _warn_of_unknown_keys(payload: bytes) -> None:
    for name in protocol.unknown_keys(protocol.unpack(payload), protocol.STATE_KEYS):
        close = difflib.get_close_matches(name, protocol.STATE_KEYS, n=1)
        guess = f"; did you mean {close[0]}?" if close else ""
        log.warning("the plant's states have the key %s, which is ignored%s", name, guess)


def _follows(later: Measurement, earlier: Measurement) -> bool:
    return later.seq > earlier.seq and later.t > earlier.t
