"""Watches the angle's readings for what no push on the load could cause.

A push changes the angle's speed, and the angle follows. It cannot make the angle jump, stand
exactly still while the cart moves under it, or part from its own measured speed.
"""

import math
from collections.abc import Sequence

from fslp_rt.control.estimation.estimator import Forecast
from fslp_rt.control.supervision.dither import Repeats
from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.gate import Gate
from fslp_rt.control.supervision.pendulum import cause_of_gain
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.values import GRAVITY

# A watch sees the plane in which its angle swings, and the pivot's way along that.
CART, ROPE, ANGLE, CART_VEL, _, ANGLE_VEL = range(6)
_SIGMAS = 8.0
# No push adds more than this amplitude to the swing, in radians.
_HARDEST_PUSH = 1.5
# An angle that stands still within this may be a sensor's offset and a steady wind.
_STEADY = 0.04
# A slow sensor may repeat its reading for this many radians of swing.
_SLOW_SENSOR = 0.25


class AngleWatch:
    def __init__(self, thresholds: Thresholds, gate: Gate, name: str, top_speed: float) -> None:
        self._name, self._top_speed = name, top_speed
        self._thresholds, self._settings, self._gate = thresholds, thresholds.settings, gate
        self.suspend()

    def suspend(self) -> None:
        self._last: tuple[float, Sequence[float], Sequence[float]] | None = None
        self._repeats = Repeats()
        self._jumps: list[float] = []
        self._too_fast = 0
        self._moved_at = self._agreed_at = -math.inf
        # Where the model has the angle, and how fast the load goes, while the reading stands still.
        self._shadow = self._load_speed = 0.0
        self._error = self._drift = self.frozen_ratio = self.speed_ratio = 0.0
        self.finding: Finding | None = None

    def believes(
        self, time: float, reading: Sequence[float], forecast: Forecast, unwrapped: float
    ) -> bool:
        """`unwrapped` is the angle as it came, before it was brought within half a turn."""
        allowed = self._settings.angle_error + _SIGMAS * forecast.noise[ANGLE]
        last, expected = self._last, forecast.expected
        if last is None:
            # Speeds that are not measured are unknown until the filter has made a forecast.
            if math.isfinite(sum(expected)):
                self._last, self._moved_at = (time, reading, expected), time
                self._repeats.take(reading[ANGLE])
            return True
        elapsed, rope = time - last[0], max(expected[ROPE] + self._thresholds.rope_offset, 1e-3)
        # The cart may not have done as expected, which shows in the angle too.
        cart_doubt = self._top_speed * elapsed / rope
        self._check_frozen(time, reading, last, rope, allowed)
        if self.frozen_ratio > 0.3:
            self._last = time, reading, expected
            return False
        if self._is_too_fast(reading[ANGLE_VEL], expected[ANGLE_VEL], rope, last[0]):
            return False
        if self._jumped(time, reading[ANGLE], unwrapped, forecast, allowed + cart_doubt):
            return False
        self._check_speed(time, reading, last[1], elapsed, rope, forecast.noise[ANGLE])
        self._last = time, reading, expected
        return True

    def _check_frozen(
        self,
        time: float,
        reading: Sequence[float],
        last: tuple[float, Sequence[float], Sequence[float]],
        rope: float,
        allowed: float,
    ) -> None:
        (then, before, state), angle, repeats = last, reading[ANGLE], self._repeats
        repeats.take(angle)
        if not repeats.count:
            self._moved_at, self.frozen_ratio = time, 0.0
            return
        if repeats.count == 1:
            self._shadow, self._load_speed = angle, state[CART_VEL] + rope * state[ANGLE_VEL]
        elapsed, rate = time - then, swing_rate(rope)
        if elapsed * rate > 1:  # too coarse to follow the swing
            repeats.count, self.frozen_ratio = 0, 0.0
            return
        lean = max(-_STEADY, min(_STEADY, angle))
        self._load_speed -= GRAVITY * (self._shadow - lean) * elapsed
        self._shadow += (self._load_speed * elapsed - (reading[CART] - before[CART])) / rope
        self.frozen_ratio = max(abs(self._shadow - angle) / allowed, repeats.ratio)
        lasting = repeats.count >= self._settings.samples
        if self.frozen_ratio > 1 and lasting and (time - self._moved_at) * rate > _SLOW_SENSOR:
            symptom = f"it stays at {angle:.4g} rad exactly, where it must have changed"
            self.finding = Finding(self._name, Cause.FROZEN, symptom, self._moved_at - elapsed)

    def _is_too_fast(self, speed: float, expected: float, rope: float, since: float) -> bool:
        too_fast = abs(speed - expected) > _HARDEST_PUSH * swing_rate(rope)  # False for NaN
        self._too_fast = self._too_fast + 1 if too_fast else 0
        if self._too_fast >= self._settings.samples:
            symptom = f"its speed reads {speed:.3g} where {expected:.3g} rad/s was due"
            cause = Cause.UNITS if speed * expected > 20 * expected**2 else Cause.SPEED_SENSOR
            self.finding = Finding(self._name, cause, symptom, since)
        return too_fast

    def _jumped(
        self, time: float, angle: float, unwrapped: float, forecast: Forecast, allowed: float
    ) -> bool:
        expected, jumps, assured = forecast.expected[ANGLE], self._jumps, self._last
        assert assured is not None
        over_the_top = abs(angle) > math.pi / 2
        error, before = angle - expected, self._error
        self._error = error
        # An error that has built up sample by sample is a push's, and one that leaves the readings
        # in line with each other is the forecast's.
        sudden = bool(jumps) or (abs(error - before) > allowed and self._kink() > allowed / 2)
        if not (over_the_top or (sudden and abs(error) > allowed)):
            jumps.clear()
            return False
        jumps.append(error)
        if len(jumps) == 2 and not over_the_top:
            steepest = _HARDEST_PUSH * swing_rate(forecast.expected[ROPE]) * (time - assured[0]) / 2
            if jumps[1] / jumps[0] > 1.5 and abs(jumps[1] - jumps[0]) < steepest:
                jumps.clear()
                return False
        if len(jumps) < max(self._settings.samples, 3):
            return True
        del jumps[:-3]
        since, symptom = assured[0], f"it reads {unwrapped:.3g} where {expected:.3g} rad was due"
        swinging = abs(expected) > _SIGMAS * forecast.noise[ANGLE]
        gain = unwrapped / expected if swinging else math.nan
        if over_the_top and not abs(gain) < 8 and max(jumps) - min(jumps) < math.pi:
            self.finding = Finding(self._name, Cause.UNITS, symptom, since)
        elif abs(jumps[0] - 2 * jumps[1] + jumps[2]) > 0.3 * abs(jumps[2]):
            self._gate.note_spike()
        elif swinging:
            cause = cause_of_gain(gain) if abs(gain) < 4 or 30 < abs(gain) < 110 else Cause.JUMP
            self.finding = Finding(self._name, cause, symptom, since)
        else:
            # A load that hung straight has no sign or scale to lose. If it does not swing back
            # from here, that shows as a lean.
            jumps.clear()
            return False
        return True

    def _kink(self) -> float:
        recent = self._repeats.recent
        return abs(recent[-1] - 2 * recent[-2] + recent[-3]) if len(recent) > 2 else math.inf

    def _check_speed(
        self,
        time: float,
        reading: Sequence[float],
        before: Sequence[float],
        elapsed: float,
        rope: float,
        noise: float,
    ) -> None:
        speed = (reading[ANGLE_VEL] + before[ANGLE_VEL]) / 2
        mismatch = reading[ANGLE] - before[ANGLE] - speed * elapsed
        if math.isnan(mismatch):
            return
        # Capped, so that no single push or bad sample is enough.
        allowed = self._settings.angle_error + 5 * noise
        most, kept = allowed / 3, math.exp(-elapsed * swing_rate(rope) / 2)
        self._drift = kept * self._drift + max(-most, min(most, mismatch))
        self.speed_ratio = abs(self._drift) / allowed
        self._agreed_at = time if self.speed_ratio < 0.2 else self._agreed_at
        if self.speed_ratio > 1:
            symptom = f"its speed reads {speed:.3g} rad/s, which its changes contradict"
            since = self._agreed_at - 0.1 * self._thresholds.usual_swing
            self.finding = Finding(self._name, Cause.SPEED_SENSOR, symptom, since)
