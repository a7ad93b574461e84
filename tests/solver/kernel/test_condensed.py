"""The condensed LP and the least-distance iterations, against the plain method."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import read_moves
from fslp_rt.budget import Budget
from fslp_rt.control.planning import make_pilot
from fslp_rt.crane.layout import elimination
from fslp_rt.crane.problem import OPTIONS
from fslp_rt.crane.scene import rest_state
from fslp_rt.solver.fslp import Fslp
from fslp_rt.solver.kernel.condensed import CondensedProgram
from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds
from fslp_rt.solver.solution import Stats, Stop
from tests.control.rig import NOISE, Rig, scene

EXACT = replace(OPTIONS, optimality_tol=1e-5, foresight=0.0, projection=False, max_iterations=300)


def cold_instance(move):
    pilot, posed = make_pilot(scene()), []

    def solve(problem, instance, budget, radius):
        posed.extend([problem, instance])
        return problem.solve(instance, budget, radius)

    pilot.optimiser.solve = solve
    pilot.aim(move.target)
    pilot.improve(0.0, rest_state(move.start), Budget())
    return posed


@pytest.mark.parametrize("radius", [0.002, 0.05, 1.0])
@pytest.mark.parametrize("move", read_moves()[:4])
def test_the_condensed_lp_has_the_optimum_of_the_full_one(move, radius):
    problem, instance = cold_instance(move)
    nlp, w, bounds = problem.solver.nlp, instance.w, instance.bounds
    g = nlp.evaluate(w).g
    assert nlp.linearise(w)
    reach = np.where(instance.region.trusted, radius * instance.region.scale, np.inf)
    lower, upper = np.maximum(bounds.lbx - w, -reach), np.minimum(bounds.ubx - w, reach)
    box = Bounds(lower, upper, np.minimum(bounds.lbg - g, 0), np.maximum(bounds.ubg - g, 0))
    costs = []
    for lp in (
        SparseProgram(nlp, EXACT),
        CondensedProgram.build(nlp, EXACT, elimination(problem.shape)),
    ):
        lp.load(True, box)
        step = lp.solve(Budget(), Stats())
        rows = nlp.jacobian_times(step)
        assert max((box.lbg - rows).max(), (rows - box.ubg).max()) < 2e-6
        assert max((lower - step).max(), (step - upper).max()) < 2e-6
        costs.append(nlp.gradient @ step)
    assert costs[1] == pytest.approx(costs[0], abs=1e-4)


@pytest.mark.parametrize("move", read_moves()[:4])
def test_every_iterate_is_feasible_and_better_and_the_last_is_near_the_optimum(move):
    problem, instance = cold_instance(move)
    nlp, iterates = problem.solver.nlp, []
    solution = problem.solve(instance, Budget(), None, iterates.append)
    assert solution.stop == Stop.CONVERGED
    accepted = [iterate for iterate in iterates if iterate.accepted]
    assert (np.diff([nlp.evaluate(instance.w).f, *(each.f for each in accepted)]) < 0).all()
    assert all(nlp.evaluate(each.x).infeasibility(instance.bounds) <= 1e-5 for each in accepted)
    polished = Fslp(nlp, EXACT).solve(solution.x, instance.bounds, instance.region, Budget())
    assert solution.f - polished.f < 0.005 * polished.f


def test_warm_solves_keep_their_basis_and_stop_near_the_optimum():
    rig, stats, shortfalls = Rig(scene(plant=NOISE)), [], []

    def solve(problem, instance, budget, radius):
        solution = problem.solve(replace(instance, least_gain=0.0), budget, radius)
        stats.append(solution.stats)
        if len(stats) % 10 == 0:
            plain = Fslp(problem.solver.nlp, EXACT)
            polished = plain.solve(solution.x, instance.bounds, instance.region, Budget(), 0.03)
            shortfalls.append(solution.f - polished.f)
        return solution

    rig.controller.pilot.optimiser.solve = solve
    rig.run(1.8)
    cold, *warm = stats
    assert cold.pivots > 20
    assert np.mean([each.pivots for each in warm]) < cold.pivots / 5
    assert sum(each.cold_retries for each in stats) == 0
    assert np.median(shortfalls) < 1e-3
