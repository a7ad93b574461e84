"""Each status is given when it is true, and only then."""

import math

import casadi as ca
import numpy as np
import pytest

from fslp_rt import Status
from tests.solver.library.support import X, Y, solve

INF = math.inf
DISC = X**2 + Y**2


@pytest.mark.parametrize(
    ("f", "g", "arguments"),
    [
        (-X, [], {}),
        (-ca.exp(X), [], {}),
        (-ca.log(X), [], {"x0": 1, "lbx": 1}),
        (-Y + X**2, [], {"x0": [0.3, 0]}),
        (-X, 0.3 * X - 0.7 * Y, {"lbg": 0.1, "ubg": 0.1}),
        (-X, Y - X**2, {"lbg": 0}),
        (-Y, Y - X**2, {"x0": 1, "lbg": 0, "ubg": 0}),
        (-X, X * Y, {"x0": 1, "lbg": 1, "ubg": 1}),
        (-X, [], {"options": {"preset": "paper"}}),
        (-Y + X**2, [], {"options": {"trust_region_scale": [1, INF]}}),
    ],
)
def test_unbounded(f, g, arguments):
    result = solve(f, g, **arguments)
    assert result.status == "unbounded"
    assert result.feasible


@pytest.mark.parametrize(
    ("f", "g", "arguments", "x"),
    [
        (-X, [], {"ubx": 1e14}, 1e14),
        (-X, X, {"ubg": 1e14}, 1e14),
        (-X, DISC, {"ubg": 1e14}, 1e7),
        ((X - 1e13) ** 2, [], {}, 1e13),
        (X**2 - 2e9 * X, [], {}, 1e9),
        (-ca.exp(X), [], {"ubx": 100}, 100),
        ((X - 3) ** 2 + Y**2, [], {"options": {"trust_region_scale": [INF, 1]}}, 3),
    ],
)
def test_a_distant_minimum_or_an_unbounded_lp_is_not_unbounded(f, g, arguments, x):
    result = solve(f, g, **arguments)
    assert result.status in ("optimal", "stalled")
    assert result.x[0] == pytest.approx(x, rel=1e-4)


@pytest.mark.parametrize(
    ("g", "arguments", "violation"),
    [
        (DISC, {"ubg": -1, "x0": 3}, 1),
        (X + Y, {"lbg": 3, "ubx": 1}, 1),
        ([DISC, X + Y], {"lbg": [-INF, 3], "ubg": [1, INF]}, 3 - math.sqrt(2)),
        (1, {"ubg": 0}, 1),
    ],
)
def test_locally_infeasible_returns_the_least_violation(g, arguments, violation):
    result = solve(X, g, **arguments)
    assert result.status == "locally_infeasible"
    assert not result.feasible
    assert result.violation == pytest.approx(violation, abs=1e-4)


@pytest.mark.parametrize("g", [DISC, X * Y, 1e-8 * X], ids=["maximum", "saddle", "tiny slope"])
def test_a_flat_start_is_not_taken_for_infeasibility(g):
    result = solve(0, g, lbg=1, ubg=1)
    assert result.status == "optimal"
    assert result.g == pytest.approx([1], abs=1e-8)
    assert result.stats.restoration_iterations > 0


@pytest.mark.parametrize(
    ("f", "g", "x0", "feasible"),
    [(ca.log(X), X, -1, False), (X, ca.log(X), -1, False), (ca.sqrt(X), X, 0, True)],
    ids=["f", "g", "derivative"],
)
def test_bad_evaluation(f, g, x0, feasible):
    result = solve(f, g, x0=x0, ubg=5)
    assert (result.status, result.feasible) == ("bad_evaluation", feasible)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x0", [-1, 5], ids=["at the infeasible start", "at a trial point"])
def test_an_undefined_objective_elsewhere_does_no_harm(x0):
    result = solve(X - ca.log(X), X, {"initial_radius": 20}, x0=x0, lbg=0.5 if x0 < 0 else -INF)
    assert result.status == "optimal"
    assert result.x[0] == pytest.approx(1, abs=1e-3)


def test_a_tiny_radius_is_not_taken_for_convergence():
    tiny = {"initial_radius": 1e-10}
    assert solve(X + Y, DISC, tiny | {"preset": "paper"}, ubg=1).status == "stalled"
    refined = solve(X + Y, DISC, tiny, ubg=1)
    assert refined.status == "optimal"
    assert refined.f == pytest.approx(-math.sqrt(2))


@pytest.mark.parametrize(
    ("f", "g", "arguments"),
    [
        (2 * ca.fabs(X - Y) + X, [], {"x0": 1, "lbx": -1}),
        (ca.log(X), [], {"x0": 1, "lbx": 0}),
        (X, 1e18 * X, {"lbg": -1e18, "options": {"second_order": False}}),
    ],
    ids=["kink", "pole", "LP refused"],
)
def test_no_progress_short_of_a_minimum_is_stalled(f, g, arguments):
    result = solve(f, g, **arguments)
    assert (result.status, result.feasible) == ("stalled", True)
    assert result.lam_x is None and result.lam_g is None


def test_the_iteration_limit_covers_both_phases():
    def after(limit):
        return solve(X + Y, DISC, {"max_iterations": limit}, x0=[30, 0], ubg=1)

    restoring = after(1000).stats.restoration_iterations
    early, later = after(restoring - 1), after(restoring + 2)
    assert (early.status, early.feasible) == ("no_feasible_point_yet", False)
    assert (later.status, later.feasible) == ("iteration_limit", True)
    assert later.stats.iterations == restoring + 2


def test_the_callback_stops_the_solve_and_cannot_corrupt_it():
    def meddle(iteration):
        iteration.x[:] = np.nan
        return iteration.number == 3

    result = solve(X + Y, DISC, x0=[0.9, -0.4], ubg=1, callback=meddle)
    assert (result.status, result.stats.iterations) == ("stopped", 3)
    assert result.feasible and result.x.sum() == pytest.approx(result.f)


def test_every_status_has_its_own_message():
    assert len({status.message for status in Status}) == len(Status)
