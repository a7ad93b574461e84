import itertools
import math

import casadi as ca
import numpy as np
import pytest

from fslp_rt.native.functions import FallibleFunction, compile_functions


def buffered(function, compile):
    (function,), is_compiled = compile_functions([function], compile)
    assert is_compiled == compile
    return FallibleFunction(function)


@pytest.mark.parametrize("compile", [False, True])
def test_fmin_and_fmax_pass_over_a_nan_whether_compiled_or_not(compile):
    x = ca.SX.sym("x", 2)
    both = ca.vertcat(ca.fmin(x[0], x[1]), ca.fmax(x[0], x[1]))
    function = buffered(ca.Function("extremes", [x], [both]), compile)
    for pair in itertools.product([math.nan, -math.inf, 0.0, 2.0], repeat=2):
        function.inputs[0][:] = pair
        function.evaluate()
        np.testing.assert_array_equal(function.outputs[0], [np.fmin(*pair), np.fmax(*pair)])


@pytest.mark.parametrize("compile", [False, True])
def test_a_failure_leaves_no_earlier_output_behind(compile):
    x = ca.MX.sym("x")
    function = buffered(ca.Function("picky", [x], [2 * x.attachAssert(x > 0), x + 1]), compile)
    for value, expected in ((1, [2, 2]), (-1, [math.nan, math.nan]), (3, [6, 4])):
        function.inputs[0][:] = value
        function.evaluate()
        np.testing.assert_array_equal(np.concatenate(function.outputs), expected)
