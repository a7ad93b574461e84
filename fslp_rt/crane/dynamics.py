"""The crane's equations of motion, as CasADi expressions.

State: [cart, rope, angle, cart_vel, rope_vel, angle_vel]. Control: [cart_acc, rope_acc].
"""

import casadi as ca

from fslp_rt.crane.scene import GRAVITY

# Keeps the equations finite when a trial step or a wild measurement reels the rope in past zero.
_SHORTEST_ROPE = 5e-4


def derivative(x: ca.SX, u: ca.SX) -> ca.SX:
    _, rope, angle, _, rope_vel, angle_vel = ca.vertsplit(x)
    torque = -ca.cos(angle) * u[0] - 2 * rope_vel * angle_vel - GRAVITY * ca.sin(angle)
    return ca.vertcat(x[3:], u, torque / ca.fmax(rope, _SHORTEST_ROPE))


def rk4_step(x: ca.SX, u: ca.SX, dt: ca.SX) -> ca.SX:
    """One Runge-Kutta step. Cart and rope are exact: they are quadratic in time."""

    def axes(time: ca.SX) -> tuple[ca.SX, ca.SX]:
        return x[:2] + time * (x[3:5] + time / 2 * u), x[3:5] + time * u

    def swing(at: tuple[ca.SX, ca.SX], pendulum: ca.SX) -> ca.SX:
        return derivative(ca.vertcat(at[0], pendulum[0], at[1], pendulum[1]), u)[[2, 5]]

    middle, end, pendulum = axes(dt / 2), axes(dt), x[[2, 5]]
    k1 = swing((x[:2], x[3:5]), pendulum)
    k2 = swing(middle, pendulum + dt / 2 * k1)
    k3 = swing(middle, pendulum + dt / 2 * k2)
    k4 = swing(end, pendulum + dt * k3)
    pendulum = pendulum + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
    return ca.vertcat(end[0], pendulum[0], end[1], pendulum[1])


def integrate(x: ca.SX, u: ca.SX, duration: ca.SX, steps: int) -> ca.SX:
    for _ in range(steps):
        x = rk4_step(x, u, duration / steps)
    return x


def pose(x: ca.SX) -> ca.SX:
    """The two ends of the rope: [cart, payload x, payload y]."""
    return ca.vertcat(x[0], x[0] + x[1] * ca.sin(x[2]), -x[1] * ca.cos(x[2]))


def pose_velocity(x: ca.SX) -> ca.SX:
    sin, cos, swing = ca.sin(x[2]), ca.cos(x[2]), x[1] * x[5]
    return ca.vertcat(x[3], x[3] + x[4] * sin + swing * cos, -x[4] * cos + swing * sin)
