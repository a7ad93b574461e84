"""Problems from Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981).

Each is its mathematical statement, with the standard start and the published optimal value. The
set was fixed before any was solved, to cover bounds only, equalities, inequalities and both;
feasible and infeasible starts; and three that are known to be hard on first-order methods: 1 and
38 are curved valleys, and 13 has no multipliers at its solution. 106 is badly scaled.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
from casadi import cos, exp, log, sin

INF, ROOT2 = math.inf, math.sqrt(2)
Terms = Callable[..., list[ca.SX]]


@dataclass(frozen=True)
class Problem:
    """Minimise `f` with `equal == 0` and `above >= 0`."""

    start: Sequence[float]
    optimum: float
    f: Callable[..., ca.SX]
    equal: Terms = lambda *_: []
    above: Terms = lambda *_: []
    lower: float | Sequence[float] = -INF
    upper: float | Sequence[float] = INF

    def pose(self, kind: Any = ca.SX) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments of `nlpsol`, and of its solver."""
        x = kind.sym("x", len(self.start))
        f, equal, above = (terms(*ca.vertsplit(x)) for terms in (self.f, self.equal, self.above))
        nlp = {"x": x, "f": f, "g": ca.vertcat(kind(0, 1), *equal, *above)}
        ubg = [0] * len(equal) + [INF] * len(above)
        return nlp, {"x0": self.start, "lbx": self.lower, "ubx": self.upper, "lbg": 0, "ubg": ubg}


def _rosenbrock(a: ca.SX, b: ca.SX) -> ca.SX:
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


# fmt: off
PROBLEMS = {
    1: Problem((-2, 1), 0, _rosenbrock, lower=(-INF, -1.5)),
    5: Problem(
        (0, 0), -math.sqrt(3) / 2 - math.pi / 3,
        lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1,
        lower=(-1.5, -3), upper=(4, 3),
    ),
    6: Problem((-1.2, 1), 0, lambda a, b: (1 - a) ** 2, lambda a, b: [10 * (b - a**2)]),
    7: Problem(
        (2, 2), -math.sqrt(3), lambda a, b: log(1 + a**2) - b,
        lambda a, b: [(1 + a**2) ** 2 + b**2 - 4],
    ),
    9: Problem(
        (0, 0), -0.5, lambda a, b: sin(math.pi * a / 12) * cos(math.pi * b / 16),
        lambda a, b: [4 * a - 3 * b],
    ),
    10: Problem(
        (-10, 10), -1, lambda a, b: a - b, above=lambda a, b: [-3 * a**2 + 2 * a * b - b**2 + 1]
    ),
    11: Problem(
        (4.9, 0.1), -8.498464223, lambda a, b: (a - 5) ** 2 + b**2 - 25,
        above=lambda a, b: [b - a**2],
    ),
    12: Problem(
        (0, 0), -30, lambda a, b: a**2 / 2 + b**2 - a * b - 7 * a - 7 * b,
        above=lambda a, b: [25 - 4 * a**2 - b**2],
    ),
    13: Problem(
        (-2, -2), 1, lambda a, b: (a - 2) ** 2 + b**2, above=lambda a, b: [(1 - a) ** 3 - b],
        lower=0,
    ),
    14: Problem(
        (2, 2), 9 - 2.875 * math.sqrt(7), lambda a, b: (a - 2) ** 2 + (b - 1) ** 2,
        lambda a, b: [a - 2 * b + 1], lambda a, b: [1 - a**2 / 4 - b**2],
    ),
    15: Problem(
        (-2, 1), 306.5, _rosenbrock, above=lambda a, b: [a * b - 1, a + b**2], upper=(0.5, INF)
    ),
    18: Problem(
        (2, 2), 5, lambda a, b: a**2 / 100 + b**2,
        above=lambda a, b: [a * b - 25, a**2 + b**2 - 25], lower=(2, 0), upper=50,
    ),
    19: Problem(
        (20.1, 5.84), -6961.81381, lambda a, b: (a - 10) ** 3 + (b - 20) ** 3,
        above=lambda a, b: [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (a - 6) ** 2 - (b - 5) ** 2],
        lower=(13, 0), upper=100,
    ),
    23: Problem(
        (3, 1), 2, lambda a, b: a**2 + b**2,
        above=lambda a, b: [a + b - 1, a**2 + b**2 - 1, 9 * a**2 + b**2 - 9, a**2 - b, b**2 - a],
        lower=-50, upper=50,
    ),
    26: Problem(
        (-2.6, 2, 2), 0, lambda a, b, c: (a - b) ** 2 + (b - c) ** 4,
        lambda a, b, c: [(1 + b**2) * a + c**4 - 3],
    ),
    27: Problem(
        (2, 2, 2), 0.04, lambda a, b, c: (a - 1) ** 2 / 100 + (b - a**2) ** 2,
        lambda a, b, c: [a + c**2 + 1],
    ),
    29: Problem(
        (1, 1, 1), -16 * ROOT2, lambda a, b, c: -a * b * c,
        above=lambda a, b, c: [48 - a**2 - 2 * b**2 - 4 * c**2],
    ),
    34: Problem(
        (0, 1.05, 2.9), -math.log(math.log(10)), lambda a, b, c: -a,
        above=lambda a, b, c: [b - exp(a), c - exp(b)], lower=0, upper=(100, 100, 10),
    ),
    35: Problem(
        (0.5, 0.5, 0.5), 1 / 9,
        lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a**2 + 2 * b**2 + c**2 + 2 * a * (b + c),
        above=lambda a, b, c: [3 - a - b - 2 * c], lower=0,
    ),
    38: Problem(
        (-3, -1, -3, -1), 0,
        lambda a, b, c, d: _rosenbrock(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2
        + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1),
        lower=-10, upper=10,
    ),
    39: Problem(
        (2, 2, 2, 2), -1, lambda a, b, c, d: -a,
        lambda a, b, c, d: [b - a**3 - c**2, a**2 - b - d**2],
    ),
    40: Problem(
        (0.8, 0.8, 0.8, 0.8), -0.25, lambda a, b, c, d: -a * b * c * d,
        lambda a, b, c, d: [a**3 + b**2 - 1, a**2 * d - c, d**2 - b],
    ),
    43: Problem(
        (0, 0, 0, 0), -44,
        lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        above=lambda a, b, c, d: [
            8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
            10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
            5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d,
        ],
    ),
    60: Problem(
        (2, 2, 2), 0.03256820025, lambda a, b, c: (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 4,
        lambda a, b, c: [a * (1 + b**2) + c**4 - 4 - 3 * ROOT2], lower=-10, upper=10,
    ),
    63: Problem(
        (2, 2, 2), 961.7151721, lambda a, b, c: 1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c,
        lambda a, b, c: [8 * a + 14 * b + 7 * c - 56, a**2 + b**2 + c**2 - 25], lower=0,
    ),
    65: Problem(
        (-5, 5, 0), 0.9535288567,
        lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2,
        above=lambda a, b, c: [48 - a**2 - b**2 - c**2],
        lower=(-4.5, -4.5, -5), upper=(4.5, 4.5, 5),
    ),
    71: Problem(
        (1, 5, 5, 1), 17.0140173, lambda a, b, c, d: a * d * (a + b + c) + c,
        lambda a, b, c, d: [a**2 + b**2 + c**2 + d**2 - 40],
        lambda a, b, c, d: [a * b * c * d - 25], lower=1, upper=5,
    ),
    77: Problem(
        (2, 2, 2, 2, 2), 0.24150513,
        lambda a, b, c, d, e:
        (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6,
        lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 2 * ROOT2, b + c**4 * d**2 - 8 - ROOT2],
    ),
    78: Problem(
        (-2, 1.5, 2, -1, -1), -2.91970041, lambda a, b, c, d, e: a * b * c * d * e,
        lambda a, b, c, d, e:
        [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1],
    ),
    79: Problem(
        (2, 2, 2, 2, 2), 0.0787768209,
        lambda a, b, c, d, e:
        (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 4,
        lambda a, b, c, d, e:
        [a + b**2 + c**3 - 2 - 3 * ROOT2, b - c**2 + d + 2 - 2 * ROOT2, a * e - 2],
    ),
    100: Problem(
        (1, 2, 0, 4, 0, 1, 1), 680.6300573,
        lambda a, b, c, d, e, f, g: (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2
        + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g,
        above=lambda a, b, c, d, e, f, g: [
            127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
            282 - 7 * a - 3 * b - 10 * c**2 - d + e,
            196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
            -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
        ],
    ),
    # The book prints 7049.330923, which is not quite the minimum.
    106: Problem(
        (5000, 5000, 5000, 200, 350, 150, 225, 425), 7049.330923, lambda a, b, c, *_: a + b + c,
        above=lambda a, b, c, d, e, f, g, h: [
            1 - 0.0025 * (d + f), 1 - 0.0025 * (e + g - d), 1 - 0.01 * (h - e),
            a * f - 833.33252 * d - 100 * a + 83333.333,
            b * g - 1250 * e - b * d + 1250 * d,
            c * h - 1250000 - c * e + 2500 * e,
        ],
        lower=(100, 1000, 1000, 10, 10, 10, 10, 10), upper=(10000,) * 3 + (1000,) * 5,
    ),
}
# fmt: on
