"""Small problems, and checks that do not rely on the solver's own arithmetic."""

import casadi as ca
import numpy as np

from fslp_rt import nlpsol

V = ca.SX.sym("v", 2)
X, Y = ca.vertsplit(V)


def solve(f, g=(), options=None, **arguments):
    """A problem in X and Y."""
    return nlpsol({"x": V, "f": f, "g": g}, options)(**arguments)


def pendulum(n=12):
    """Swing a pendulum to rest at 1 rad in the least time. The guess is infeasible."""
    x, u, duration = ca.SX.sym("x", 2, n + 1), ca.SX.sym("u", 1, n), ca.SX.sym("T")
    target = ca.SX.sym("target")
    rate = ca.vertcat(x[1, :-1], u - ca.sin(x[0, :-1]))
    g = ca.veccat(x[:, :-1] + duration / n * rate - x[:, 1:], x[:, 0], x[0, -1] - target, x[1, -1])
    nlp = {"x": ca.veccat(x, u, duration), "p": target, "f": duration, "g": g}
    limit = np.r_[np.full(x.numel(), np.inf), np.full(n, 2.0)]
    guess = np.r_[np.zeros(len(limit)), 3.0]
    bounds = {"lbx": np.r_[-limit, 0.1], "ubx": np.r_[limit, 10], "lbg": 0, "ubg": 0}
    return nlp, {"x0": guess, "p": 1.0, **bounds}


def _evaluate(nlp, arguments, expression, x):
    p = nlp.get("p", type(nlp["x"])(0, 1))
    return ca.Function("check", [nlp["x"], p], [expression])(x, arguments.get("p", [])).full()


def violation(nlp, arguments, x):
    g = _evaluate(nlp, arguments, nlp["g"], x).ravel()
    worst = 0.0
    for name, values in (("x", x), ("g", g)):
        below = np.asarray(arguments.get(f"lb{name}", -np.inf)) - values
        above = values - np.asarray(arguments.get(f"ub{name}", np.inf))
        worst = max(worst, np.maximum(below, above).max(initial=0.0))
    return worst


def lagrangian_gradient(nlp, arguments, result):
    """Its largest entry, over the objective's largest slope if that exceeds 1."""
    gradient = _evaluate(nlp, arguments, ca.gradient(nlp["f"], nlp["x"]), result.x).ravel()
    jacobian = _evaluate(nlp, arguments, ca.jacobian(nlp["g"], nlp["x"]), result.x)
    residual = gradient + result.lam_g @ jacobian + result.lam_x
    return np.abs(residual).max() / max(1, np.abs(gradient).max())


class Ticks:
    """A clock that gains a second each time it is read."""

    def __init__(self):
        self.now = -1

    def __call__(self):
        self.now += 1
        return self.now
