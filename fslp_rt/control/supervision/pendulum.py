"""Tests whether the angle answers the cart as a pendulum's must.

The load's sideways acceleration is the cart's plus the swing's, and gravity alone causes it. So
`swing = -gain * cart`, where `swing` takes in gravity's part and a healthy sensor has a gain of 1.
A gust breaks that equation too, but not in proportion to what the cart does, and not for long.
"""

import math
from collections import deque
from typing import NamedTuple

from fslp_rt.control.supervision.findings import Cause, Finding
from fslp_rt.control.supervision.thresholds import Thresholds
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.values import GRAVITY

# Readings are averaged in blocks of a share of a swing: short ones answer sooner, and long ones
# see through more noise. Accelerations are second differences over `_STRIDE` blocks each way, and
# the gain is fitted to the last `_FITTED` of them.
_BLOCKS, _STRIDE, _FITTED = (0.027, 0.065), 3, 10
_WEIGHTS = [(_STRIDE - abs(k)) / _STRIDE**2 for k in range(-_STRIDE, _STRIDE + 1)]
# One gust shows in fewer blocks than this.
_CONVINCING = 2 * _STRIDE + 1
_HEALTHY_GAINS = 0.6, 1.6
# These take a sensor that is both reversed and mis-scaled, or a gust that rings in the sling.
_UNLIKELY_GAINS = -0.6, -0.2
# A wrong gain must leave no more than this share of what a gain of 1 leaves unexplained: the first
# if that is well above the noise, and the second if it is not.
_GOOD_FIT, _CLOSE_FIT = 0.2, 0.03
# In g: accelerations below this are lost among the model's own errors.
_SLIGHT = 0.004


class _Block(NamedTuple):
    time: float
    cart: float
    sideways: float
    upward: float
    tangent: float
    arc: float
    rope: float
    angle: float


class _Accelerations(NamedTuple):
    cart: float
    swing: float
    linear_swing: float
    """The same for small angles, which is the form that a wrong gain simply multiplies."""


class PendulumWatches:
    def __init__(self, thresholds: Thresholds, name: str) -> None:
        self._watches = self._quick, self._slow = [
            _Watch(thresholds, each, name) for each in _BLOCKS
        ]

    @property
    def finding(self) -> Finding | None:
        return self._quick.finding or self._slow.finding

    @property
    def response_ratio(self) -> float:
        return max(self._quick.response_ratio, self._slow.response_ratio)

    @property
    def lean_ratio(self) -> float:
        return max(self._quick.lean_ratio, self._slow.lean_ratio)

    def suspend(self) -> None:
        for watch in self._watches:
            watch.suspend()

    def take(self, time: float, cart: float, rope: float, angle: float, noise: float) -> None:
        """`noise` is that of the load's position."""
        for watch in self._watches:
            watch.take(time, cart, rope, angle, noise)


class _Watch:
    def __init__(self, thresholds: Thresholds, block: float, name: str) -> None:
        self._name = name
        self._thresholds = thresholds
        self._block = max(block * thresholds.usual_swing, thresholds.period)
        self._sums: list[_Block] = []
        self._blocks: deque[_Block] = deque(maxlen=len(_WEIGHTS))
        self._accelerations: deque[_Accelerations] = deque(maxlen=_FITTED)
        self.suspend()

    def suspend(self) -> None:
        self._sums.clear()
        self._blocks.clear()
        self._accelerations.clear()
        self._evidence = self._leaning_for = 0.0
        self._last = math.inf
        self.finding: Finding | None = None

    @property
    def response_ratio(self) -> float:
        return self._evidence / _CONVINCING

    @property
    def lean_ratio(self) -> float:
        return self._leaning_for / (2 * self._thresholds.slowest_swing)

    def take(self, time: float, cart: float, rope: float, angle: float, noise: float) -> None:
        if time - self._last > 2 * _STRIDE * self._block:
            self.suspend()
        self._last, sums = time, self._sums
        sin, cos = math.sin(angle), max(math.cos(angle), 0.3)
        sums.append(
            _Block(time, cart, rope * sin, -rope * cos, sin / cos, rope * angle, rope, angle)
        )
        if time - sums[0][0] + 1.5 * self._thresholds.period < self._block:
            return
        count = len(sums)
        self._blocks.append(_Block(*(sum(column) / count for column in zip(*sums, strict=True))))
        sums.clear()
        # A rope so short that a block is much of a swing cannot be judged.
        if len(self._blocks) == len(_WEIGHTS) and self._block * swing_rate(rope) < 1:
            self._judge(time, noise / math.sqrt(count))

    def _judge(self, time: float, noise: float) -> None:
        before, middle, after = (self._blocks[k] for k in (0, _STRIDE, -1))
        early, late = middle.time - before.time, after.time - middle.time
        second = _Block(
            *(
                2 * ((c - b) / late - (b - a) / early) / (early + late)
                for a, b, c in zip(before, middle, after, strict=True)
            )
        )
        tangent = sum(w * each.tangent for w, each in zip(_WEIGHTS, self._blocks, strict=True))
        angle = sum(w * each.angle for w, each in zip(_WEIGHTS, self._blocks, strict=True))
        swing = second.sideways + (GRAVITY + second.upward) * tangent
        linear_swing = second.arc + (GRAVITY - second.rope) * angle
        self._accelerations.append(_Accelerations(second.cart, swing, linear_swing))
        if len(self._accelerations) == _FITTED:
            means = _Accelerations(
                *(sum(each) / _FITTED for each in zip(*self._accelerations, strict=True))
            )
            self._check_lean(time, (means.cart + means.swing) / GRAVITY, late / _STRIDE)
            self._check_gain(time, means, 2.5 * noise / (early * late), angle)

    def _check_lean(self, time: float, lean: float, elapsed: float) -> None:
        leaning = abs(lean) > self._thresholds.settings.max_lean
        self._leaning_for = self._leaning_for + elapsed if leaning else 0.0
        if self.lean_ratio > 1:
            symptom = f"the load seems to hang at {lean:.2f} rad, and does not swing back"
            self.finding = Finding(self._name, Cause.LEAN, symptom, time)

    def _check_gain(self, time: float, means: _Accelerations, noise: float, angle: float) -> None:
        carts = both = swings = unexplained = 0.0
        for each in self._accelerations:
            # The means are taken out, because a sensor's offset and a steady wind are no failure.
            cart, swing = each.cart - means.cart, each.linear_swing - means.linear_swing
            carts, both, swings = carts + cart * cart, both + cart * swing, swings + swing * swing
            unexplained += (each.swing - means.swing + cart) ** 2
        gain = -both / (carts + 1e-30)
        floor = noise + GRAVITY * (_SLIGHT + abs(angle / max(gain, 1.0)) ** 3)
        size, left = math.sqrt(unexplained / _FITTED) / floor, swings + gain * both
        fits = left < unexplained * (_GOOD_FIT if size > 2 else _CLOSE_FIT if size > 0.6 else 0.0)
        if not fits or _HEALTHY_GAINS[0] < gain < _HEALTHY_GAINS[1]:
            self._evidence = max(self._evidence - 0.5, 0.0)
        elif abs(self._accelerations[-1].cart) > 0.3 * math.sqrt(carts / _FITTED):
            self._evidence += 0.5 if _UNLIKELY_GAINS[0] < gain < _UNLIKELY_GAINS[1] else 1.0
        if self._evidence > _CONVINCING:
            symptom = f"it answers the cart with {gain:.2g} times the swing that it must"
            since = time - 2 * self._thresholds.usual_swing
            self.finding = Finding(self._name, cause_of_gain(gain), symptom, since)


def cause_of_gain(gain: float) -> Cause:
    """What is wrong with an angle sensor that reads `gain` times the truth."""
    if abs(gain) > 8:
        return Cause.UNITS
    return Cause.FROZEN if abs(gain) < 0.2 else Cause.REVERSED if gain < 0 else Cause.SCALE
