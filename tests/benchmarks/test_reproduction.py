"""The paper's crane problem, and the script that redraws its figures."""

import numpy as np
import pytest

from benchmarks.paper import contraction, figures, instances
from benchmarks.paper.crane import A_TO_B, RECTANGLE, STATES, TWO_CORNERS, CraneProblem
from benchmarks.paper.solvers import FslpSolver, trust_region_scale
from tests.solver.library.support import violation

COLUMNS = (
    "start_cart,start_rope,end_cart,end_rope,"
    "fslp_T,fslp_outer,fslp_evals,fslp_outer_to_zero_slack,ipopt_T,ipopt_iters\n"
)


@pytest.mark.parametrize("corners", [TWO_CORNERS, RECTANGLE])
def test_the_first_guess_is_feasible_and_the_load_lags_the_cart(corners):
    problem = CraneProblem(corners)
    arguments = problem.arguments(A_TO_B)
    assert violation(problem.nlp, arguments, arguments["x0"]) < 1e-12
    assert arguments["x0"][STATES[1, 2]] < 0


def test_breaking_ties_by_least_movement_saves_outer_iterations():
    problem, move = CraneProblem(TWO_CORNERS, rk4_steps=4), instances.draw().moves[0]
    steady, jumping = FslpSolver(problem).solve(move), FslpSolver(problem, tie_break=0).solve(move)
    assert steady.converged and steady.has_zero_slack
    assert steady.iterations < 0.7 * jumping.iterations
    arguments = problem.arguments(move)
    assert all(violation(problem.nlp, arguments, step.x) <= 1e-7 for step in steady.history[::4])


def test_the_first_step_contracts_below_a_radius_between_a_half_and_a_quarter():
    problem = CraneProblem(TWO_CORNERS)
    half, quarter, small = contraction.first_iteration(
        problem.nlp, problem.arguments(A_TO_B), trust_region_scale(), [1 / 2, 1 / 4, 1 / 64]
    )
    assert not half.succeeded and quarter.succeeded and small.succeeded
    assert small.rate < quarter.rate / 8


def test_a_subset_of_ten_moves_has_every_start_and_every_end():
    moves = instances.draw().spread(10).moves
    assert len({move.start for move in moves}) == len({move.end for move in moves}) == 10
    assert np.max([move.start[0] for move in moves]) <= 0.02


def test_the_script_draws_and_sets_the_given_results_beside_its_own(tmp_path, capsys):
    made_up = tmp_path / "results.csv"
    made_up.write_text(COLUMNS + "-0.05,0.8,0.45,0.8,7.125,77,777,7,8.125,88\n")
    figures.main(["--published", str(made_up), "--only", "6", "--output", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| FSLP | 1 | 1 |" in printed and "| Ipopt | 1 | 1 |" in printed
    assert "| 77 | 77 | 7 | 777 | 0 | 7.125 | 7.125 |" in printed
    assert [path.name for path in tmp_path.glob("*.png")] == ["paper-6.png"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "lacks the columns start_cart"),
        (COLUMNS, "has no rows"),
        (COLUMNS + "1,2,x\n", "line 2"),
        (None, "No such file"),
    ],
)
def test_a_bad_results_file_is_named(text, words, tmp_path, capsys):
    path = tmp_path / "results.csv"
    if text is not None:
        path.write_text(text)
    with pytest.raises(SystemExit) as stop:
        figures.main(["--published", str(path), "--output", str(tmp_path)])
    assert stop.value.code == 2 and words in capsys.readouterr().err
