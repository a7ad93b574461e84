"""The sparse LP keeps its basis, and one fault does not outlast the solve that it hits."""

import subprocess
import sys

import highspy
import numpy as np
import pytest

from fslp_rt import nlpsol
from fslp_rt.budget import Budget
from fslp_rt.solver.library.arguments import read_problem
from fslp_rt.solver.lp.anchored import AnchoredProgram
from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stats
from fslp_rt.solver.work import finish
from tests.solver.library.support import V, X, Y, pendulum


def anchored(nlp, options):
    lp = AnchoredProgram(nlp, options, 1e-6)
    lp.choose(np.arange(nlp.variable_count) % 2 == 0)
    return lp


@pytest.fixture(params=[SparseProgram, anchored])
def lp_and_bounds(request):
    problem, arguments = pendulum()
    nlp = read_problem(problem, compile=False)
    nlp.set_parameters(np.ones(1))
    nlp.linearise(np.random.default_rng(0).uniform(0.5, 1.5, len(arguments["x0"])))
    reach, zeros = np.full(nlp.variable_count, 0.1), np.zeros(nlp.row_count)
    return request.param(nlp, Options()), Bounds(-reach, reach, zeros, zeros)


def load_and_solve(lp, bounds):
    stats = Stats()
    lp.load(True, bounds)
    return finish(lp.solve(stats, expect_feasible=True), Budget()), stats


def fail_runs(monkeypatch, failing):
    """Make HiGHS report an error after the runs with these numbers."""
    real, runs = highspy.Highs.getModelStatus, iter(range(10**9))

    def status(highs):
        return highspy.HighsModelStatus.kSolveError if next(runs) in failing else real(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", status)


def test_a_hot_start_is_really_kept(lp_and_bounds):
    lp, bounds = lp_and_bounds
    first, cold = load_and_solve(lp, bounds)
    again, hot = load_and_solve(lp, bounds)
    assert cold.pivots > 20 and hot.pivots == 0
    assert again == pytest.approx(first)

    shifted = Stats()
    lp.set_row_bounds(bounds.lbg + 1e-5, bounds.ubg + 1e-5)
    assert finish(lp.solve(shifted), Budget()) is not None
    assert shifted.pivots < cold.pivots / 2

    lp.forget()
    assert load_and_solve(lp, bounds)[1].pivots == cold.pivots


def test_a_failed_hot_start_is_retried_cold(lp_and_bounds, monkeypatch):
    lp, bounds = lp_and_bounds
    expected, _ = load_and_solve(lp, bounds)
    fail_runs(monkeypatch, {0})
    step, stats = load_and_solve(lp, bounds)
    assert stats.cold_retries == 1 and stats.pivots > 20
    assert step[-1] == pytest.approx(expected[-1])


def test_no_time_limit_creeps_up_on_a_long_lived_lp(lp_and_bounds):
    # HiGHS's limit counts all runs together, so any finite one would be met one day.
    lp, bounds = lp_and_bounds
    for _ in range(200):
        stats = Stats()
        lp.load(True, bounds)
        assert finish(lp.solve(stats), Budget(1.0, clock=lambda: 1.0 - 1e-9)) is not None
        assert stats.cold_retries == 0
    assert lp._highs.getOptionValue("time_limit")[1] == np.inf


def test_a_refused_lp_is_not_answered_with_the_one_before(lp_and_bounds):
    lp, bounds = lp_and_bounds
    load_and_solve(lp, bounds)
    lp.set_row_bounds(bounds.lbg + 1e30, bounds.ubg + 1e30)
    assert finish(lp.solve(Stats()), Budget()) is None
    assert load_and_solve(lp, bounds)[0] is not None


def test_an_anchored_variable_moves_least_from_the_last_solution():
    nlp = read_problem({"x": V, "f": -X, "g": Y - X}, compile=False)
    nlp.linearise(np.zeros(2))
    lp, high = AnchoredProgram(nlp, Options(), 1e-6), np.array([np.inf])
    lp.choose(np.array([False, True]))
    step, _ = load_and_solve(
        lp, Bounds(np.array([-1.0, -9]), np.array([1.0, 9]), np.zeros(1), high)
    )
    assert step.tolist() == [1, 1]
    assert lp.step_multipliers() == pytest.approx([1, 0], abs=1e-5)
    for lowest, y in ((-0.5, 1), (0.5, 1.5), (0, 1.5)):
        lp.set_row_bounds(np.array([lowest]), high)
        assert finish(lp.solve(Stats()), Budget()).tolist() == [1, y]


def test_one_failed_lp_at_any_moment_leaves_a_feasible_point_and_a_sound_solver(monkeypatch):
    nlp, arguments = pendulum(n=5)
    solver = nlpsol(nlp, {"second_order": False})
    normal = solver(**arguments)
    for run in range(normal.stats.lp_solves):
        with monkeypatch.context() as patch:
            fail_runs(patch, {run, run + 1})  # The cold retry too.
            hit = solver(**arguments)
        assert hit.feasible and hit.stats.cold_retries >= 1
        assert hit.status == "stalled" or hit.f == pytest.approx(normal.f)
        after = solver(**arguments | {"x0": None}, warm_start=True)
        assert after.status == "optimal" and after.f == pytest.approx(normal.f)


@pytest.mark.parametrize("method", ["evaluate", "linearise"])
@pytest.mark.parametrize("second_order", [False, True])
def test_one_nan_leaves_the_next_solve_normal(method, second_order, monkeypatch):
    nlp, arguments = pendulum(n=5)
    solver, real = nlpsol(nlp, {"second_order": second_order}), getattr(Nlp, method)
    normal = solver(**arguments)
    calls = {"evaluate": "constraint_evaluations", "linearise": "jacobian_evaluations"}
    statuses = set()
    for spoilt in range(0, getattr(normal.stats, calls[method]), 3):
        factors = iter([1.0] * spoilt + [np.nan])
        with monkeypatch.context() as patch:
            patch.setattr(Nlp, method, lambda self, x, f=factors: real(self, x * next(f, 1.0)))
            hit = solver(**arguments)
        statuses.add(hit.status)
        assert hit.status != "optimal" or hit.f == pytest.approx(normal.f)
        assert np.array_equal(solver(**arguments).x, normal.x)
    tries_a_bad_start_again = second_order and method == "evaluate"
    assert statuses == ({"optimal"} if tries_a_bad_start_again else {"optimal", "bad_evaluation"})


SHARED_SCHEDULER = """
import casadi as ca, highspy
from fslp_rt import nlpsol

def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.maximize(highs.addVariable(ub=3))
    print(highs.getObjectiveValue())

def ours():
    x = ca.SX.sym("x")
    print(nlpsol(dict(x=x, f=-x, g=2 * x), dict(preset="paper"))(ubg=6).x[0])

"""


@pytest.mark.parametrize("turns", ["theirs(); ours(); theirs()", "ours(); theirs(); ours()"])
def test_the_caller_may_use_highs_with_two_threads(turns):
    command = [sys.executable, "-c", SHARED_SCHEDULER + turns]
    assert subprocess.check_output(command, text=True).split() == ["3.0"] * 3
