"""What was written for CasADi's own solvers runs with few changes."""

import math

import casadi as ca
import numpy as np
import pytest

from fslp_rt import nlpsol, solve_opti
from tests.solver.library.support import V, X, Y, pendulum

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
DISC = {"x": V, "f": X + Y, "g": X**2 + Y**2}


def test_the_call_the_result_and_the_stats_are_like_ipopts():
    nlp, arguments = pendulum()
    peer, solver = (
        ca.nlpsol("s", "ipopt", nlp, QUIET),
        nlpsol("s", "fslp", nlp, {"print_time": False}),
    )
    expected, result = peer(**arguments), solver(**arguments)
    assert dict(result).keys() == expected.keys()
    for name, value in expected.items():
        assert isinstance(result[name], ca.DM) and result[name].shape == value.shape
        assert result[name].full() == pytest.approx(value.full(), abs=1e-4), name
    stats = solver.stats()
    assert (stats["success"], stats["return_status"]) == (True, "optimal")
    assert stats["iter_count"] == result.stats.iterations


@pytest.mark.parametrize("options", [{"fslp": {"max_iterations": 0}}, {"fslp.max_iterations": 0}])
def test_an_unfinished_solve_is_no_success_and_can_be_passed_on(options):
    solver = nlpsol("s", "fslp", DISC, options)
    result = solver(ubg=1)
    assert (solver.stats()["success"], solver.stats()["return_status"]) == (
        False,
        "iteration_limit",
    )
    again = nlpsol(DISC)(x0=result["x"], lam_x0=result["lam_x"], lam_g0=result["lam_g"], ubg=1)
    assert again.f == pytest.approx(-math.sqrt(2))


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="must be 'fslp', not 'ipopt'"):
        nlpsol("s", "ipopt", DISC)
    with pytest.raises(RuntimeError, match="before the first solve"):
        nlpsol(DISC).stats()
    with pytest.raises(KeyError, match="'y' is not among f, g, "):
        nlpsol(DISC)(ubg=1)["y"]
    with pytest.raises(RuntimeError, match="ended locally_infeasible"):
        nlpsol(DISC, {"error_on_fail": True})(ubg=-1)
    with pytest.raises(TypeError, match="Opti, not dict"):
        solve_opti(DISC)


def drive(steps=10):
    opti = ca.Opti()
    state, force, duration = opti.variable(2, steps + 1), opti.variable(1, steps), opti.variable()
    distance, unused = opti.parameter(), opti.variable()
    rates = ca.vertcat(state[1, :-1], force - state[1, :-1] ** 2)
    limit, arrival = opti.bounded(-1, force, 1), state[0, -1] >= distance
    opti.subject_to(state[:, 1:] == state[:, :-1] + duration / steps * rates)
    opti.subject_to([state[:, 0] == 0, state[1, -1] == 0, limit, arrival, duration >= 0.1])
    opti.minimize(duration)
    opti.set_value(distance, 1)
    opti.set_initial(duration, 2)
    opti.set_initial(unused, 7)
    duals = opti.dual(limit), opti.dual(arrival)
    return opti, distance, unused, [state, force, duration / distance, *duals, opti.f]


@pytest.mark.parametrize("options", [None, {"expand": True}])
def test_an_opti_problem_gives_the_values_and_duals_that_ipopt_does(options):
    opti, distance, unused, expressions = drive()
    ours = solve_opti(opti, options)
    opti.solver("ipopt", QUIET)
    theirs = opti.solve()
    assert ours.stats()["success"] and ours.result.status == "optimal"
    for each in expressions:
        assert np.shape(ours.value(each)) == np.shape(theirs.value(each))
        assert ours.value(each) == pytest.approx(theirs.value(each), abs=1e-4)
    opti.set_value(distance, 2)
    assert (ours.value(distance), ours.value(unused)) == (1, 7)


def test_an_opti_solution_starts_the_next_solve():
    opti, *_ = drive()
    first = solve_opti(opti)
    opti.set_initial(first.value_variables())
    second = solve_opti(opti)
    assert (
        second.result.stats.restoration_iterations == 0 < first.result.stats.restoration_iterations
    )
    assert second.result.f == pytest.approx(first.result.f)


def test_an_opti_problem_may_be_scaled_and_have_no_constraint():
    opti = ca.Opti()
    x = opti.variable()
    opti.set_linear_scale(x, 100, 5)
    opti.minimize((x - 300) ** 2)
    assert solve_opti(opti).value(x) == pytest.approx(300)


def test_an_opti_problem_of_another_kind_is_refused():
    whole, conic = ca.Opti(), ca.Opti("conic")
    count, matrix = whole.variable(), conic.variable(2, 2, "symmetric")
    whole.set_domain(count, "integer")
    whole.minimize((count - 0.4) ** 2)
    conic.minimize(ca.trace(matrix))
    conic.subject_to(matrix >= np.eye(2))
    for opti, words in ((whole, "integer variables"), (conic, "matrix inequality")):
        with pytest.raises(ValueError, match=words):
            solve_opti(opti)
