"""The crane's equations of motion, as CasADi expressions."""

import casadi as ca

from fslp_rt.machine.pendulum import OFFSET, WIND
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_POS,
    AXIS_VEL,
    CART,
    CART_VEL,
    POSITIONS,
    ROPE,
    ROPE_VEL,
    SPEEDS,
    STATE_SIZE,
    SWING,
)
from fslp_rt.values import GRAVITY

# Keeps the equations finite when a trial step or a wild measurement reels the rope in past zero.
_SHORTEST_ROPE = 5e-4

POSE_SIZE, POSE_CART, POSE_LOAD = 3, 0, slice(1, 3)
"""A pose is the two ends of the rope: the cart's position, then the load's x and y."""


def derivative(x: ca.SX, u: ca.SX, pendulum: ca.SX) -> ca.SX:
    rate = ca.SX.zeros(STATE_SIZE)
    rate[POSITIONS], rate[AXIS_VEL] = x[SPEEDS], u
    angle, coriolis = x[ANGLE], 2 * x[ROPE_VEL] * x[ANGLE_VEL]
    torque = ca.cos(angle) * (pendulum[WIND] - u[CART]) - coriolis - GRAVITY * ca.sin(angle)
    rate[ANGLE_VEL] = torque / swing_length(x, pendulum)
    return rate


def swing_length(x: ca.SX, pendulum: ca.SX) -> ca.SX:
    return ca.fmax(x[ROPE] + pendulum[OFFSET], _SHORTEST_ROPE)


def driven(x: ca.SX, u: ca.SX, time: ca.SX) -> ca.SX:
    """`x` with its axes carried on by `time`. That is exact: they are quadratic in time."""
    later = ca.SX(x)
    later[AXIS_POS] = x[AXIS_POS] + time * (x[AXIS_VEL] + time / 2 * u)
    later[AXIS_VEL] = x[AXIS_VEL] + time * u
    return later


def with_swing(x: ca.SX, swing: ca.SX) -> ca.SX:
    swung = ca.SX(x)
    swung[SWING] = swing
    return swung


def rk4_step(x: ca.SX, u: ca.SX, dt: ca.SX, pendulum: ca.SX) -> ca.SX:
    """One Runge-Kutta step of the swing, under the exact motion of the axes."""

    def slope(axes: ca.SX, swing: ca.SX) -> ca.SX:
        return derivative(with_swing(axes, swing), u, pendulum)[SWING]

    middle, end, swing = driven(x, u, dt / 2), driven(x, u, dt), x[SWING]
    k1 = slope(x, swing)
    k2 = slope(middle, swing + dt / 2 * k1)
    k3 = slope(middle, swing + dt / 2 * k2)
    k4 = slope(end, swing + dt * k3)
    return with_swing(end, swing + dt / 6 * (k1 + 2 * (k2 + k3) + k4))


def integrate(x: ca.SX, u: ca.SX, duration: ca.SX, steps: int, pendulum: ca.SX) -> ca.SX:
    for _ in range(steps):
        x = rk4_step(x, u, duration / steps, pendulum)
    return x


def pose(x: ca.SX) -> ca.SX:
    cart, rope, angle = x[CART], x[ROPE], x[ANGLE]
    return ca.vertcat(cart, cart + rope * ca.sin(angle), -rope * ca.cos(angle))


def pose_velocity(x: ca.SX) -> ca.SX:
    sin, cos = ca.sin(x[ANGLE]), ca.cos(x[ANGLE])
    cart, along, across = x[CART_VEL], x[ROPE_VEL], x[ROPE] * x[ANGLE_VEL]
    return ca.vertcat(cart, cart + along * sin + across * cos, -along * cos + across * sin)
