"""Tells from a PLC's clock or scan counter how old its readings are."""

import math
from collections import deque

from fslp_rt.config.bridge import BridgeConfig
from fslp_rt.config.signal_map import raw_range

# Long enough to hold a reply that came right after a scan, and too short for clocks to drift.
_REMEMBERED_READS = 100


class Freshness:
    def __init__(self, settings: BridgeConfig) -> None:
        self._clock, self._timeout = settings.clock, settings.timeout_ms / 1e3
        self._count: float | None = None
        self._plc_time, self._sampled_at = 0.0, -math.inf
        self._lags: deque[float] = deque(maxlen=_REMEMBERED_READS)

    def sampled_at(self, count: float | None, asked_at: float, answered_at: float) -> float:
        """When, on our clock, the PLC took the readings that came with `count`."""
        before, self._count = self._count, count
        # A count that is not a number shows nothing to be new.
        if count is not None and (count == before or not math.isfinite(count)):
            self._count = before
            return self._sampled_at
        if self._clock is None or count is None:
            self._sampled_at = (asked_at + answered_at) / 2
            return self._sampled_at
        step = 0.0 if before is None else count - before
        if bounds := raw_range(self._clock):
            step %= bounds[1] - bounds[0] + 1
        # A PLC that has stood still or started again has lost its place against our clock.
        if not step >= 0 or answered_at - self._sampled_at > self._timeout:
            self._lags.clear()
        self._plc_time += step * self._clock.scale
        self._lags.append(answered_at - self._plc_time)
        self._sampled_at = self._plc_time + min(self._lags)
        return self._sampled_at
