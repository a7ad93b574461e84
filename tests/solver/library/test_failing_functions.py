"""A function that fails shortens the step, and never passes for a result."""

import math

import casadi as ca
import pytest

from fslp_rt import nlpsol

U = ca.MX.sym("u")
BOTH_KINDS_OF_STEP = pytest.mark.parametrize("second_order", [True, False])


def maximise(g, most, upper, **options):
    return nlpsol({"x": U, "f": -U, "g": g}, options)(lbx=0, ubx=upper, ubg=most)


@BOTH_KINDS_OF_STEP
def test_a_singular_matrix_is_not_taken_for_the_last_good_value(second_order):
    first = ca.solve(ca.blockcat([[1, U], [U, 1]]), ca.DM([1, 0]))[0]
    result = maximise(first, 10, 1, second_order=second_order)
    assert result.status == "optimal"
    assert result.x == pytest.approx([math.sqrt(0.9)], abs=1e-6)


@BOTH_KINDS_OF_STEP
@pytest.mark.parametrize("compile", [False, True])
def test_a_rootfinder_that_fails_shortens_the_step(compile, second_order):
    z, u = ca.SX.sym("z"), ca.SX.sym("u")
    root = ca.rootfinder("root", "fast_newton", {"x": z, "p": u, "g": z**2 - (0.9 - u)})
    result = maximise(-root(1, U), -0.1, 1, compile=compile, second_order=second_order)
    assert result.status == "optimal"
    assert result.x == pytest.approx([0.89], abs=1e-6)


@BOTH_KINDS_OF_STEP
def test_an_integrator_that_raises_shortens_the_step(second_order):
    y, u = ca.SX.sym("y"), ca.SX.sym("u")
    exact = {"abstol": 1e-11, "reltol": 1e-11, "disable_internal_warnings": True}
    flow = ca.integrator("flow", "cvodes", {"x": y, "p": u, "ode": u * y**2}, 0, 1, exact)
    result = maximise(flow(x0=1, p=U)["xf"], 10, 2, second_order=second_order)
    assert result.status == "optimal"
    assert result.x == pytest.approx([0.9], abs=1e-6)


def test_a_start_that_cannot_be_evaluated_says_why(caplog):
    result = nlpsol({"x": U, "f": U.attachAssert(U > 1, "u is too small")})()
    assert (result.status, result.feasible) == ("bad_evaluation", False)
    assert "u is too small" in caplog.text


class Valley(ca.Callback):
    """Python code, with slopes by finite differences."""

    def __init__(self):
        super().__init__()
        self.construct("valley", {"enable_fd": True})

    def eval(self, arguments):
        return [ca.cosh(arguments[0] - 2)]


def test_a_python_callback_is_minimised():
    valley = Valley()
    result = nlpsol({"x": U, "f": valley(U)})()
    assert result.status == "optimal"
    assert result.x == pytest.approx([2], abs=1e-3)


def test_a_function_with_only_first_derivatives_is_minimised():
    x, f = ca.SX.sym("x"), ca.SX.sym("f")
    opaque = {"enable_forward": False, "enable_reverse": False, "never_inline": True}
    last = opaque | {"enable_jacobian": False}
    slope = ca.Function("jac_bowl", [x, f], [2 * (x - 2)], ["x", "out_f"], ["jac_f_x"], last)
    bowl = ca.Function(
        "bowl", [x], [(x - 2) ** 2], ["x"], ["f"], opaque | {"custom_jacobian": slope}
    )
    with pytest.raises(RuntimeError):
        ca.hessian(bowl(U), U)
    result = nlpsol({"x": U, "f": bowl(U), "g": U**3})(x0=3, ubg=1)
    assert result.status == "optimal"
    assert result.x == pytest.approx([1], abs=1e-6)
