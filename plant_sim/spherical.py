"""The motion of a crane with three axes, in other coordinates than the controller's two angles.

The swing is the rope's unit vector n, and the part p of the load's velocity that is across it.
With the pivot's velocity w, the rope's length L, and g for gravity plus the wind's push:

    n' = (p - w + (w.n) n) / L
    p' = g - (g.n + p.n') n - (w.n + L') n' - damping L n'

The rope's tension has dropped out, and as in physics.py no drive's acceleration appears.
"""

from collections.abc import Sequence
from math import atan2, ceil, cos, hypot, sin, tan

from plant_sim.mount import STRAIGHT, Mount
from plant_sim.physics import (
    GRAVITY,
    MAX_STEP,
    SHORTEST_PENDULUM,
    Body,
    Recorder,
    lag_terms,
    pendulum_period,
)
from plant_sim.state import State

Vector = tuple[float, float, float]
Axes = tuple[float, float, float, float, float, float]
"""The two travel axes and the rope, and their speeds."""

_STEPS_IN_A_SWING = 1000
FASTEST_TURN = 1.0
"""Radians in one step. A bad trajectory can wind the rope in until the load whirls faster than
any step can follow. The swing is then stopped, so that it stays finite for the judge."""


def leaning_gravity(lean: float, side_lean: float) -> Vector:
    """With the push of the wind that holds the load at these angles."""
    return GRAVITY * tan(lean), GRAVITY * tan(side_lean) / cos(lean), -GRAVITY


def direction(angle: float, side: float) -> Vector:
    return sin(angle) * cos(side), sin(side), -cos(angle) * cos(side)


def turning(angle: float, side: float, angle_vel: float, side_vel: float) -> Vector:
    """The rate of `direction`."""
    around, down = angle_vel * cos(side), side_vel * sin(side)
    return (
        around * cos(angle) - down * sin(angle),
        side_vel * cos(side),
        around * sin(angle) + down * cos(angle),
    )


def state_of(
    axes: Sequence[float], along: Sequence[float], rate: Sequence[float], mount: Mount
) -> State:
    """With the rope `along` a unit vector of the world, which changes at this `rate`."""
    (x, y, z), rate = mount.in_frame(axes, along, rate)
    in_plane = hypot(x, z)
    angle, angle_vel = atan2(x, -z), (x * rate[2] - z * rate[0]) / in_plane**2
    side, side_vel = atan2(y, in_plane), rate[1] / in_plane
    return *axes[:3], angle, side, *axes[3:], angle_vel, side_vel


def rope_of(state: State, mount: Mount) -> tuple[Sequence[float], Sequence[float]]:
    """The inverse: the unit vector, and its rate."""
    along, rate = direction(*state[3:5]), turning(*state[3:5], *state[8:])
    return mount.in_world(state[:3] + state[5:8], along, rate)


def across(x: float, y: float, z: float, u: float, v: float, w: float) -> tuple[float, ...]:
    """The unit vector along (x, y, z), and the part of (u, v, w) that is across it."""
    length = hypot(x, y, z)
    x, y, z = x / length, y / length, z / length
    along = x * u + y * v + z * w
    return x, y, z, u - along * x, v - along * y, w - along * z


class SpatialBody(Body):
    """Three drives under a leaning gravity."""

    def __init__(
        self,
        state: Sequence[float],
        lags: Sequence[float],
        damping: float,
        leans: Sequence[float],
        mount: Mount,
    ) -> None:
        super().__init__(state, lags)
        self._mount = mount
        self._damping, self._gravity = damping, leaning_gravity(*leans)

    def _travel(
        self, axes: Sequence[float], commands: Sequence[float], step: float, count: int
    ) -> list[Axes]:
        """The axes after each of `count` steps, in closed form. The drives' lags run on."""
        positions, speeds = [], []
        for axis, (command, lag) in enumerate(zip(commands, self._lags, strict=True)):
            decay, to_speed, to_position = lag_terms(lag, step)
            position, speed, gap = axes[axis], axes[3 + axis], self._acceleration[axis] - command
            gained, own_positions, own_speeds = command * step, [], []
            for _ in range(count):
                position += (speed + gained / 2) * step + gap * to_position
                speed += gained + gap * to_speed
                gap *= decay
                own_positions.append(position)
                own_speeds.append(speed)
            self._acceleration[axis] = command + gap
            positions.append(own_positions)
            speeds.append(own_speeds)
        return list(zip(*positions, *speeds, strict=True))


class GantryCrane(SpatialBody):
    """A point load on a taut, massless rope, under three drives that follow an acceleration."""

    def __init__(
        self,
        state: Sequence[float],
        lags: Sequence[float] = (0.0, 0.0, 0.0),
        damping: float = 0.0,
        *,
        leans: Sequence[float] = (0.0, 0.0),
        swing_offset: float = 0.0,
        mount: Mount = STRAIGHT,
    ) -> None:
        """A steady wind holds the load at the angles `leans`."""
        super().__init__(state, lags, damping, leans, mount)
        self._swing_offset = swing_offset

    def push(self, angle_vel: float, side_angle_vel: float = 0.0) -> None:
        self.state = (*self.state[:8], self.state[8] + angle_vel, self.state[9] + side_angle_vel)

    def _jolt(self, axis: int, change: float) -> None:
        mount, (along, rate) = self._mount, rope_of(self.state, self._mount)
        axes = [*self.state[:3], *self.state[5:8]]
        before, length = mount.velocity(axes), self._length(axes[2])
        axes[3 + axis] += change
        # The load keeps its momentum across the rope.
        each = zip(rate, before, mount.velocity(axes), strict=True)
        swing = across(*along, *(own + (old - new) / length for own, old, new in each))
        self.state = state_of(axes, along, swing[3:], mount)

    def _length(self, rope: float) -> float:
        return max(rope + self._swing_offset, SHORTEST_PENDULUM)

    def drive(
        self, cart_acc: float, gantry_acc: float, rope_acc: float, until: float, record: Recorder
    ) -> None:
        """Hold one command up to the time `until`, in equal Runge-Kutta steps."""
        start, span, state = self.t, until - self.t, self.state
        if span <= 0:
            return
        length = self._length(state[2])
        longest = max(MAX_STEP, pendulum_period(length) / _STEPS_IN_A_SWING)
        steps = max(1, ceil(span / longest - 1e-6))
        h = span / steps
        half, sixth = h / 2, h / 6
        damping, offset, (gx, gy, gz) = self._damping, self._swing_offset, self._gravity

        def rates(
            at: Sequence[float], x: float, y: float, z: float, u: float, v: float, w: float
        ) -> tuple[float, ...]:
            length, rope_vel, wx, wy, wz = at
            length = length + offset if length + offset > SHORTEST_PENDULUM else SHORTEST_PENDULUM
            along = wx * x + wy * y + wz * z
            dx = (u - wx + along * x) / length
            dy = (v - wy + along * y) / length
            dz = (w - wz + along * z) / length
            pull = gx * x + gy * y + gz * z + u * dx + v * dy + w * dz
            drag = along + rope_vel + damping * length
            du, dv = gx - pull * x - drag * dx, gy - pull * y - drag * dy
            return dx, dy, dz, du, dv, gz - pull * z - drag * dz

        first, mount = state[:3] + state[5:8], self._mount
        path = self._travel(first, (cart_acc, gantry_acc, rope_acc), half, 2 * steps)
        at, *later = [(axes[2], axes[5], *mount.velocity(axes)) for axes in (first, *path)]
        along, rate = rope_of(state, mount)
        x, y, z, u, v, w = across(
            *along, *(a + length * b for a, b in zip(at[2:], rate, strict=True))
        )
        x1, y1, z1, u1, v1, w1 = rates(at, x, y, z, u, v, w)
        # Written out entry by entry, since a campaign pays for every step.
        # fmt: off
        for step, (middle, end) in enumerate(zip(later[::2], later[1::2], strict=True), start=1):
            x2, y2, z2, u2, v2, w2 = rates(
                middle, x + half * x1, y + half * y1, z + half * z1,
                u + half * u1, v + half * v1, w + half * w1,
            )
            x3, y3, z3, u3, v3, w3 = rates(
                middle, x + half * x2, y + half * y2, z + half * z2,
                u + half * u2, v + half * v2, w + half * w2,
            )
            x4, y4, z4, u4, v4, w4 = rates(
                end, x + h * x3, y + h * y3, z + h * z3, u + h * u3, v + h * v3, w + h * w3
            )
            x, y, z, u, v, w = across(
                x + sixth * (x1 + 2 * (x2 + x3) + x4), y + sixth * (y1 + 2 * (y2 + y3) + y4),
                z + sixth * (z1 + 2 * (z2 + z3) + z4), u + sixth * (u1 + 2 * (u2 + u3) + u4),
                v + sixth * (v1 + 2 * (v2 + v3) + v4), w + sixth * (w1 + 2 * (w2 + w3) + w4),
            )
            x1, y1, z1, u1, v1, w1 = rates(end, x, y, z, u, v, w)
            if h * hypot(x1, y1, z1) > FASTEST_TURN:
                x, y, z, u, v, w = across(x, y, z, *end[2:])
                x1, y1, z1, u1, v1, w1 = rates(end, x, y, z, u, v, w)
            state = state_of(path[2 * step - 1], (x, y, z), (x1, y1, z1), mount)
            record((start + step * h, *state))
        # fmt: on
        self.t, self.state = until, state
