"""Speed profiles that need no solver: a ramp to rest, and pulses that cancel the sway.

About rest the swing is linear. In the units of the travel axes, its phasor

    z = H⁻¹ L (angles - lean + i angle_vels / ω)      obeys      z' = -iω z - i travel'' / ω

with the model's coupling H. So each pulse of speed adds a phasor of its own, and weighting a few
pulses to cancel z is a linear problem. That is input shaping.
"""

import math
from typing import NamedTuple

import numpy as np

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.motion import Motion
from fslp_rt.values import GRAVITY, Array

# Radians of swing in one interval, so that a rollout of it stays accurate.
_LONGEST_PHASE = 1.0
_MAX_PIECES = 1000
# A speed that changes by less than this share of its peak counts as steady.
_CHANGE = 0.1
# Seconds. A brake from next to no speed lasts this long, so that the drives are not kicked.
_SHORTEST_RAMP = 1e-2


def sway_of(scene: Scene, x: Array) -> np.ndarray:
    """The phasor z of state `x`, for each travel axis."""
    model, pendulum = scene.model, scene.pendulum
    rope = x.item(model.rope)
    angles = x[model.angles] - pendulum.lean_at(x) + 1j * x[model.angle_vels] / pendulum.rate(rope)
    coupling = model.coupling_at(x[model.axis_pos])
    return np.asarray(np.linalg.pinv(coupling) @ angles * (rope + pendulum.offset))


def sways_of(scene: Scene, x: Array) -> np.ndarray:
    """The same in a row for each member of an ensemble."""
    lengths = scene.pendulum.lengths(x.item(scene.layout.rope))[:, None]
    coupling = scene.model.coupling_at(x[scene.layout.axis_pos])
    return np.asarray(lengths * scene.pendulum.phasors(x) @ np.linalg.pinv(coupling).T)


def shaper(scene: Scene) -> tuple[float, ...]:
    """The shares of a change of speed, half a swing apart, that leave no sway. The second set also
    leaves none to first order in the length. They are known as ZV and ZVD."""
    return (0.25, 0.5, 0.25) if scene.pendulum.is_ensemble else (0.5, 0.5)


def with_sway(scene: Scene, x: Array, added: np.ndarray) -> Array:
    """A copy of `x` whose phasor is larger by so much."""
    model, pendulum, swung = scene.model, scene.pendulum, x.copy()
    lengths = pendulum.lengths(x.item(model.rope))[:, None]
    angles = model.coupling_at(x[model.axis_pos]) @ added / lengths
    swung[pendulum.swings[:, 0]] += angles.real
    swung[pendulum.swings[:, 1]] += np.sqrt(GRAVITY / lengths) * angles.imag
    return swung


class Effects(NamedTuple):
    """What each of some speed curves does. The sway is turned back to time zero."""

    speed: Array
    way: Array
    sway: np.ndarray

    @classmethod
    def of(cls, t: Array, speeds: Array, rate: float) -> "Effects":
        """Each column of `speeds` is a curve that is linear between the times `t`."""
        way = np.diff(t) @ (speeds[:-1] + speeds[1:]) / 2
        return cls(speeds[-1] - speeds[0], way, _kicks(t, speeds, rate).sum(axis=0))


def sway_along(t: Array, speeds: Array, rate: float) -> np.ndarray:
    """The phasor that each curve has added by each of the times after the first."""
    return np.asarray(_kicks(t, speeds, rate).cumsum(axis=0) * np.exp(-1j * rate * t[1:, None]))


def _kicks(t: Array, speeds: Array, rate: float) -> np.ndarray:
    steps = np.diff(t)
    turned = np.sinc(rate * steps / math.tau) * np.exp(1j * rate * (t[:-1] + steps / 2))
    return np.asarray(-1j / rate * turned[:, None] * np.diff(speeds, axis=0))


def cancelling(
    pulses: Effects, sway: np.ndarray, speed: Array | None = None, way: Array | None = None
) -> tuple[Array, Array]:
    """`rows @ weights = values` holds for weights by which the pulses cancel `sway`, and add this
    `speed` and `way`. There is a column of weights, and of values, for each axis."""
    wanted = [(pulses.sway.real, -sway.real), (pulses.sway.imag, -sway.imag)]
    wanted += [
        (row, to) for row, to in ((pulses.speed, speed), (pulses.way, way)) if to is not None
    ]
    rows, values = zip(*wanted, strict=True)
    return np.array(rows), np.array(values)


class _Pulse(NamedTuple):
    """A speed along `direction`: linear between its knots, and zero outside them."""

    direction: Array
    times: tuple[float, ...]
    speeds: tuple[float, ...]


class Profile:
    """The axes' speeds from state `x`, as a sum of pulses. At first it is a ramp to rest."""

    def __init__(self, scene: Scene, x: Array, limits: Limits) -> None:
        self._scene, self._x, self._limits, layout = scene, x, limits, scene.layout
        self._axes, self._pulses = np.eye(layout.axis_count), list[_Pulse]()
        speeds, self.shortest_rope = x[layout.axis_vel], x.item(layout.rope)
        moving = np.abs(speeds) >= 1e-9
        self.braked_at: Array = np.where(
            moving, np.maximum(np.abs(speeds) / limits.max_acc, _SHORTEST_RAMP), 0.0
        )
        self.braked: Array = x[layout.axis_pos] + speeds * self.braked_at / 2
        """Where each axis then stands."""
        for axis in np.flatnonzero(moving):
            knots = 0.0, self.braked_at.item(axis)
            self._pulses.append(_Pulse(self._axes[axis], knots, (speeds.item(axis), 0.0)))
        self.duration = max(*self.braked_at.tolist(), 1e-3)
        self.passes: list[float] = []
        """When the load begins and ends its way over the highest obstacle."""

    def follow(self, motion: Motion) -> None:
        """In place of the ramp to rest."""
        layout, times = self._scene.layout, tuple((motion.t - motion.t[0]).tolist())
        speeds = zip(self._axes, motion.x[:, layout.axis_vel].T.tolist(), strict=True)
        self._pulses = [_Pulse(axis, times, tuple(each)) for axis, each in speeds]
        self.duration, self.shortest_rope = times[-1], float(motion.x[:, layout.rope].min())

    def add(self, other: "Profile", time: float) -> None:
        """One that starts at rest, from `time` on."""
        for direction, times, speeds in other._pulses:
            self._pulses.append(_Pulse(direction, tuple(time + each for each in times), speeds))
        self.passes += [time + each for each in other.passes]
        self.duration = max(self.duration, time + other.duration)
        self.shortest_rope = min(self.shortest_rope, other.shortest_rope)

    def creep(self, rope: float, speed: float, stops: bool) -> None:
        """In place of its ramp to rest, let the hoist run to `rope` at no more than `speed`."""
        layout, acceleration = self._scene.layout, self._limits.max_acc.item(-1)
        way = rope - self._x.item(layout.rope)
        direction = math.copysign(1.0, way) * self._axes[-1]
        first = direction.item(-1) * self._x.item(layout.rope_vel)
        peak = min(speed, math.sqrt((first**2 + 2 * acceleration * abs(way)) / (1 + stops)))
        rise = max(abs(peak - first) / acceleration, _SHORTEST_RAMP)
        fall = stops * max(peak / acceleration, _SHORTEST_RAMP)
        end = rise + max((abs(way) - rise * (first + peak) / 2) / peak - fall / 2, _SHORTEST_RAMP)
        self._pulses = [each for each in self._pulses if not each.direction[-1]]
        self.duration = max(end + fall, *self.braked_at[:-1].tolist())
        times = (0.0, rise, end, end + fall) if stops else (0.0, rise, self.duration)
        self._pulses.append(_Pulse(direction, times, (first, peak, peak, 0.0)[: len(times)]))

    @property
    def swing_rate(self) -> float:
        """On the shortest rope of the motion."""
        return self._scene.pendulum.rate(self.shortest_rope)

    def limits_along(self, direction: Array) -> tuple[float, float]:
        """The speed and the acceleration that all the axes allow."""
        shares, limits = np.abs(direction), self._limits
        return 1 / max((shares / limits.max_vel).tolist()), 1 / max(
            (shares / limits.max_acc).tolist()
        )

    def trapezoid(
        self, direction: Array, time: float, distance: float, speed: float, acceleration: float
    ) -> float:
        """Add a move by `distance * direction` from `time` on, and return when it ends."""
        if abs(distance) < 1e-7:
            return time
        speed = min(speed, 0.99 * math.sqrt(abs(distance) * acceleration))
        ramp, cruise_end = speed / acceleration, time + abs(distance) / speed
        speed, times = math.copysign(speed, distance), (time, time + ramp, cruise_end)
        self._pulses.append(
            _Pulse(direction, (*times, cruise_end + ramp), (0.0, speed, speed, 0.0))
        )
        self.duration = max(self.duration, cruise_end + ramp)
        return cruise_end + ramp

    def glide(self, time: float, way: Array, duration: float, ramp: float) -> None:
        """Add a steady move by `way` from `time` on, averaged over `ramp`. Such moves add up to
        one that rounds its corners."""
        short, long = sorted((duration, ramp))
        times = time, time + short, time + long, time + long + short
        self._pulses.append(_Pulse(way, times, (0.0, 1 / long, 1 / long, 0.0)))
        self.duration = max(self.duration, times[-1])

    def hoist(self, time: float, start: float, end: float) -> float:
        """Add a change of the rope's length at full speed, and return when it ends."""
        self.shortest_rope = min(self.shortest_rope, end)
        return self.trapezoid(self._axes[-1], time, end - start, *self.limits_along(self._axes[-1]))

    def ramps(self, axes: slice | int) -> list[tuple[float, float]]:
        """The times from and to which the speed of these axes changes."""
        return [
            (times[k], times[k + 1])
            for direction, times, speeds in self._pulses
            for k in range(len(times) - 1)
            if direction[axes].any()
            and abs(speeds[k + 1] - speeds[k]) > _CHANGE * max(map(abs, speeds))
        ]

    def knots(self) -> Array:
        knots = np.sort([0.0, self.duration, *(t for pulse in self._pulses for t in pulse.times)])
        return np.asarray(knots[np.diff(knots, prepend=-1.0) > 1e-5])

    def speeds_at(self, times: Array) -> Array:
        speeds = np.zeros((len(times), len(self._axes)))
        for direction, knots, values in self._pulses:
            speeds += np.interp(times, knots, values, 0.0, 0.0)[:, None] * direction
        return speeds

    def exact(self, start_time: float) -> Motion:
        """The motion with a node at each switch. Only the axes are filled in."""
        knots = self.knots()
        longest = max(_LONGEST_PHASE / self.swing_rate, self.duration / _MAX_PIECES)
        firsts = np.append(0, np.ceil(np.diff(knots) / longest).cumsum())
        times = np.interp(np.arange(firsts[-1] + 1), firsts, knots)
        return Motion.through(start_time + times, self._x, self.speeds_at(times))

    def sampled(self, start_time: float, times: Array) -> Motion:
        """Nearly the same motion with nodes at `times`, which count from its start.

        Each node has the mean speed around it, so the axes go no further than they really do.
        """
        exact, speeds, axes = self.exact(0.0), self.speeds_at(times), self._scene.layout.axis_pos
        middles = (times[1:] + times[:-1]) / 2
        ways = exact.travel(middles)[1] + middles[:, None] * speeds[0]
        ways[0], ways[-1] = middles[0] * speeds[0], exact.x[-1, axes] - exact.x[0, axes]
        speeds[1:-1] = np.diff(ways, axis=0) / np.diff(middles)[:, None]
        return Motion.through(start_time + times, self._x, speeds)
