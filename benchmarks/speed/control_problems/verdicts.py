"""Judges `nlpsol`'s results with CasADi and Ipopt alone."""

import casadi as ca
import numpy as np

SAME_VALUE = 1e-3
_STAY_NEAR = {
    "mu_init": 1e-8,
    "warm_start_init_point": "yes",
    **{f"warm_start_{name}_push": 1e-9 for name in ("bound", "slack_bound", "mult_bound")},
    **{f"warm_start_{name}_frac": 1e-9 for name in ("bound", "slack_bound")},
}


def ipopt(nlp, **options):
    quiet = {"print_time": False, "show_eval_warnings": False}
    options = {"print_level": 0, "sb": "yes", **options}
    return ca.nlpsol("peer", "ipopt", nlp, quiet | {"ipopt": options})


def is_same_value(ours, theirs):
    return abs(ours - theirs) <= SAME_VALUE * max(abs(theirs), SAME_VALUE)


def is_confirmed(nlp, arguments, result):
    """Started at the result, Ipopt converges and finds nothing better."""
    peer = ipopt(nlp, max_iter=300, **_STAY_NEAR)
    there = {"x0": result.x, "lam_x0": result["lam_x"], "lam_g0": result["lam_g"]}
    value = float(peer(**arguments | there)["f"])
    return peer.stats()["success"] and is_same_value(result.f, value)


def is_true(nlp, arguments, result, is_feasible_problem=True):
    """Whether all that the status claims is so."""
    x, g = nlp["x"], nlp["g"]
    slopes = ca.Function("check", [x], [g, ca.gradient(nlp["f"], x), ca.jacobian(g, x)])
    g, gradient, jacobian = slopes(result.x)
    values = np.append(result.x, g.full())
    lower, upper = (np.append(arguments[f"{s}bx"], arguments[f"{s}bg"]) for s in "lu")
    is_feasible = bool(np.maximum(lower - values, values - upper).max() <= 1.01e-8)
    if result.feasible != is_feasible:
        return False
    if result.status != "optimal":
        return result.status != "unbounded" and not (
            is_feasible_problem and result.status == "locally_infeasible"
        )
    residual = (gradient + jacobian.T @ result.lam_g + result.lam_x).full().ravel()
    terms = (ca.fabs(gradient) + ca.fabs(jacobian.T) @ np.abs(result.lam_g)).full().ravel()
    multipliers = np.append(result.lam_x, result.lam_g)
    room = np.where(multipliers > 0, upper - values, values - lower)[multipliers != 0]
    slack = np.abs(room * multipliers[multipliers != 0]).sum()
    is_stationary = (np.abs(residual) <= 1e-3 * np.maximum(terms, 1)).all()
    return is_feasible and is_stationary and slack <= 1e-4 * max(1, abs(result.f))
