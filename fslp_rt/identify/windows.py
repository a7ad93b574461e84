"""A log's motion on an even grid, cut into windows of a few swings.

Cart, rope and angle are smoothed alike, which leaves the pendulum's equation between them as it is.
Here and in the swing's fit, "cart" and "angle" stand for those of whichever plane is fitted.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.identify.log import Plane, Signal
from fslp_rt.values import GRAVITY, Array

SAMPLES_PER_SWING = 32
_FEWEST_SWINGS = 0.75
# As shares of a swing: the smoothing's width, and the longest gaps that are bridged.
_BLUR, _LONGEST_GAP, _LONGEST_ROPE_GAP = 1 / 48, 1 / 5, 1.0


def swing_period(length: float) -> float:
    return math.tau * math.sqrt(length / GRAVITY)


@dataclass(frozen=True)
class Windows:
    """Arrays have a row for each window. The inputs have the samples and the points in between."""

    step: float
    """Between two points, and so half of that between two samples."""
    points: np.ndarray
    """Indices into the whole log's grid."""
    inside: np.ndarray
    """Which samples are not padding."""
    cart_vel: Array
    rope: Array
    rope_vel: Array
    angle: Array
    """On the whole log's grid, with NaN in its gaps."""

    @property
    def times(self) -> Array:
        return np.asarray(self.points[:, ::2] * self.step)

    def liveliest(self, count: int) -> "Windows":
        """So many in which the load swings most, and as many in which the cart is busiest."""
        sways = np.ma.masked_invalid(self.reading(0.0)).var(axis=1).filled(0.0)
        rows = np.unique([np.argsort(-each)[:count] for each in (sways, self.cart_vel.var(axis=1))])
        names = "points", "inside", "cart_vel", "rope", "rope_vel"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def reading(self, delay: float) -> Array:
        """What the sensor shows `delay` after each sample, on a cubic; NaN where unknown."""
        whole, share = divmod(delay / self.step, 1.0)
        first = self.points[:, ::2] + int(whole) - 1
        a, b, c, d = (self.angle.take(first + index, mode="clip") for index in range(4))
        bend = (2 - share) * (a - 2 * b + c) + (1 + share) * (b - 2 * c + d)
        return np.where(self.inside, b + share * (c - b) - share * (1 - share) / 6 * bend, np.nan)


def cut(
    signals: dict[str, Signal],
    plane: Plane,
    noises: dict[str, float],
    swings: int,
    gusts: Sequence[float] = (),
) -> Windows | None:
    """Each of about so many `swings`, and with none of the times of `gusts` in it. None if the log
    has no stretch that is long enough."""
    cart, rope, angle = signals[plane.axis], signals["rope"], signals[plane.angle]
    usual = float(np.median(rope.value))
    swing = swing_period(max(float(np.quantile(rope.value, 0.05)), usual / 9))
    step = swing / (2 * SAMPLES_PER_SWING)
    grid = np.arange(0.0, angle.t[-1] + step, step)
    coarsest = max(angle.interval, min(cart.interval, _LONGEST_GAP * swing))
    blur, longest = max(_BLUR * swing, 0.6 * coarsest), max(_LONGEST_GAP * swing, 1.5 * coarsest)
    edge = math.ceil(1.5 * blur / step)

    known = _known(cart, grid, longest, noises[plane.axis])
    known &= _known(rope, grid, _LONGEST_ROPE_GAP * swing, noises["rope"])
    known[grid.searchsorted(gusts)] = False
    seen = _shrunk(_known(angle, grid, longest, None), edge)
    known = _shrunk(known & _known(angle, grid, 2 * swing, None), edge)
    position, length, reading = (_smooth(each, grid, step, blur) for each in (cart, rope, angle))
    if shortening := signals.get(f"{plane.angle}_shortening"):  # See projection.py.
        length -= _smooth(shortening, grid, step, blur)
    cart_vel, per_swing = _rate(position, step), math.ceil(swing_period(usual) / step)
    spans = [
        (first + begin, end - begin)
        for first, last in np.flatnonzero(np.diff(known, prepend=0, append=0)).reshape(-1, 2)
        if (last - first) * step >= _FEWEST_SWINGS * swing
        for begin, end in itertools.pairwise(_borders(cart_vel[first:last], per_swing, swings))
    ]
    if not spans:
        return None
    firsts, lengths = np.array(spans).T[:, :, None]
    offsets = np.arange(lengths.max() // 2 * 2 + 1)
    points = firsts + np.minimum(offsets, lengths - 1)
    inputs = cart_vel[points], length[points], _rate(length, step)[points]
    return Windows(
        step, points, (offsets < lengths)[:, ::2], *inputs, np.where(seen, reading, np.nan)
    )


def _borders(cart_vel: Array, per_swing: int, swings: int) -> list[int]:
    """Near even ones, where the cart is calm: a jolt tells only with a swing on either side."""
    size = len(cart_vel)
    count = math.ceil(size / (swings * per_swing))
    jolts = np.cumsum(np.square(np.diff(cart_vel)))
    shifts = np.arange(-size // (3 * count), size // (3 * count))
    near = np.arange(1, count)[:, None] * size // count + shifts[np.argsort(np.abs(shifts))]
    busy = jolts.take(near + per_swing, mode="clip") - jolts.take(near - per_swing, mode="clip")
    return [0, *near[np.arange(count - 1), busy.argmin(axis=1)].tolist(), size]


def _known(signal: Signal, grid: Array, longest: float, noise: float | None) -> np.ndarray:
    """With `noise`, any gap across which the value stays is bridged, as is each end."""
    bridged = np.diff(signal.t) <= longest
    if noise is not None:
        bridged |= np.abs(np.diff(signal.value)) <= 4 * noise
    ends = noise is not None
    return np.asarray(np.pad(bridged, 1, constant_values=ends)[np.searchsorted(signal.t, grid)])


def _shrunk(known: np.ndarray, edge: int) -> np.ndarray:
    """Smoothing spoils the points next to a gap."""
    counts = np.convolve(np.pad(known, edge), np.ones(2 * edge + 1), "valid")
    return np.asarray(counts > 2 * edge + 0.5)


def _smooth(signal: Signal, grid: Array, step: float, blur: float) -> Array:
    # Each point stands for all the samples near it.
    parts = max(4, math.ceil(step / (signal.interval or step)))
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    mean = np.asarray(sum(signal.at(grid + offset * step) for offset in offsets)) / parts
    reach = math.ceil(4 * blur / step)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / blur) ** 2)
    padded = np.pad(mean, reach, "reflect", reflect_type="odd")
    return np.convolve(padded, bell / bell.sum(), "valid")


def _rate(values: Array, step: float) -> Array:
    padded = np.pad(values, 2, "reflect", reflect_type="odd")
    return np.convolve(padded, np.array([-1, 8, 0, -8, 1]) / (12 * step), "valid")
