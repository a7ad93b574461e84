"""Case 95: each of these habits runs on Ipopt and on FSLP, with the same result."""

import copy
import json
import pickle

import casadi as ca
import numpy as np
import pytest

from fslp_rt import nlpsol, solve_opti

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}


def disc(kind=ca.SX):
    x, p = kind.sym("x", 2), kind.sym("p")
    return {"x": x, "p": p, "f": x[0] + p * x[1], "g": ca.sumsqr(x)}


def as_function(nlp):
    return ca.Function("nlp", nlp, ["x", "p"], ["f", "g"])


def both(problem, options=(), **arguments):
    """Ipopt's result and statistics, and then ours."""
    theirs = {name: value for name, value in dict(options).items() if "jit" not in name}
    solvers = (
        ca.nlpsol("s", "ipopt", problem, QUIET | theirs),
        nlpsol("s", "fslp", problem, opts=dict(options)),
    )
    arguments = {"x0": [3, 0], "p": 2, "ubg": 1} | arguments
    return [(solver(**arguments), solver.stats()) for solver in solvers]


def assert_alike(expected, result):
    assert sorted(result) == sorted(expected) and len(result) == len(expected)
    for name, value in result.items():
        assert value.full() == pytest.approx(expected[name].full(), abs=1e-4, nan_ok=True), name


def test_95_an_empty_dm_is_a_guess_that_is_not_given():
    empty = dict.fromkeys(("lam_x0", "lam_g0", "x0"), ca.DM())
    (expected, _), (result, _) = both(disc(), **empty)
    assert_alike(expected, result)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_95_the_problem_may_be_a_function(kind):
    (expected, _), (result, _) = both(as_function(disc(kind)))
    assert_alike(expected, result)


def test_95_a_function_of_other_arguments_is_refused_by_their_names():
    x = ca.SX.sym("x")
    with pytest.raises(ValueError, match="must map x, p to f, g; not i0 to o0"):
        nlpsol(ca.Function("f", [x], [x**2]))


@pytest.mark.parametrize(
    "options",
    [{"record_time": True}, {"calc_lam_p": False}, {"jit": True, "jit_options": {"flags": "-O1"}}],
)
def test_95_casadis_options_are_taken(options):
    (expected, _), (result, stats) = both(disc(), options)
    assert_alike(expected, result)
    assert stats["t_wall_total"] > 0 and stats["t_proc_total"] >= 0


def test_95_the_result_is_a_mapping():
    _, (result, _) = both(disc())
    assert result.get("x").shape == (2, 1) and result.get("y", 7) == 7
    assert [each.shape for each in result.values()] == [result[k].shape for k in result]


def test_95_the_statistics_have_a_unified_status_and_the_iterates():
    (_, expected), (result, stats) = both(disc())
    assert stats["unified_return_status"] == expected["unified_return_status"]
    history = stats["iterations"]
    assert len(history["obj"]) == len(history["inf_pr"]) == stats["iter_count"] + 1
    assert (history["obj"][0], history["inf_pr"][0]) == (3.0, 8.0)
    assert history["obj"][-1] == pytest.approx(expected["iterations"]["obj"][-1], abs=1e-6)
    assert history["inf_pr"][-1] <= 1e-8 and dict(history).keys() == {"obj", "inf_pr"}
    with pytest.raises(KeyError, match="obj and inf_pr"):
        history["mu"]
    for kept in (stats, copy.deepcopy(stats), pickle.loads(pickle.dumps(stats))):
        assert json.loads(json.dumps(kept))["iterations"] == result.stats.iterations


def test_95_a_solve_that_is_cut_short_is_limited_as_with_ipopt():
    peer = ca.nlpsol("s", "ipopt", disc(), QUIET | {"ipopt.max_iter": 1})
    solver = nlpsol("s", "fslp", disc(), {"fslp.max_iterations": 1})
    for each in (peer, solver):
        each(x0=[3, 0], p=2, ubg=1)
        assert each.stats()["unified_return_status"] == "SOLVER_RET_LIMITED"


def test_95_an_opti_solution_gives_the_parameters_that_it_was_solved_for():
    opti = ca.Opti()
    y, wanted = opti.variable(2), opti.parameter(2)
    opti.minimize(ca.sumsqr(y - wanted))
    opti.set_value(wanted, [2, 3])
    solution = solve_opti(opti)
    opti.set_value(wanted, [0, 0])
    opti.set_value(solution.value_parameters())
    np.testing.assert_allclose(opti.value(wanted), [2, 3])
