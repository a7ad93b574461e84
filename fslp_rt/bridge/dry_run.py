"""Tests a map against the PLC without writing to it: the values, the clock and the period."""

import math
import statistics
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fslp_rt.bridge.plc import Plc
from fslp_rt.budget import Clock
from fslp_rt.config import Config
from fslp_rt.config.bridge import ANGLES, FLAGS, INPUTS, role
from fslp_rt.config.signal_map import raw_range, short_spans

# A crane may stand a little outside its ranges: by this share of their span.
_OUTSIDE = 0.1
# The words of a float in the wrong order often make one that is next to zero.
_TINY = 1e-20
# No crystal is this far off, and no two units are this near.
_CLOCK_ERROR = 0.05
# Requests may fill this share of a period.
_BUSY = 0.8
_REMEMBERED = 2000


class _Read(NamedTuple):
    asked_at: float
    took: float
    clock: float | None
    """The PLC's clock or counter, raw."""


class DryRun:
    def __init__(self, plc: Plc, config: Config, clock: Clock) -> None:
        self._plc, self._config, self._clock = plc, config, clock
        self._reads: deque[_Read] = deque(maxlen=_REMEMBERED)
        self._failure, self._off = "no reading has come", ""

    def read(self) -> None:
        plc, config, asked_at = self._plc, self._config, self._clock()
        try:
            reading = plc.read()
        except OSError as error:
            self._failure = f"no reading: {error}"
            self._reads.clear()
            return
        count = plc.raw.get("clock", plc.raw.get("counter"))
        self._reads.append(_Read(asked_at, self._clock() - asked_at, count))
        timeout, has_angles = config.bridge.timeout_ms / 1e3, config.estimator.angle_sensor
        self._failure = reading.flaw(timeout, config.crane.geometry, has_angles)
        self._off = self._failure or reading.off_reason

    def report(self) -> tuple[str, bool]:
        """The last reading and what the reads so far show, and whether the bridge could work."""
        if not self._reads:
            return self._failure, False
        values = self._plc.converted()
        names = [name for name in self._config.bridge.signals(INPUTS) if name in values]
        width, problems = max(11, *map(len, names)), [self._failure, *short_spans(self._config)]
        rows = [f"{'signal':<{width}}{'raw':>12}  converted"]
        for name in names:
            meaning, problem = self._meaning(name, values[name])
            rows.append(f"{name:<{width}}{self._plc.raw[name]:>12.7g}  {meaning}".rstrip())
            problems.append(problem)
        rows.append(f"the drives count as {f'off: {self._off}' if self._off else 'on'}")
        for finding, problem in (*self._clock_rate(), self._least_period()):
            rows.append(finding)
            problems.append(problem)
        failed = [f"FAILED: {problem}" for problem in problems if problem]
        return "\n".join([*rows, *(failed or ["the map passes"])]), not failed

    def _meaning(self, name: str, value: float) -> tuple[str, str]:
        """The value in words, and why no crane has it."""
        if role(name) in FLAGS:
            return "true" if value else "false", ""
        if name not in (units := _units(self._config)):
            return "", ""
        text, advice = (
            f"{value:{'.4f' if abs(value) < 1e9 else '.2g'}} {units[name]}",
            "its type, word order and scale",
        )
        limit, low, high = _limits(self._config).get(name, ("", -math.inf, math.inf))
        if 0 < abs(self._plc.raw[name]) < _TINY:
            return text, f"bridge.{name} is no number that a sensor gives; check {advice}"
        if not limit or low <= value <= high:
            return text, ""
        spare = _OUTSIDE * max(high - low, abs(high) * (low == high))
        problem = f"bridge.{name} reads {text}, far beyond {limit}; check {advice}"
        return f"{text}, beyond {limit}", "" if low - spare <= value <= high + spare else problem

    def _clock_rate(self) -> Iterator[tuple[str, str]]:
        signal, changes = self._config.bridge.clock, self._changes()
        if signal is None or len(changes) < 2:
            return
        counts = [read.clock or 0 for read in changes]
        steps = [after - before for before, after in pairwise(counts)]
        if bounds := raw_range(signal):
            steps = [step % (bounds[1] - bounds[0] + 1) for step in steps]
        ours = changes[-1].asked_at - changes[0].asked_at
        rate = sum(steps) * signal.scale / ours
        # Each end is dated only to within a read and the wait for the next.
        gaps = (b.asked_at + b.took - a.asked_at for a, b in pairwise(self._reads))
        error = _CLOCK_ERROR + max(gaps) / ours
        advice = f"; its scale may be {signal.scale / rate:.2g}" if rate > 0 else ""
        problem = f"bridge.clock runs {rate:.3g} times as fast as ours{advice}"
        is_right = rate > 0 and abs(math.log(rate)) <= error
        yield (
            f"the PLC's clock runs at {rate:.3f} of ours, ± {error - _CLOCK_ERROR:.3f}",
            "" if is_right else problem,
        )

    def _least_period(self) -> tuple[str, str]:
        """A period needs a read, and a write whose requests are taken to last as long."""
        reads, writes = self._plc.request_counts
        each = statistics.median(read.took for read in self._reads) / reads
        times = [read.asked_at for read in self._changes()]
        # Reads that each find a new value show only that the PLC's scan is no longer than they are.
        skips = len(times) > 1 and len(times) < len(self._reads) / 2
        renewal = (times[-1] - times[0]) / (len(times) - 1) if skips else 0.0
        least = math.ceil(1e3 * max((reads + writes) * each / _BUSY, _BUSY * renewal))
        finding = (
            f"a request takes {1e3 * each:.1f} ms, a read is {reads} of them and a write {writes}: "
            f"this PLC allows a period of {least} ms or more"
        )
        if skips:
            finding += f"; its readings are renewed every {1e3 * renewal:.0f} ms"
        period, advice = self._config.controller.period_ms, ""
        if reads > 1 or writes > 2:
            advice = "; a map with no gaps, and bridge.read_back = false, need fewer requests"
        problem = (
            f"controller.period_ms is {period:g}, and must be at least {least} for this PLC, with "
            f"bridge.timeout_ms twice that{advice}"
        )
        return finding, problem if period < least else ""

    def _changes(self) -> list[_Read]:
        """The reads that were the first to show a value of the clock or the counter."""
        return [b for a, b in pairwise(self._reads) if a.clock != b.clock]


def _units(config: Config) -> dict[str, str]:
    kind, units = config.crane.geometry, {"clock": "s"}
    for part in (*kind.axes, *kind.sway):
        units |= {part: kind.unit(part), f"{part}_vel": f"{kind.unit(part)}/s"}
        units |= {f"{part}_target": kind.unit(part), f"{part}_stick": "of top speed"}
    return units


def _limits(config: Config) -> dict[str, tuple[str, float, float]]:
    crane = config.crane
    limits = {axis: (f"crane.{axis}_range", *each.range) for axis, each in crane.axes.items()}
    for axis in crane.geometry.wrapping:  # Its encoder may count any turn.
        limits[axis] = (
            f"crane.{axis}_range",
            min(limits[axis][1], -math.tau),
            max(limits[axis][2], math.tau),
        )
    for axis, each in crane.axes.items():
        limits[f"{axis}_stick"] = "full deflection", -1.0, 1.0
        limits[f"{axis}_vel"] = f"crane.max_{axis}_vel", -each.max_vel, each.max_vel
    return limits | dict.fromkeys(ANGLES, ("crane.max_angle", -crane.max_angle, crane.max_angle))
