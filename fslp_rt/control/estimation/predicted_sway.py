"""Stands in for a sway sensor: pendulums of many lengths hang from the axes' estimated motion."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from fslp_rt.control.estimation.model import PlantModel, dense_function
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.model import Model
from fslp_rt.machine.pendulum import MEMBERS
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import GRAVITY, Array

Moment = tuple[float, Array]
"""A time, and a plain state of which only the axes count."""

# The planner's members, and the Chebyshev points between them, which judge what those leave.
_LENGTHS = np.append(MEMBERS, np.cos(math.pi / 16 * np.flatnonzero(np.arange(16) % 4)))
# In radians of swing. A correction of the estimate is spread over at least so long, if it can be.
_SHORTEST_STEP = 0.06
# The share of top speed at which an axis counts as moving, though it has not got far yet.
_MOVING = 0.1
# A Gaussian phasor is longer than so many times its root mean square once in 8,000.
_SIGMAS = 3.0


class PredictedSway:
    def __init__(self, scene: Scene, damping_ratio: float, compile: bool) -> None:
        (glide,), _ = compile_once(_glide, compile, scene.model)
        self._glide, self._scene, self._layout = BufferedFunction(glide), scene, scene.layout
        self._damping_ratio = damping_ratio
        self._swings = np.zeros((len(_LENGTHS), len(scene.layout.swing)))
        self._left_over = 0.0
        """The amplitude of what earlier moves have left. Plans do not try to take it out."""
        self._variance = 0.0
        """Of the predicted angles' amplitude, from the encoders' noise."""
        self.is_known, self._resolution = True, 0.0
        self._last: Moment | None = None
        self._stood: Moment | None = None
        """Since when the axes have stayed near a place."""
        self._left_at: Array | None = None
        """Where they were left, if nothing has been asked of them since."""

    @property
    def swing(self) -> Array:
        """For the stated length."""
        return np.asarray(self._swings[0])

    @property
    def is_calm(self) -> bool:
        """What has been added since the load set off from rest is within the arrival bounds."""
        rope = 1.0 if self._last is None else self._last[1].item(self._layout.rope)
        return self._largest(self._swings) <= self._scene.rest.free_sway(rope)

    @property
    def bound(self) -> float | None:
        """In metres: the load swings no further to either side, whatever its length."""
        if self._last is None or not self.is_known:
            return None
        rope = self._last[1].item(self._layout.rope)
        amplitude = self._largest(self._swings) + self._left_over
        return rope * (amplitude + _SIGMAS * math.sqrt(self._variance)) + self._resolution

    def begin(self, time: float, x: Array) -> None:
        """The estimate starts afresh. Unless all has stood still since the last, nothing is known
        of what the load has done meanwhile."""
        scene, last = self._scene, self._last
        if last is None:
            scene.pendulum.spread_for(x.item(self._layout.rope))
        elif self._has_moved(x, last[1]) or not self.is_calm:
            self.is_known, self._swings[:] = False, x[self._layout.swing]
        self._last = self._stood = time, x.copy()
        self._left_at = x.copy()

    def follow(
        self, path: Sequence[Moment], resolution: float, noise: float, is_asked: bool, is_on: bool
    ) -> None:
        """Along the axes' `path` since the last call, whose end is known to within `resolution`.
        `noise` is the variance of the pivot's measured place. The drives may be off, and if they
        are on they may be asked to move."""
        assert self._last is not None and self._stood is not None
        (time, x), self._resolution = path[-1], resolution
        if is_on and is_asked:
            self._left_at = None
        elif not is_on and self._left_at is None:
            self._left_at = self._last[1]
        # Brakes skid, and whoever moves a crane by other means may also handle its load.
        if self._left_at is not None and self._has_moved(x, self._left_at):
            self.is_known = False
        if is_asked or self._apart(self._stood[1], x) > resolution:
            self._stood = time, x.copy()
        self._scene.pendulum.narrow_spread(rope := x.item(self._layout.rope))
        rate = self._scene.pendulum.rate(rope)
        decay = math.exp(-self._damping_ratio * rate * (time - self._last[0]))
        # An encoder's noise would pump these undamped pendulums up, however still the crane stands.
        if (time - self._stood[0]) * rate > math.pi:
            still = self._last[1].copy()
            still[self._layout.axis_vel] = 0.0
            path = [(time, still) for time, _ in path]
            self._swings *= decay * self.is_known  # Plans add nothing to a sway that is not known.
        else:
            # A sample's error moves the pivot for one period, which the pendulum takes for a push.
            self._variance += noise * ((time - self._last[0]) * rate**3 / GRAVITY) ** 2
        self._swings, self._last = self._carried(path), (time, path[-1][1].copy())
        self._left_over, self._variance = decay * self._left_over, decay**2 * self._variance
        if self._left_at is not None and not self.is_known:
            self.hold_still()  # To cancel a guess at what a skid has left would thrash the drives.
        if not np.isfinite(self._swings).all():
            self.is_known = False
            self.hold_still()

    def ahead(self, path: Sequence[Moment]) -> Array:
        """The swing of each of the planner's members, if the axes go on along `path`."""
        return self._carried(path)[: len(MEMBERS)]

    def set_off(self) -> None:
        """From rest. By now each length swings in a phase of its own, which no plan can cancel."""
        assert self._last is not None
        shared = self._swings.mean(axis=0)
        self._left_over += self._largest(self._swings - shared)
        self._swings[:] = shared
        self._scene.pendulum.spread_for(self._last[1].item(self._layout.rope))

    def hold_still(self) -> None:
        self._swings[:], self._left_over, self._variance = 0.0, 0.0, 0.0

    def start_over(self) -> None:
        """After a failure, which has spoilt what is known of the axes too."""
        self._last = None
        self.hold_still()

    def take_as_still(self) -> None:
        """Someone has seen it so."""
        self.is_known, self._left_at = True, None if self._last is None else self._last[1]
        self.hold_still()

    def _has_moved(self, x: Array, since: Array) -> bool:
        speeds = np.abs(x[self._layout.axis_vel]) / self._scene.max_vel
        return bool(speeds.max() > _MOVING) or self._apart(x, since) > self._scene.rest.distance

    def _apart(self, x: Array, other: Array) -> float:
        return self._scene.apart(self._scene.place_of(x), self._scene.place_of(other))

    def _lengths(self, x: Array) -> Array:
        pendulum = self._scene.pendulum
        return np.maximum(x[self._layout.rope] + pendulum.offset + pendulum.spread * _LENGTHS, 1e-3)

    def _largest(self, swings: Array) -> float:
        if self._last is None:
            return 0.0
        angles, speeds = np.square(swings).reshape(len(swings), 2, -1).sum(axis=2).T
        return math.sqrt((angles + speeds * self._lengths(self._last[1]) / GRAVITY).max())

    def _carried(self, path: Sequence[Moment]) -> Array:
        assert self._last is not None
        (time, x), glide, pendulum = self._last, self._glide, self._scene.pendulum
        shortest = _SHORTEST_STEP / pendulum.rate(x.item(self._layout.rope))
        swings, offsets, start, end, duration = glide.inputs
        swings[:], offsets[:] = self._swings.ravel(), pendulum.offset + pendulum.spread * _LENGTHS
        for then, reached in path:
            if then > time and (
                then == path[-1][0] or min(then - time, path[-1][0] - then) > shortest
            ):
                start[:], end[:], duration[0] = x, reached, then - time
                glide.evaluate()
                swings[:], time, x = glide.outputs[0], then, reached
        return swings.reshape(self._swings.shape).copy()


def _glide(model: Model) -> list[ca.Function]:
    """(swings, rope offsets, state, the next state, duration) -> the swings then."""
    sizes = len(model.swing), 1, model.size, model.size, 1
    swing, offset, x, end, duration = symbols = [ca.SX.sym("input", size) for size in sizes]
    pendulum = model.pendulum(offset, ca.SX.zeros(model.sway_count))
    motion = end[model.axis_vel], (end - x)[model.axis_pos], duration
    reached = PlantModel(model).glide(model.with_swing(x, swing), *motion, pendulum)
    one = dense_function("glide", symbols, reached[model.swing])
    inputs = [
        ca.MX.sym("input", size, len(_LENGTHS) if k < 2 else 1) for k, size in enumerate(sizes)
    ]
    return [ca.Function("glide_all", inputs, [one.map(len(_LENGTHS))(*inputs)])]
