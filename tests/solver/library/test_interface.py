"""What `nlpsol` accepts, refuses and returns."""

import math
import re
import runpy
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import fslp_rt
from fslp_rt import nlpsol
from fslp_rt.solver.library.settings import OPTION_TYPES, Settings
from tests.solver.library.support import V, X, Y, pendulum, solve

ROOT = Path(__file__).parents[3]
P = ca.SX.sym("p")
BOWL = {"x": V, "p": P, "f": (X - P) ** 2 + Y**2, "g": X + Y}


def test_importing_the_package_loads_no_solver():
    code = "import sys, fslp_rt; print(sorted({'casadi', 'highspy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    assert all(getattr(fslp_rt, name).__name__ == name for name in fslp_rt.__all__)
    assert not hasattr(fslp_rt, "nlpsolve")


@pytest.mark.parametrize(
    "lbx", [2, [2, 2], (2, 2), np.array([2, 2]), np.full((1, 2), 2.0), ca.DM([2, 2]), ca.DM(2)]
)
def test_any_kind_of_vector_will_do(lbx):
    result = nlpsol(BOWL)(p=1, lbx=lbx, lam_x0=0, lam_g0=[0])
    assert result.x.tolist() == [2, 2]
    assert result.lam_x == pytest.approx([-2, -4])
    assert (result.f, result.g.tolist()) == (5, [4])


def test_a_matrix_of_variables_is_read_by_columns():
    x = ca.MX.sym("x", 2, 2)
    result = nlpsol({"x": x, "f": ca.sumsqr(x - ca.DM([[1, 2], [3, 4]]))})()
    assert result.x == pytest.approx([1, 3, 2, 4], abs=1e-4)


def test_a_variable_that_does_not_matter_stays_put():
    assert solve((X - 1000) ** 2, x0=[0, 7]).x == pytest.approx([1000, 7])


def test_calls_are_independent_and_leave_their_arrays_alone():
    nlp, arguments = pendulum()
    solver, guess = nlpsol(nlp), arguments["x0"].copy()
    first = solver(**arguments)
    kept = first.x.copy()
    other = solver(**arguments | {"p": 0.5})
    again = solver(**arguments)
    assert other.f < first.f
    assert np.array_equal(first.x, kept) and np.array_equal(again.x, kept)
    assert again.stats.pivots == first.stats.pivots
    assert np.array_equal(arguments["x0"], guess)


def test_compiled_functions_give_the_same_solution():
    plain, compiled = (nlpsol(BOWL, {"compile": on})(p=3, ubg=1) for on in (False, True))
    assert compiled.status == "optimal"
    assert compiled.x == pytest.approx(plain.x)


def test_the_table_has_a_row_for_each_iteration(capsys):
    solve(X, X**2 + Y**2, x0=3, ubg=1)
    assert capsys.readouterr().out == ""
    result = solve(X, X**2 + Y**2, {"verbose": True}, x0=3, ubg=1)
    _header, *rows, verdict, message = capsys.readouterr().out.splitlines()
    restoring, total = result.stats.restoration_iterations, result.stats.iterations
    numbers = [f"{n}r" if n <= restoring else f"{n}" for n in range(1, total + 1)]
    assert [row.split()[0] for row in rows] == numbers
    assert verdict.startswith("optimal") and message == result.status.message


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"x0": [1, 2, 3]}, ValueError, "x0 has 3 entries, but the problem needs 2"),
        ({"x0": np.eye(2)}, ValueError, "x0 must be a vector of length 2, not of shape (2, 2)"),
        ({"x0": [0, math.nan]}, ValueError, "x0[1] is nan"),
        ({"x0": math.inf}, ValueError, "x0[0] is inf, but must be finite"),
        ({"x0": "1"}, TypeError, "x0 must be a number or a vector"),
        ({"x0": V}, TypeError, "x0 must be a number or a vector"),
        ({"lbg": [0, 0]}, ValueError, "lbg has 2 entries, but the problem needs 1"),
        ({"lbx": [0, 2], "ubx": 1}, ValueError, "lbx[1] = 2.0 is above ubx[1] = 1.0"),
        ({"lbg": 1, "ubg": 0}, ValueError, "crossed bounds: lbg[0]"),
        ({"lbx": math.inf}, ValueError, "lbx[0] is inf"),
        ({"p": None}, ValueError, "p is missing"),
        ({"p": [1, 2]}, ValueError, "p has 2 entries"),
        ({"lam_g0": [1, 2]}, ValueError, "lam_g0 has 2 entries"),
        ({"deadline": -1}, ValueError, "deadline must be zero or more"),
        ({"deadline": "soon"}, TypeError, "deadline must be a number"),
        ({"callback": 3}, TypeError, "callback must be a function"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=re.escape(words)):
        nlpsol(BOWL)(**{"p": 1} | arguments)


@pytest.mark.parametrize(
    ("problem", "error", "words"),
    [
        ("solver", TypeError, "must be a dict"),
        ({"f": X}, ValueError, "needs the key 'x'"),
        ({"x": V, "h": X}, ValueError, "unknown key 'h'"),
        ({"x": [1, 2]}, TypeError, "x must be a CasADi SX or MX symbol"),
        ({"x": 2 * V}, ValueError, "x must hold only symbols"),
        ({"x": V, "p": X}, ValueError, "appears twice"),
        ({"x": V, "f": V}, ValueError, "f must be a scalar"),
        ({"x": V, "f": X * P}, ValueError, "neither x nor p: p"),
        ({"x": V, "g": ca.MX.sym("m")}, TypeError, "g must be SX"),
    ],
)
def test_bad_problems_are_named(problem, error, words):
    with pytest.raises(error, match=re.escape(words)):
        nlpsol(problem)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"max_iter": 5}, ValueError, "did you mean 'max_iterations'?); valid are anderson, "),
        ({"preset": "fast"}, ValueError, "valid are default, paper"),
        ({"max_iterations": 2.5}, TypeError, "max_iterations must be a whole number"),
        ({"verbose": "yes"}, TypeError, "verbose must be True or False"),
        ({"feasibility_tol": 0}, ValueError, "feasibility_tol must be above zero"),
        ({"optimality_tol": math.nan}, ValueError, "optimality_tol must be zero or more"),
        ({"initial_radius": math.inf}, ValueError, "initial_radius must be finite"),
        ({"shrink_factor": 1}, ValueError, "shrink_factor must be below 1"),
        ({"initial_radius": 2, "max_radius": 1}, ValueError, "is above max_radius"),
        ({"trust_region_scale": [1, 0]}, ValueError, "trust_region_scale[1] is 0.0"),
        ({"trust_region_scale": math.inf}, ValueError, "leaves every variable out"),
    ],
)
def test_bad_options_are_named(options, error, words):
    with pytest.raises(error, match=re.escape(words)):
        nlpsol(BOWL, options)


def test_the_paper_preset_has_the_papers_parameters_and_no_later_idea():
    paper = Settings.from_options({"preset": "paper"})
    assert not (paper.anderson or paper.foresight)
    assert (paper.feasibility_tol, paper.optimality_tol) == (1e-7, 1e-8)
    assert (paper.initial_radius, paper.max_radius, paper.shrink_factor) == (1, 10, 0.25)
    assert (paper.watchdog_interval, paper.watchdog_contraction) == (5, 0.3)
    assert paper.max_feasibility_iterations == 50
    assert Settings.from_options({"preset": "paper", "anderson": True}).anderson


def test_the_manual_lists_every_option_status_and_statistic():
    manual = (ROOT / "docs/reference/nlpsol.md").read_text()
    described = (fslp_rt.Result, fslp_rt.Statistics, fslp_rt.Iteration)
    names = [*OPTION_TYPES, *fslp_rt.Status, *(f.name for kind in described for f in fields(kind))]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_small_example_finds_the_corner():
    result = runpy.run_path(str(ROOT / "examples" / "small_nlp.py"))["result"]
    assert result.x == pytest.approx([-0.2, 0.04], abs=1e-6)
    assert result.lam_g == pytest.approx([-0.2, -0.8], abs=1e-5)


def test_the_robot_example_stops_early_and_goes_on():
    names = runpy.run_path(str(ROOT / "examples" / "warehouse_robot.py"))
    early, final = names["early"], names["final"]
    assert (early.status, early.feasible, final.feasible) == ("stopped", True, True)
    straight_run = 6 / 1.5 + 1.5 / 0.8
    assert straight_run < final.f < early.f < 8
