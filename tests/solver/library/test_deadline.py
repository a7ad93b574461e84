"""A solve may be cut at any checkpoint, and taken up again."""

import numpy as np
import pytest

from fslp_rt import nlpsol
from fslp_rt.budget import Budget
from fslp_rt.solver.fslp import Fslp
from fslp_rt.solver.library.arguments import read_problem
from fslp_rt.solver.nlp import Bounds, Region
from fslp_rt.solver.options import Options
from fslp_rt.solver.solution import Stop
from tests.solver.library.support import Ticks, pendulum, violation


def test_every_cut_gives_a_true_status_and_later_cuts_are_no_worse():
    nlp, arguments = pendulum(n=6)
    solver = nlpsol(nlp, clock=Ticks())
    whole = solver(**arguments)
    results = [solver(**arguments, deadline=cut) for cut in range(int(whole.stats.seconds) + 1)]

    statuses = list(dict.fromkeys(result.status for result in results))
    assert statuses == ["no_feasible_point_yet", "feasible_at_deadline", "optimal"]
    for cut, result in enumerate(results):
        is_feasible = violation(nlp, arguments, result.x) <= 1e-8
        assert result.feasible == is_feasible == (result.status != "no_feasible_point_yet")
        # One reading finds the time up, and one more fills in `seconds`.
        assert result.stats.seconds <= cut + 2
    costs = [result.f for result in results if result.feasible]
    assert costs == sorted(costs, reverse=True)
    assert np.array_equal(results[-1].x, whole.x)


def test_the_deadline_is_checked_within_the_feasibility_iterations_and_the_lp():
    problem, arguments = pendulum(n=5)
    start = nlpsol(problem)(**arguments, callback=lambda _: True).x
    nlp = read_problem(problem, compile=False)
    nlp.set_parameters(np.ones(1))
    zeros = np.zeros(nlp.row_count)
    bounds = Bounds(arguments["lbx"], arguments["ubx"], zeros, zeros)
    region = Region(np.ones(len(start)), np.ones(len(start), dtype=bool))
    solver = Fslp(nlp, Options(pivots_per_checkpoint=2))

    def cut_at(checkpoint):
        solver.lp.forget()
        budget = Budget.replaying(checkpoint)
        return solver.solve(start, bounds, region, budget), budget.checkpoints

    whole, checkpoints = cut_at(None)
    cuts = [cut_at(checkpoint)[0] for checkpoint in range(checkpoints)]
    assert whole.stop == Stop.CONVERGED and whole.stats.feasibility_iterations > 5
    assert all(cut.stop == Stop.DEADLINE for cut in cuts)
    assert all(violation(problem, arguments, cut.x) <= 1e-7 for cut in cuts)
    for work, most in (("pivots", 2), ("lp_solves", 1), ("constraint_evaluations", 1)):
        assert np.diff([getattr(cut.stats, work) for cut in cuts]).max() == most


def test_short_slices_add_up_to_the_solution():
    nlp, arguments = pendulum()
    whole = nlpsol(nlp)(**arguments)
    solver = nlpsol(nlp, clock=Ticks())
    results = [solver(**arguments, deadline=20)]
    del arguments["x0"]
    while results[-1].status != "optimal" and len(results) < 50:
        results.append(solver(**arguments, deadline=20, warm_start=True))
    assert len(results) > 2 and results[-1].status == "optimal"
    assert results[-1].f == pytest.approx(whole.f)


def test_a_warm_start_follows_a_parameter_with_less_work():
    nlp, arguments = pendulum()
    solver = nlpsol(nlp)
    cold = solver(**arguments | {"p": 1.02})
    solver(**arguments)
    warm = solver(**arguments | {"p": 1.02, "x0": None}, warm_start=True)
    assert warm.status == "optimal" and warm.f == pytest.approx(cold.f)
    assert warm.stats.iterations < cold.stats.iterations / 2
    assert warm.stats.pivots < cold.stats.pivots / 2
