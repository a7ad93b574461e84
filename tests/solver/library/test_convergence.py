"""The properties that the paper proves."""

import itertools

import numpy as np
import pytest

from benchmarks.paper import contraction, small_problem
from benchmarks.speed.hock_schittkowski_problems import PROBLEMS
from fslp_rt import nlpsol
from tests.solver.library.support import V, X, Y, pendulum, solve, violation


def last_errors(run, below):
    return [error for error, _ in itertools.groupby(run.errors) if error < below]


def test_a_determined_solution_is_reached_quadratically():
    run = small_problem.solve(small_problem.DETERMINED)
    errors = last_errors(run, below=0.3)
    assert run.result.status == "optimal"
    assert len(errors) >= 4 and errors[-1] < 1e-6
    # Newton's constant for w1^2 - 0.1 w1 - 0.06 is 2; the feasibility tolerance sets a floor.
    for before, after in itertools.pairwise(errors):
        assert after <= 2 * before**2 + 1e-6


@pytest.mark.parametrize("distance", [3e-2, 1e-2, 1e-3, 1e-4])
def test_one_iteration_squares_the_distance_to_a_determined_solution(distance):
    solution = np.array([-0.2, 0.04])
    options = {"preset": "paper", "max_iterations": 1, "feasibility_tol": 1e-9}
    start = solution + distance * np.array([1, 0.1])
    result = solve(Y, [Y - X**2, Y - 0.1 * X - 0.06], options, x0=start, lbg=0)
    assert np.linalg.norm(result.x - solution) <= 2 * distance**2


def test_an_underdetermined_solution_is_reached_only_linearly():
    run = small_problem.solve(small_problem.UNDERDETERMINED, 0.9)
    errors = last_errors(run, below=0.1)
    assert errors[-1] < 1e-3
    assert len(errors) >= 5
    assert errors[-1] > 100 * errors[-2] ** 2


def test_feasibility_iterations_contract_in_proportion_to_the_radius():
    # On the unit circle at (0.6, 0.8), a step r in x and -0.75 r in y tilts the tangent, so that
    # the old slope in y is wrong by 0.75 r / 0.8.
    circle = {"x": V, "f": -X, "g": X**2 + Y**2}
    free, one = np.full(2, np.inf), np.ones(1)
    arguments = {"x0": np.array([0.6, 0.8]), "p": [], "lbx": -free, "ubx": free}
    radii = [2.0**-k for k in range(4, 8)]
    runs = contraction.first_iteration(
        circle, arguments | {"lbg": one, "ubg": one}, np.ones(2), radii, feasibility_tol=1e-10
    )
    assert all(run.succeeded for run in runs)
    assert [run.rate / run.radius for run in runs] == pytest.approx([0.75 / 0.8] * 4, rel=0.1)
    projection_ratios = [run.projection_ratios[-1] / run.radius for run in runs]
    assert projection_ratios == pytest.approx([projection_ratios[-1]] * 4, rel=0.1)


@pytest.mark.parametrize(("preset", "tolerance"), [("default", 1e-8), ("paper", 1e-7)])
@pytest.mark.parametrize("pose", [pendulum, PROBLEMS[71].pose, PROBLEMS[100].pose])
def test_every_accepted_iterate_is_feasible_and_better_than_the_last(pose, preset, tolerance):
    nlp, arguments = pose()
    history = []
    result = nlpsol(nlp, {"preset": preset})(**arguments, callback=history.append)
    assert sum(step.accepted for step in history) >= 3
    assert all(violation(nlp, arguments, step.x) <= tolerance for step in history)
    for before, after in itertools.pairwise(history):
        assert after.f < before.f if after.accepted else np.array_equal(after.x, before.x)
    assert np.array_equal(result.x, history[-1].x)


def test_anderson_acceleration_saves_lps():
    nlp, arguments = PROBLEMS[6].pose()
    plain, accelerated = (
        nlpsol(nlp, {"anderson": on, "second_order": False})(**arguments) for on in (False, True)
    )
    assert accelerated.status == plain.status == "optimal"
    assert accelerated.stats.lp_solves < plain.stats.lp_solves
