"""Other people's problems, judged by CasADi and Ipopt."""

import casadi as ca
import numpy as np
import pytest

from benchmarks.speed.control_problems import PROBLEMS, variants, verdicts
from fslp_rt import nlpsol
from tests.solver.library.support import Ticks, X, Y, solve, violation


def assert_solves(nlp, arguments, most_iterations=150):
    history = []
    result = nlpsol(nlp, {"max_iterations": most_iterations})(**arguments, callback=history.append)
    assert result.status == "optimal"
    assert verdicts.is_true(nlp, arguments, result)
    assert verdicts.is_confirmed(nlp, arguments, result)
    assert all(violation(nlp, arguments, each.x) <= 1e-8 for each in history[:5])
    assert [each.f for each in history] == sorted((each.f for each in history), reverse=True)
    return result


@pytest.mark.parametrize(
    ("name", "most_iterations"),
    [
        ("bicycle_round_obstacle", 30),
        ("van_der_pol", 15),
        ("hang_glider", 150),
        ("goddard_rocket", 30),
    ],
)
def test_default_options_solve_it(name, most_iterations):
    assert_solves(*PROBLEMS[name](), most_iterations)


@pytest.mark.parametrize("name", ["double_integrator", "zermelo", "brachistochrone"])
def test_a_free_final_time_is_found_from_zero(name):
    assert_solves(*variants.from_zero(PROBLEMS[name]))


@pytest.mark.parametrize("name", ["race_car", "cart_pole"])
def test_the_units_do_not_matter(name):
    assert_solves(*variants.in_other_units(PROBLEMS[name]), most_iterations=40)


@pytest.mark.parametrize("options", [{}, {"second_order": False}, {"preset": "paper"}])
@pytest.mark.parametrize("deadline", [0, 7])
def test_any_slice_of_time_makes_progress_and_none_is_lost(options, deadline):
    nlp, arguments = PROBLEMS["race_car"](12)
    whole = nlpsol(nlp, options)(**arguments)
    solver = nlpsol(nlp, options, clock=Ticks())
    results = [solver(**arguments, deadline=deadline)]
    while results[-1].status != whole.status and len(results) < 5000:
        results.append(solver(**arguments | {"x0": None}, deadline=deadline, warm_start=True))
    assert len(results) > 5 and whole.status == "optimal"
    assert np.array_equal(results[-1].x, whole.x)
    assert sum(each.stats.pivots for each in results) == whole.stats.pivots


def test_a_start_on_a_saddle_leaves_it():
    result = solve(X**2 + ca.cos(Y), lbx=-4, ubx=4)
    assert (result.status, result.f) == ("optimal", pytest.approx(-1))
