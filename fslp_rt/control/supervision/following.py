"""Watches one axis's following error: is it where a healthy drive could have taken it?

The setpoint's recent extremes, let go as slowly as the slowest healthy drive would, bound the speed
of every drive that responds at least as fast. Summed from the last reading that agreed, they bound
the position. What a reading lies beyond that is the following error.

A plant that integrates `u` keeps for good whatever it has missed or rounded. So the bounds also
take in the offset between the setpoint and the estimated speed, up to what that can explain.
"""

import math
from collections import deque
from collections.abc import Sequence

from fslp_rt.control.estimation.estimator import Forecast
from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision.dither import Repeats
from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.standstill import Standstill
from fslp_rt.control.supervision.thresholds import Thresholds

# What is added to the windows for noise, in standard deviations.
_POSITION_SIGMAS, _SPEED_SIGMAS = 10.0, 8.0
# While the setpoint is being found, the axis may have any speed within this share of top speed.
_UNSURE = 0.25
# The offset allowed: a share of top speed for rounding, and periods of full acceleration missed.
_ROUNDING, _MISSED_PERIODS = 0.05, 1.5
# An offset past this share of top speed is more than a gain error, and spoils the plan.
_LARGE_OFFSET = 0.14
# An error below this share of the window has not begun yet.
_QUIET = 0.4


class FollowingWatch:
    def __init__(self, axis: int, thresholds: Thresholds) -> None:
        self._axis, self._speed_entry = axis, thresholds.layout.axis_vel.start + axis
        self._thresholds, self._own = thresholds, thresholds.axes[axis]
        self._asked: deque[tuple[float, float]] = deque()
        self._slowest = self._fastest = 0.0
        self._offset = self._offset_for = self._doubt = self._missable = 0.0
        self._floor, self._ceiling = -math.inf, math.inf
        # (time, position, setpoint) of the last believed reading, and of each suspect one since.
        self._readings: list[tuple[float, float, float]] = []
        self._quiet_at, self._driven_for = -math.inf, 0.0
        self._standstill, self._repeats = Standstill(thresholds.response), Repeats()
        self.ratio = 0.0
        self.finding: Finding | None = None
        self.shortfall = 0.0
        """With a finding: the setpoint less the speed that was seen."""

    @property
    def has_missed_controls(self) -> bool:
        """The offset is large, and has lasted for longer than a drive's lag would make it."""
        return self._offset_for > self._thresholds.lag

    def suspend(self, setpoint: float) -> None:
        """Believe the next reading, wherever it is."""
        unsure = _UNSURE * self._own.max_vel
        self._slowest, self._fastest = setpoint - unsure, setpoint + unsure
        self._floor, self._ceiling = -math.inf, math.inf
        self._asked.clear()
        self._repeats = Repeats()
        self._standstill.begin(-math.inf, math.inf)
        self._offset = self._offset_for = self._missable = 0.0
        self.ratio, self.finding = 0.0, None

    def advance(self, setpoints: Asked, offset: float) -> None:
        """Widen the bounds by what `setpoints` allow. `offset` is the one last estimated."""
        nodes, doubt, own = setpoints.nodes, setpoints.doubt[self._axis], self._own
        began, now, asked = nodes[0][0], nodes[-1][0], self._asked
        thresholds, span = self._thresholds, now - began
        asked.extend((time, speeds[self._axis]) for time, speeds in nodes[bool(asked) :])
        while len(asked) > 1 and asked[1][0] <= began - thresholds.dead_time:
            asked.popleft()
        recent = [speed for _, speed in asked]
        least, most, kept = min(recent), max(recent), math.exp(-span / thresholds.lag)
        slowest, fastest = min(self._slowest, least), max(self._fastest, most)
        self._doubt = math.hypot(kept * self._doubt, doubt)
        most_missed = _MISSED_PERIODS * own.max_acc * thresholds.period
        # What may have been missed soon shows in the offset, or else it was not.
        shown = min(self._missable, abs(self._offset))
        self._missable = min(max(self._missable * kept**0.5, shown) + doubt, most_missed)
        explained = _ROUNDING * own.max_vel + self._missable
        self._offset += (1 - kept**3) * (max(-explained, min(explained, offset)) - self._offset)
        large = abs(self._offset) > _LARGE_OFFSET * own.max_vel
        # Within the bounds it may be a lag that has not been learnt yet, so it must last longer.
        lagging = slowest <= recent[-1] - offset <= fastest
        self._offset_for = self._offset_for + span * (0.5 if lagging else 1.0) if large else 0.0
        tolerance, slack = thresholds.settings.speed_tolerance, own.creep + self._doubt
        self._low = slowest - tolerance * abs(slowest) - slack - max(self._offset, 0.0)
        self._high = fastest + tolerance * abs(fastest) + slack - min(self._offset, 0.0)
        self._driven_for = self._driven_for + span if max(least, -most) > 2 * own.creep else 0.0
        heeded = max(abs(recent[-1]) - own.creep - min(explained, _LARGE_OFFSET * own.max_vel), 0.0)
        self._standstill.advance(math.copysign(heeded, recent[-1]), span)
        self._floor, self._ceiling = (
            self._floor + self._low * span,
            self._ceiling + self._high * span,
        )
        self._slowest, self._fastest = (
            least + kept * (slowest - least),
            most + kept * (fastest - most),
        )

    def believes(
        self, time: float, reading: Sequence[float], forecast: Forecast, plausible: bool
    ) -> bool:
        """A reading that is not `plausible` can count against the axis, but not for it."""
        position, speed = reading[self._axis], reading[self._speed_entry]
        noise = forecast.noise[self._axis]
        window = self._own.window + _POSITION_SIGMAS * noise
        error = max(self._floor - position, position - self._ceiling, 0.0) / window
        speed_error = 0.0
        if not math.isnan(speed):
            speed_window = self._own.creep + _SPEED_SIGMAS * forecast.noise[self._speed_entry]
            speed_error = max(self._low - speed, speed - self._high, 0.0) / speed_window
        self.ratio, sample = max(error, speed_error), (time, position, self._asked[-1][1])
        if self._is_frozen(time, position, noise) or self._has_stalled(
            time, position, noise, window
        ):
            return False
        if self.ratio <= 1 and not plausible:
            del self._readings[1:]
            return False
        if self.ratio <= 1:
            self._floor, self._ceiling = max(self._floor, position), min(self._ceiling, position)
            self._readings = [sample]
            self._quiet_at = time if self.ratio < _QUIET else self._quiet_at
            return True
        self._readings.append(sample)
        if len(self._readings) > self._thresholds.settings.samples:
            self.finding = self._explain(speed, window, noise)
        return False

    def _is_frozen(self, time: float, position: float, noise: float) -> bool:
        """True as soon as that is suspected."""
        repeats = self._repeats
        repeats.take(position, noise, may_stop=self._driven_for < self._thresholds.response)
        self.ratio = max(self.ratio, repeats.ratio)
        if repeats.ratio > 1:
            symptom = f"it stays at {position:.4g} m exactly, though it was noisy"
            since = time - (repeats.count + 2) * self._thresholds.period
            self.finding = Finding(
                self._thresholds.layout.axes[self._axis], Cause.STALLED, symptom, since
            )
        return repeats.ratio > _QUIET

    def _has_stalled(self, time: float, position: float, noise: float, window: float) -> bool:
        standstill = self._standstill
        if (ratio := standstill.ratio(time, position, noise, window)) > 1:
            symptom = f"it stands still when asked to go {standstill.asked_way:.3g} m"
            since = standstill.since - 0.5 * self._thresholds.response
            self.finding = Finding(
                self._thresholds.layout.axes[self._axis], Cause.STALLED, symptom, since, drive=True
            )
            self.ratio, self.shortfall = ratio, self._asked[-1][1]
        return ratio > 1

    def _explain(self, speed_read: float, window: float, noise: float) -> Finding:
        own, (believed, first, *_, last) = self._own, self._readings
        elapsed = last[0] - first[0]
        seen, asked = (last[1] - first[1]) / elapsed, (first[2] + last[2]) / 2
        self.shortfall = asked - seen
        since = self._quiet_at - 1.5 * self._thresholds.response - elapsed
        step = first[1] - believed[1]
        symptom = f"it moves at {seen:.3g} m/s when asked for {asked:.3g} m/s"

        def found(cause: Cause, symptom: str, drive: bool) -> Finding:
            return Finding(
                self._thresholds.layout.axes[self._axis], cause, symptom, since, drive=drive
            )

        if abs(seen) > 30 * own.max_vel and abs(last[1]) > abs(first[1]) > abs(believed[1]):
            return found(Cause.UNITS, symptom, drive=False)
        if abs(step) > 2 * own.max_vel * (first[0] - believed[0]) + window:
            cause = Cause.UNITS if abs(step) > 5 * (own.high - own.low) else Cause.JUMP
            return found(cause, f"its reading jumped by {step:.3g} m", drive=False)
        # Two sensors that contradict each other put the drive in the clear. False for NaN.
        contradict = abs(speed_read - seen) > 6 * noise / elapsed + 0.2 * own.max_vel
        if abs(seen) < 0.2 * abs(asked) + 2 * noise / elapsed and abs(asked) > own.creep:
            return found(Cause.STALLED, symptom, drive=True)
        if contradict and abs(seen - asked) < abs(speed_read - asked):
            symptom = f"its speed reads {speed_read:.3g} m/s while it moves at {seen:.3g} m/s"
            return found(Cause.SPEED_SENSOR, symptom, drive=False)
        if abs(asked) <= own.creep:
            return found(Cause.UNASKED, symptom, drive=True)
        return found(Cause.REVERSED if seen * asked < 0 else Cause.SCALE, symptom, drive=True)
