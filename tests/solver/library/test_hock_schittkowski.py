import casadi as ca
import pytest

from benchmarks.speed.hock_schittkowski import reaches_optimum
from benchmarks.speed.hock_schittkowski_problems import PROBLEMS
from fslp_rt import nlpsol
from tests.solver.library.support import lagrangian_gradient, violation

# Its solution has no multipliers.
CUSP = 13


def solved(number):
    nlp, arguments = PROBLEMS[number].pose()
    return nlp, arguments, nlpsol(nlp, {"max_iterations": 400})(**arguments)


@pytest.mark.parametrize("number", sorted(PROBLEMS.keys() - {CUSP}))
def test_the_published_optimum_is_reached(number):
    nlp, arguments, result = solved(number)
    assert result.status == "optimal"
    assert reaches_optimum(PROBLEMS[number], result)
    assert violation(nlp, arguments, result.x) <= 1e-8
    assert lagrangian_gradient(nlp, arguments, result) < 1e-3


@pytest.mark.parametrize("second_order", [True, False])
def test_a_cusp_is_called_optimal_only_if_it_is_reached(second_order):
    nlp, arguments = PROBLEMS[CUSP].pose()
    result = nlpsol(nlp, {"second_order": second_order})(**arguments)
    assert result.status == ("optimal" if reaches_optimum(PROBLEMS[CUSP], result) else "stalled")
    assert result.feasible and violation(nlp, arguments, result.x) <= 1e-8


@pytest.mark.parametrize("number", [14, 71, 78])
def test_mx_gives_the_point_and_the_multipliers_that_ipopt_does(number):
    nlp, arguments = PROBLEMS[number].pose(ca.MX)
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    expected = ca.nlpsol("reference", "ipopt", nlp, quiet)(**arguments)
    result = nlpsol(nlp)(**arguments)
    for name in ("x", "lam_x", "lam_g"):
        assert getattr(result, name) == pytest.approx(expected[name].full().ravel(), abs=1e-3)


def test_restoration_follows_curved_and_badly_scaled_constraints():
    nlp, arguments = PROBLEMS[106].pose()
    result = nlpsol(nlp, {"max_iterations": 400})(**arguments | {"x0": 0})
    assert reaches_optimum(PROBLEMS[106], result)
