"""A load on a sling below a hook that has mass, on three axes: a double spherical pendulum.

Rope and sling each have a unit vector n and a vector p across it, as in spherical.py. The rope's p
is part of the velocity of the centre of mass of hook and load, and the sling's is part of the
load's. Only a pull along n changes either velocity, so each pair obeys the same equation.
"""

from collections.abc import Sequence
from math import hypot

from plant_sim.mount import STRAIGHT, Mount
from plant_sim.physics import Recorder
from plant_sim.sling import steps_for, upper_length
from plant_sim.spherical import (
    FASTEST_TURN,
    Axes,
    SpatialBody,
    across,
    rope_of,
    state_of,
)
from plant_sim.state import State

_Swing = Sequence[float]
"""The rope's n and p, and then the sling's; or the rates of those."""


class SlungGantryCrane(SpatialBody):
    """`state` has the line from the pivot to the load, and `at_pivot` what the sensors see."""

    def __init__(
        self,
        state: Sequence[float],
        sling: float,
        hook_share: float,
        lags: Sequence[float] = (0.0, 0.0, 0.0),
        damping: float = 0.0,
        *,
        leans: Sequence[float] = (0.0, 0.0),
        mount: Mount = STRAIGHT,
    ) -> None:
        """Rope and sling start in line. The state's rope is the two together."""
        super().__init__(state, lags, damping, leans, mount)
        self._sling, self._load = sling, 1 - hook_share
        cart, gantry, rope, _, _, cart_vel, gantry_vel, rope_vel, _, _ = self.state
        self._axes: Axes = cart, gantry, rope, cart_vel, gantry_vel, rope_vel
        along, rate = rope_of(self.state, mount)
        self._swing: _Swing = (*along, 0.0, 0.0, 0.0) * 2
        self._set_turning(rate, rate)

    @property
    def at_pivot(self) -> State:
        return state_of(self._axes, self._swing[:3], self._slope, self._mount)

    def push(self, angle_vel: float, side_angle_vel: float = 0.0) -> None:
        rates = []
        for link in (slice(0, 3), slice(6, 9)):
            own = state_of(self._axes, self._swing[link], self._slope[link], self._mount)
            pushed = *own[:8], own[8] + angle_vel, own[9] + side_angle_vel
            rates.append(rope_of(pushed, self._mount)[1])
        self._set_turning(*rates)

    def _jolt(self, axis: int, change: float) -> None:
        cart, gantry, rope, *speeds = self._axes
        speeds[axis] += change
        self._axes = cart, gantry, rope, speeds[0], speeds[1], speeds[2]
        self._place_load()

    def drive(
        self, cart_acc: float, gantry_acc: float, rope_acc: float, until: float, record: Recorder
    ) -> None:
        start, span = self.t, until - self.t
        if span <= 0:
            return
        steps = steps_for(span, self._axes[2], self._sling, 1 - self._load)
        h, rates = span / steps, self._rates
        half, sixth = h / 2, h / 6
        path = self._travel(self._axes, (cart_acc, gantry_acc, rope_acc), half, 2 * steps)
        for step, (middle, end) in enumerate(zip(path[::2], path[1::2], strict=True), start=1):
            swing, first = self._swing, self._slope
            middle_vel, end_vel = self._mount.velocity(middle), self._mount.velocity(end)
            second = rates(
                middle, middle_vel, [a + half * b for a, b in zip(swing, first, strict=True)]
            )
            third = rates(
                middle, middle_vel, [a + half * b for a, b in zip(swing, second, strict=True)]
            )
            fourth = rates(end, end_vel, [a + h * b for a, b in zip(swing, third, strict=True)])
            stages = zip(swing, first, second, third, fourth, strict=True)
            swing = [a + sixth * (b + 2 * (c + d) + e) for a, b, c, d, e in stages]
            self._axes, self._swing = end, across(*swing[:6]) + across(*swing[6:])
            self._place_load(end_vel)
            if h * hypot(*self._slope[:3], *self._slope[6:9]) > FASTEST_TURN:
                self._set_turning((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
            record((start + step * h, *self.state))
        self.t = until

    def _rates(self, axes: Axes, pivot_vel: Sequence[float], swing: _Swing) -> _Swing:
        # A name that ends in 2 is the sling's.
        rope, rope_vel, (wx, wy, wz) = axes[2], axes[5], pivot_vel
        x, y, z, u, v, w, x2, y2, z2, u2, v2, w2 = swing
        sling, load, damping, (gx, gy, gz) = self._sling, self._load, self._damping, self._gravity
        upper, hook = upper_length(rope, sling), 1 - load
        # Neither stretches, which gives the speed of the centre of mass along the rope, and that
        # of the load along the sling.
        straight, carried = x * x2 + y * y2 + z * z2, wx * x + wy * y + wz * z
        slant, slant2 = u * x2 + v * y2 + w * z2, u2 * x + v2 * y + w2 * z
        along = hook * (carried + rope_vel) + load * (slant2 + straight * slant)
        along /= 1 - load * straight * straight
        along2 = slant + along * straight
        # The velocities of the load, of the hook, and of a hook that does not swing.
        lx, ly, lz = u2 + along2 * x2, v2 + along2 * y2, w2 + along2 * z2
        hx, hy = (u + along * x - load * lx) / hook, (v + along * y - load * ly) / hook
        hz = (w + along * z - load * lz) / hook
        sx, sy, sz = wx + rope_vel * x, wy + rope_vel * y, wz + rope_vel * z
        dx, dy, dz = (hx - sx) / upper, (hy - sy) / upper, (hz - sz) / upper
        dx2, dy2, dz2 = (lx - hx) / sling, (ly - hy) / sling, (lz - hz) / sling
        pull = gx * x + gy * y + gz * z + u * dx + v * dy + w * dz + damping * carried
        pull2 = gx * x2 + gy * y2 + gz * z2 + u2 * dx2 + v2 * dy2 + w2 * dz2
        pull2 += damping * (sx * x2 + sy * y2 + sz * z2)
        du = gx - pull * x - along * dx - damping * (u - wx)
        dv = gy - pull * y - along * dy - damping * (v - wy)
        dw = gz - pull * z - along * dz - damping * (w - wz)
        du2 = gx - pull2 * x2 - along2 * dx2 - damping * (u2 - sx)
        dv2 = gy - pull2 * y2 - along2 * dy2 - damping * (v2 - sy)
        dw2 = gz - pull2 * z2 - along2 * dz2 - damping * (w2 - sz)
        return dx, dy, dz, du, dv, dw, dx2, dy2, dz2, du2, dv2, dw2

    def _set_turning(self, of_rope: Sequence[float], of_sling: Sequence[float]) -> None:
        """From the rates of the two unit vectors."""
        rope, rope_vel = self._axes[2::3]
        top, bottom, upper = self._swing[:3], self._swing[6:9], upper_length(rope, self._sling)
        parts = zip(self._mount.velocity(self._axes), top, of_rope, strict=True)
        hook = [pivot + rope_vel * along + upper * rate for pivot, along, rate in parts]
        centre, load = (
            [speed + below * rate for speed, rate in zip(hook, of_sling, strict=True)]
            for below in (self._load * self._sling, self._sling)
        )
        self._swing = across(*top, *centre) + across(*bottom, *load)
        self._place_load()

    def _place_load(self, pivot_vel: Sequence[float] = ()) -> None:
        cart, gantry, rope, cart_vel, gantry_vel, rope_vel = self._axes
        x, y, z, _, _, _, x2, y2, z2, _, _, _ = self._swing
        self._slope = self._rates(
            self._axes, pivot_vel or self._mount.velocity(self._axes), self._swing
        )
        dx, dy, dz, _, _, _, dx2, dy2, dz2, _, _, _ = self._slope
        upper, sling = upper_length(rope, self._sling), self._sling
        # From the pivot to the load, and how fast that changes.
        u, v = rope_vel * x + upper * dx + sling * dx2, rope_vel * y + upper * dy + sling * dy2
        w = rope_vel * z + upper * dz + sling * dz2
        x, y, z = upper * x + sling * x2, upper * y + sling * y2, upper * z + sling * z2
        length = hypot(x, y, z)
        axes = cart, gantry, length, cart_vel, gantry_vel, (x * u + y * v + z * w) / length
        line = across(x, y, z, u / length, v / length, w / length)
        self.state = state_of(axes, line[:3], line[3:], self._mount)
