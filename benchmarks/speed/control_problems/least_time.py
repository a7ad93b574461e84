"""Problems that minimise the final time."""

import casadi as ca

from benchmarks.speed.control_problems.transcription import (
    FREE,
    INF,
    PI,
    UNIT,
    between,
    least_time,
    transcribe,
)


# fmt: off
def race_car(steps=100):
    """CasADi's example: a lap in least time under a speed limit that varies along the track."""
    return transcribe(
        lambda p, v, u: (v, u - v), [FREE, FREE, (0, 1)], (0, 0), (1, None), lambda s: (0, 1, 0),
        (0, 1, INF), least_time, steps, "rk4", lambda p, v, u: v - 1 + ca.sin(2 * PI * p) / 2,
    )


def particle_steering(steps=50):
    """COPS 3.0: steer a constant thrust to a given height and speed. Published: 0.5546."""
    return transcribe(
        lambda x, y, vx, vy, u: (vx, vy, 100 * ca.cos(u), 100 * ca.sin(u)),
        4 * [FREE] + [(-PI / 2, PI / 2)], (0, 0, 0, 0), (None, 5, 45, 0),
        lambda s: (0, 5 * s, 45 * s, 0, 0), (0, 1, INF), least_time, steps,
    )


def bicycle_round_obstacle(steps=30):
    """After rockit's motion planning example: a car passes a disc in least time."""
    return transcribe(
        lambda x, y, q, v, steer: (v * ca.cos(q), v * ca.sin(q), v * ca.tan(steer)),
        3 * [FREE] + [(0, 1), (-PI / 6, PI / 6)], (0, 0, PI / 2), (0, 10, None),
        lambda s: (0, 10 * s, PI / 2, 1, 0), (0, 10, INF), least_time, steps, "rk4",
        lambda x, y, *rest: 1 - (x - 0.2) ** 2 - (y - 5) ** 2,
    )


def robot_arm(steps=50):
    """COPS 3.0: turn a sliding arm by 120 degrees. Published: 9.14."""

    def rhs(r, theta, phi, dr, dtheta, dphi, a, b, c):
        inertia = ((5 - r) ** 3 + r**3) / 3
        return dr, dtheta, dphi, a / 5, b / (inertia * ca.sin(phi) ** 2), c / inertia

    return transcribe(
        rhs, [(0, 5), (-PI, PI), (0, PI), *3 * [FREE], *3 * [UNIT]],
        (4.5, 0, PI / 4, 0, 0, 0), (4.5, 2 * PI / 3, PI / 4, 0, 0, 0),
        lambda s: (4.5, 2 * PI / 3 * s**2, PI / 4, 0, 4 * PI / 3 * s, 0, 0, 0, 0),
        (0, 1, INF), least_time, steps,
    )


def brachistochrone(steps=50):
    """Bernoulli's bead, 10 m along and 5 m down. Exact: 1.8016."""
    return transcribe(
        lambda x, y, v, q: (v * ca.sin(q), v * ca.cos(q), 9.80665 * ca.cos(q)),
        [FREE, FREE, FREE, (0, PI)], (0, 0, 0), (10, 5, None),
        between((0, 0, 0, 0.1), (10, 5, 10, 1.7)), (0.1, 2, 10), least_time, steps,
    )


def double_integrator(steps=40):
    """Pontryagin and others (1962): rest to rest over a unit of length. Exact: 2."""
    return transcribe(
        lambda x, v, u: (v, u), [FREE, FREE, UNIT], (0, 0), (1, 0), lambda s: (0, 0, 0),
        (0, 1, INF), least_time, steps, "rk4",
    )


def zermelo(steps=50):
    """Bryson and Ho (1975): a ship crosses a current that grows sideways. Published: 5.46."""
    return transcribe(
        lambda x, y, q: (ca.cos(q) - y, ca.sin(q)), [FREE, FREE, (-2 * PI, 2 * PI)],
        (3.66, -1.86), (0, 0), between((3.66, -1.86, 2), (0, 0, 2)), (0, 4, INF), least_time, steps,
    )


def two_link_arm(steps=40):
    """Luus (2000), after Weinreb and Bryson: a planar arm with bounded torques. Published: 2.98."""

    def rhs(a, b, elbow, shoulder, u, w):
        s, c = ca.sin(elbow), ca.cos(elbow)
        inertia = 31 / 36 + 9 / 4 * s**2
        first = s * (9 / 4 * c * a**2 + 2 * b**2) + 4 / 3 * (u - w) - 3 / 2 * c * w
        second = s * (7 / 2 * a**2 + 9 / 4 * c * b**2) - 7 / 3 * w + 3 / 2 * c * (u - w)
        return first / inertia, -second / inertia, b - a, a

    return transcribe(
        rhs, 4 * [FREE] + 2 * [UNIT], (0, 0, 0.5, 0), (0, 0, 0.5, 0.522),
        lambda s: (0, 0, 0.5, 0.522 * s, 0, 0), (0, 3, INF), least_time, steps,
    )


def quadrotor(steps=40):
    """After Hehn, Ritz and D'Andrea (2012): 5 m sideways and 5 m up, from hover to hover."""
    return transcribe(
        lambda x, z, vx, vz, q, thrust, rate: (
            vx, vz, thrust * ca.sin(q), thrust * ca.cos(q) - 9.81, rate,
        ),
        5 * [FREE] + [(1, 20), (-10, 10)], (0, 0, 0, 0, 0), (5, 5, 0, 0, 0),
        lambda s: (5 * s, 5 * s, 0, 0, 0, 9.81, 0), (0, 3, INF), least_time, steps, "rk4",
    )


def dielectrophoresis(steps=60):
    """Chang, Petit and Rouchon (2006): move a particle by an electric field. Published: 7.8."""
    return transcribe(
        lambda x, y, u: (y * u - 0.75 * u**2, u - y), [FREE, FREE, UNIT], (1, 0), (2, None),
        lambda s: (1 + s, 1, 0.1), (0, 5, INF), least_time, steps, "rk4",
    )
