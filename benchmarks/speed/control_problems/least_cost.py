"""Problems that minimise fuel, effort or an error, or maximise a yield or a range."""

import casadi as ca
import numpy as np

from benchmarks.speed.control_problems.transcription import (
    FREE,
    INF,
    PI,
    POSITIVE,
    UNIT,
    between,
    ending_with,
    fixed,
    integral,
    transcribe,
)


# fmt: off
def van_der_pol(steps=20):
    """CasADi's multiple shooting example: a quadratic cost, carried as a third state."""
    return transcribe(
        lambda a, b, c, u: ((1 - b**2) * a - b + u, a, a**2 + b**2 + u**2),
        [(-0.25, INF), FREE, FREE, UNIT], (0, 1, 0), (), lambda s: (0, 0, 0, 0),
        (10, 10, 10), lambda Z, T: Z[2, -1], steps, "rk4",
    )


def hang_glider(steps=50, duration=1.0):
    """COPS 3.0: the longest glide through a thermal, in SI units. Published: about -1250."""

    def rhs(x, y, vx, vy, lift):
        r = (x / 100 - 2.5) ** 2
        w = vy - 2.5 * (1 - r) * ca.exp(-r)
        k, drag = 0.5 * 1.13 * 14 / 100 * ca.sqrt(vx**2 + w**2), 0.034 + 0.069662 * lift**2
        return vx, vy, -k * (lift * w + drag * vx), k * (lift * vx - drag * w) - 9.81

    return transcribe(
        rhs, [POSITIVE, FREE, POSITIVE, FREE, (0, 1.4)],
        (0, 1000, 13.23, -1.288), (None, 900, 13.23, -1.288),
        lambda s: (13.23 * duration * s, 1000 - 100 * s, 13.23, -1.288, 0.7),
        (0, duration, INF), lambda Z, T: -Z[0, -1], steps,
    )


def cart_pole(steps=40):
    """Kelly (SIAM Review, 2017): swing a pole up with the least squared force."""

    def rhs(x, q, dx, dq, u):
        s, c = ca.sin(q), ca.cos(q)
        ddx = (u + 0.3 * s * (0.5 * dq**2 + 9.81 * c)) / (1 + 0.3 * s**2)
        return dx, dq, ddx, -(c * ddx + 9.81 * s) / 0.5

    return transcribe(
        rhs, [(-2, 2), FREE, FREE, FREE, (-20, 20)], (0, 0, 0, 0), (1, PI, 0, 0),
        lambda s: (s, PI * s, 0, 0, 0), (2, 2, 2),
        lambda Z, T: T / steps * ca.sumsqr(Z[4, :]), steps, "rk4",
    )


def goddard_rocket(steps=100):
    """COPS 3.0: the greatest height, with a singular arc. Published: -1.0128."""

    def rhs(h, v, m, thrust):
        drag = 310 * v**2 * ca.exp(-500 * (h - 1))
        return v, (thrust - drag) / m - 1 / h**2, -2 * thrust

    return transcribe(
        rhs, [(1, INF), POSITIVE, (0.6, 1), (0, 3.5)], (1, 0, 1), (None, None, 0.6),
        lambda s: (1, s * (1 - s), 1 - 0.4 * s, 1.75), (0, 1, INF), lambda Z, T: -Z[0, -1], steps,
    )


def catalyst_mixing(steps=100):
    """COPS 3.0: two catalysts along a tubular reactor. Published: -0.04806."""
    return transcribe(
        lambda a, b, u: (u * (10 * b - a), u * (a - 10 * b) - (1 - u) * b), [FREE, FREE, (0, 1)],
        (1, 0), (), lambda s: (1, 0, 0), fixed(1), lambda Z, T: Z[0, -1] + Z[1, -1] - 1, steps,
    )


def hanging_chain(steps=100):
    """COPS 3.0: the least energy of a chain of length 4. Published: 5.0685."""
    return transcribe(
        lambda y, length, u: (u, ca.sqrt(1 + u**2)), 3 * [FREE], (1, 0), (3, 4),
        lambda s: (8 * s * (s / 2 - 0.25) + 1, 4 * s, 8 * (s - 0.25)), fixed(1),
        integral(lambda y, length, u: y * ca.sqrt(1 + u**2)), steps,
    )


def bryson_denham(steps=60):
    """Bryson and Ho (1975): turn back before a wall at 1/9. Exact: 4."""
    return transcribe(
        lambda x, v, u: (v, u), [(-INF, 1 / 9), FREE, FREE], (0, 1), (0, -1), lambda s: (0, 0, 0),
        fixed(1), integral(lambda x, v, u: u**2 / 2), steps,
    )


def orbit_raising(steps=60):
    """Bryson and Ho (1975): the widest circular orbit under low thrust. Published: -1.525."""

    def rhs(r, u, v, m, q):
        push = 0.1405 / m
        return u, v**2 / r - 1 / r**2 + push * ca.sin(q), push * ca.cos(q) - u * v / r, -0.0749

    posed = transcribe(
        rhs, [(0.1, INF), *4 * [FREE]], (1, 0, 1, 1), (None, 0),
        between((1, 0, 1, 1, 0), (1.5, 0, 0.8, 0.75, 5)), fixed(3.32),
        lambda Z, T: -Z[0, -1], steps,
    )
    return ending_with(posed, 5, lambda r, u, v, m, q: [r * v**2 - 1])


def moon_lander(steps=60):
    """After Meditch (1964): a soft landing on the least fuel. Exact: 8.246."""
    return transcribe(
        lambda h, v, u: (v, u - 1.5), [POSITIVE, FREE, (0, 3)], (10, -2), (0, 0),
        between((10, -2, 0), (0, 0, 3)), (0, 4, INF), integral(lambda h, v, u: u), steps,
    )


def rayleigh(steps=60):
    """Maurer and Augustin (2001): a diode oscillator with a mixed constraint. Published: 44.8."""
    return transcribe(
        lambda a, b, u: (b, -a + b * (1.4 - 0.14 * b**2) + 4 * u), 3 * [FREE], (-5, -5), (),
        lambda s: (0, 0, 0), fixed(4.5), integral(lambda a, b, u: a**2 + u**2), steps,
        path=lambda a, b, u: u + a / 6,
    )


def hypersensitive(steps=100):
    """Rao and Mease (2000), on a horizon of 25: two boundary layers."""
    return transcribe(
        lambda x, u: (u - x**3,), [FREE, FREE], (1,), (1.5,), lambda s: (0, 0), fixed(25),
        integral(lambda x, u: x**2 + u**2), steps,
    )


def fishing(steps=60):
    """Sager (2005): bring predators and prey to a steady state. Published: 1.344."""
    return transcribe(
        lambda a, b, u: (a - a * b - 0.4 * a * u, a * b - b - 0.2 * b * u),
        [POSITIVE, POSITIVE, (0, 1)], (0.5, 0.7), (), lambda s: (0.5, 0.7, 0), fixed(12),
        integral(lambda a, b, u: (a - 1) ** 2 + (b - 1) ** 2), steps, "rk4",
    )


def batch_reactor(steps=50):
    """Ray (1981): the temperature, in kelvin, for the best yield. Published: -0.6108."""

    def rhs(a, b, heat):
        made, lost = 4000 * ca.exp(-2500 / heat) * a**2, 620000 * ca.exp(-5000 / heat) * b
        return -made, made - lost

    return transcribe(
        rhs, [(0, 1), (0, 1), (298, 398)], (1, 0), (), lambda s: (1, 0, 340), fixed(1),
        lambda Z, T: -Z[1, -1], steps, "rk4",
    )


def jacobson_lele(steps=50):
    """Jacobson and Lele (1969): a state constraint that moves with time. Published: 0.170."""
    return transcribe(
        lambda a, b, t, u: (b, u - b, 1), 4 * [FREE], (0, -1, 0), (), lambda s: (0, 0, s, 0),
        fixed(1), integral(lambda a, b, t, u: a**2 + b**2 + 0.005 * u**2), steps,
        path=lambda a, b, t, u: b + 0.5 - 8 * (t - 0.5) ** 2,
    )


def container_crane(steps=50):
    """Sakawa and Shindo (1982): the least sway from ship to truck. Published: 0.0052."""

    def rhs(x, rope, q, dx, drope, dq, u, w):
        swing = -(u + 27.0756 * q + 2 * drope * dq) / rope
        return dx, drope, dq, u + 17.2656 * q, w, swing

    first, last = (0, 22, 0, 0, -1, 0), (10, 14, 0, 2.5, 0, 0)
    return transcribe(
        rhs, [*3 * [FREE], (-2.5, 2.5), UNIT, FREE, (-2.83374, 2.83374), (-0.80865, 0.71265)],
        first, last, between((*first, 0, 0), (*last, 0, 0)), fixed(9),
        integral(lambda x, rope, q, dx, drope, dq, u, w: (q**2 + dq**2) / 2), steps,
    )


def free_flying_robot(steps=50):
    """Betts (2010), after Sakawa: dock with two pairs of thrusters. Published: 7.91."""

    def rhs(x, y, q, vx, vy, rate, a, b, c, d):
        push = a - b + c - d
        return vx, vy, rate, push * ca.cos(q), push * ca.sin(q), 0.2 * (a - b - c + d)

    first = (-10, -10, PI / 2, 0, 0, 0)
    return transcribe(
        rhs, 6 * [FREE] + 4 * [(0, 1)], first, np.zeros(6), between((*first, 0, 0, 0, 0), 10 * [0]),
        fixed(12), integral(lambda *z: sum(z[6:])), steps,
    )


def shuttle_reentry(steps=50):
    """Betts (2010): the greatest cross range, in feet and radians. Published: -0.5959."""

    def rhs(h, latitude, v, climb, heading, attack, bank):
        r, degrees = 20902900 + h, attack * 180 / PI
        force = 0.002378 * ca.exp(-h / 23800) * v**2 * 2690 / 2 / (203000 / 32.174)
        lift, g = force * (0.029244 * degrees - 0.20704), 0.14076539e17 / r**2
        drag = force * (0.07854 - 0.61592e-2 * degrees + 0.621408e-3 * degrees**2)
        level = ca.cos(climb)
        return (
            v * ca.sin(climb), v / r * level * ca.cos(heading), -drag - g * ca.sin(climb),
            lift / v * ca.cos(bank) + level * (v / r - g / v),
            lift / v * ca.sin(bank) / level + v / r * level * ca.sin(heading) * ca.tan(latitude),
        )

    first, last = (260000, 0, 25600, -PI / 180, PI / 2), (80000, None, 2500, -PI / 36, None)
    steep = (-1.55, 1.55)
    return transcribe(
        rhs, [POSITIVE, steep, (1, INF), steep, FREE, steep, (-1.55, PI / 180)], first, last,
        between((*first, 0.3, -0.8), (80000, 0, 2500, -PI / 36, PI / 2, 0.3, -0.8)),
        (0, 1000, INF), lambda Z, T: -Z[1, -1], steps,
    )
