"""From an optimal control problem to an NLP and the arguments of its solver."""

import casadi as ca
import numpy as np

INF, PI = np.inf, np.pi


def transcribe(rhs, box, first, last, guess, horizon, cost, steps, rule="trapezoid", path=None):
    """A node is z = [states, controls]; the variables are the nodes in order, then the horizon.

    `box` has a (low, high) for each entry of z. `first` and `last` fix states (None: free).
    `guess(s)` is z at s in [0, 1]. `horizon` is (low, guess, high). `cost(Z, T)` takes one node
    per column. `path(z)` must be at most zero. "rk4" holds each control over its step.
    """
    nx, nodes, T = len(first), ca.SX.sym("z", len(box), steps + 1), ca.SX.sym("T")
    h = T / steps

    def slope(x, u):
        return ca.vertcat(*rhs(*ca.vertsplit(x), *ca.vertsplit(u)))

    gaps = []
    for k in range(steps):
        x, u, x1, u1 = nodes[:nx, k], nodes[nx:, k], nodes[:nx, k + 1], nodes[nx:, k + 1]
        a = slope(x, u)
        if rule == "rk4":
            b = slope(x + h / 2 * a, u)
            c = slope(x + h / 2 * b, u)
            gaps.append(x1 - x - h / 6 * (a + 2 * b + 2 * c + slope(x + h * c, u)))
        else:
            gaps.append(x1 - x - h / 2 * (a + slope(x1, u1)))
    limits = [path(*ca.vertsplit(z)) for z in ca.horzsplit(nodes)] if path else []
    g = ca.vertcat(*gaps, *limits)
    lbg = np.where(np.arange(g.numel()) < nx * steps, 0.0, -INF)

    start = np.array([guess(s) for s in np.linspace(0, 1, steps + 1)], dtype=float)
    low, high = (np.tile(side, (steps + 1, 1)) for side in np.array(box, dtype=float).T)
    for node, values in ((0, first), (-1, last)):
        for i, value in enumerate(values):
            if value is not None:
                low[node, i] = high[node, i] = value
    if rule == "rk4":  # The last node's control acts on nothing.
        low[-1, nx:] = high[-1, nx:] = start[-1, nx:]
    lbx, x0, ubx = (np.append(v, t) for v, t in zip((low, start, high), horizon, strict=True))
    nlp = {"x": ca.veccat(nodes, T), "f": cost(nodes, T), "g": g}
    return nlp, {"x0": x0, "lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": np.zeros(g.numel())}


FREE, POSITIVE, UNIT = (-INF, INF), (0, INF), (-1, 1)


def least_time(nodes, T):
    return T


def integral(integrand, plus=lambda last: 0):
    """A cost: the trapezoid rule on `integrand(*z)`, and a term of the last node."""

    def cost(nodes, T):
        values = [integrand(*ca.vertsplit(z)) for z in ca.horzsplit(nodes)]
        inner = sum(values) - (values[0] + values[-1]) / 2
        return T / (len(values) - 1) * inner + plus(nodes[:, -1])

    return cost


def fixed(duration):
    return duration, duration, duration


def between(first, last):
    return lambda s: (1 - s) * np.array(first) + s * np.array(last)


def ending_with(posed, size, rows):
    """Also asks that `rows(*z)` be zero at the last node, which has `size` entries."""
    nlp, arguments = posed
    more = ca.vertcat(*rows(*ca.vertsplit(nlp["x"][-1 - size : -1])))
    sides = {side: np.append(arguments[side], np.zeros(more.numel())) for side in ("lbg", "ubg")}
    return nlp | {"g": ca.vertcat(nlp["g"], more)}, arguments | sides
