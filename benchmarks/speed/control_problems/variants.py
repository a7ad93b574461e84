"""The same problems as other people might have posed them."""

import inspect

import casadi as ca
import numpy as np


def as_published(problem):
    return problem()


def _regridded(problem, factor):
    return problem(round(factor * inspect.signature(problem).parameters["steps"].default))


def coarser(problem):
    return _regridded(problem, 0.6)


def finer(problem):
    return _regridded(problem, 3)


def from_zero(problem):
    nlp, arguments = problem()
    return nlp, arguments | {"x0": np.zeros(len(arguments["x0"]))}


def in_other_units(problem):
    """Each kind of variable, each kind of row and f get a factor from 0.01 to 1000."""
    nlp, arguments = problem()
    steps = inspect.signature(problem).parameters["steps"].default
    x, random = nlp["x"], np.random.default_rng(sum(problem.__name__.encode()))
    factors = 10 ** random.uniform(-2, 3, 32)
    per_node = x.numel() // (steps + 1)
    on_x = np.append(np.tile(factors[:per_node], steps + 1), factors[-1])
    on_g = np.full(nlp["g"].numel(), factors[-2])
    f, g = ca.substitute([nlp["f"], nlp["g"]], [x], [x / on_x])
    scaled = {
        name: value * (on_g if name[-1] == "g" else on_x) for name, value in arguments.items()
    }
    return {"x": x, "f": factors[-3] * f, "g": on_g * g}, scaled


def with_bounds_as_rows(problem):
    """As `Opti` hands them to a solver."""
    nlp, arguments = problem()
    bounded = np.flatnonzero(np.isfinite(arguments["lbx"]) | np.isfinite(arguments["ubx"]))
    g, free = ca.vertcat(nlp["g"], nlp["x"][bounded.tolist()]), np.full(nlp["x"].numel(), np.inf)
    rows = {f"{s}bg": np.append(arguments[f"{s}bg"], arguments[f"{s}bx"][bounded]) for s in "lu"}
    return nlp | {"g": g}, {"x0": arguments["x0"], "lbx": -free, "ubx": free, **rows}


VARIANTS = {
    each.__name__: each
    for each in (as_published, coarser, finer, from_zero, in_other_units, with_bounds_as_rows)
}
