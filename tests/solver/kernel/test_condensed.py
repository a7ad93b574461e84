"""The condensed LP and the least-distance iterations, against the plain method."""

import itertools
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from benchmarks.common import read_moves
from fslp_rt.budget import Budget
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.kinds import rest_state
from fslp_rt.planning.problem import OPTIONS
from fslp_rt.solver.fslp import Fslp
from fslp_rt.solver.kernel.condensed import Elimination
from fslp_rt.solver.kernel.solver import KernelFslp
from fslp_rt.solver.lp.sparse import SparseProgram
from fslp_rt.solver.nlp import Bounds, Nlp, Region
from fslp_rt.solver.solution import Stats, Stop
from fslp_rt.solver.work import finish
from tests.control.rig import NOISE, Rig, scene

EXACT = replace(OPTIONS, optimality_tol=1e-5, foresight=0.0, max_iterations=300)


def cold_instance(move):
    planner, posed = make_planner(scene()), []

    def solve(problem, instance, budget, radius):
        posed.extend([problem, instance])
        return problem.solve(instance, budget, radius)

    planner.optimiser.solve = solve
    planner.aim(move.target)
    planner.improve(planner.ideal(0.0, rest_state(move.start)), Budget())
    return posed


@pytest.mark.parametrize("radius", [0.002, 0.05, 1.0])
@pytest.mark.parametrize("move", read_moves()[:4])
def test_the_condensed_lp_has_the_optimum_of_the_full_one(move, radius):
    problem, instance = cold_instance(move)
    nlp, w, bounds = problem.solver.nlp, instance.w, instance.bounds
    kernel = problem.solver
    kernel.options = replace(OPTIONS, optimality_tol=-1.0)
    for hands_over in (False, True):
        kernel.lp.forget()
        kernel.lp.state.most_pivots = 0 if hands_over else 1000
        kernel.begin(w, bounds, instance.region, Budget())
        assert kernel.pose(radius, relinearise=True)
        reach = np.where(instance.region.trusted, radius * instance.region.scale, np.inf)
        assert_optimal(nlp, w, bounds, reach, kernel.solve_lp())


def assert_optimal(nlp, w, bounds, reach, step):
    """By HiGHS, on the LP that is not condensed."""
    g, is_equality = nlp.evaluate(w).g, bounds.lbg == bounds.ubg
    assert nlp.linearise(w)
    lower, upper = np.maximum(bounds.lbx - w, -reach), np.minimum(bounds.ubx - w, reach)
    rows = (
        np.minimum(bounds.lbg - g, 0) * ~is_equality,
        np.maximum(bounds.ubg - g, 0) * ~is_equality,
    )
    reference, values = SparseProgram(nlp, EXACT), nlp.jacobian_times(step)
    reference.load(True, Bounds(lower, upper, *rows))
    assert max((rows[0] - values).max(), (values - rows[1]).max()) < 2e-6
    assert max((lower - step).max(), (step - upper).max()) < 2e-6
    best = finish(reference.solve(Stats()), Budget())
    assert nlp.gradient @ step == pytest.approx(nlp.gradient @ best, abs=1e-4)


def random_programs(seed, count=25):
    """A kernel, posed with linear programs that are degenerate, sparse and ill-scaled."""
    rng, (n, m, defined) = np.random.default_rng(seed), (14, 16, 4)
    x, matrix, cost = ca.SX.sym("x", n), ca.SX.sym("matrix", m, n), ca.SX.sym("cost", n)
    nlp = Nlp.from_expressions(x, ca.vertcat(ca.vec(matrix), cost), ca.dot(cost, x), matrix @ x)
    rows = np.arange(defined)
    kernel = KernelFslp.build(nlp, replace(OPTIONS, optimality_tol=-1.0), Elimination(rows, rows))
    for _ in range(count):
        entries = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 1))
        entries = entries * 10 ** rng.uniform(-1, 1, (m, 1))
        entries[:defined, :defined] = np.tril(entries[:defined, :defined] / 20, -1) + np.eye(
            defined
        )
        entries[-1] = entries[-2]
        costs = rng.integers(-2, 3, n) * (rng.random(n) < 0.6) * (np.arange(n) >= defined)
        nlp.set_parameters(np.append(entries.T, costs))
        sides = [rng.choice([0, 1e-9, 0.3, 1, np.inf], size) for size in (n, n, m, m)]
        sides[2][:defined] = sides[3][:defined] = 0
        bounds = Bounds(-sides[0], sides[1], -sides[2], sides[3])
        kernel.begin(np.zeros(n), bounds, Region(np.ones(n), np.arange(n) >= defined), Budget())
        assert kernel.pose(2.0, relinearise=True)
        yield kernel, bounds, np.where(np.arange(n) >= defined, 2.0, np.inf), entries, rng


@pytest.mark.parametrize("seed", range(8))
def test_the_simplex_agrees_with_highs_on_random_programs_from_any_kept_basis(seed):
    for kernel, bounds, reach, *_ in random_programs(seed):
        kernel.lp.solve_with_highs = None  # It must manage by itself.
        assert_optimal(kernel.nlp, np.zeros(len(reach)), bounds, reach, kernel.solve_lp())


@pytest.mark.parametrize("seed", range(8))
def test_the_nearest_point_is_feasible_and_no_other_lies_towards_the_wish(seed):
    for kernel, bounds, reach, entries, rng in random_programs(seed):
        nlp, is_column = kernel.nlp, np.isfinite(reach)
        nlp.gradient[:] = 0.0
        wish = rng.normal(size=len(reach))
        step = kernel.approach(wish)
        # A point of a convex set is the nearest if it is the LP's optimum in the wish's direction.
        nlp.set_parameters(np.append(entries.T, (step - wish) * is_column))
        assert_optimal(nlp, np.zeros(len(reach)), bounds, reach, step)


def test_a_compiled_function_that_fails_shortens_the_kernels_step():
    x = ca.MX.sym("x", 2)
    defined = (x[0] - x[1]).attachAssert(x[1] <= 0.6)
    nlp = Nlp.from_expressions(x, ca.MX.sym("p", 0), -x[1], defined)
    kernel = KernelFslp.build(nlp, EXACT, Elimination(np.arange(1), np.arange(1)))
    bounds = Bounds(-np.ones(2), np.ones(2), np.zeros(1), np.zeros(1))
    solution = kernel.solve(np.zeros(2), bounds, Region(np.ones(2), np.arange(2) > 0), Budget())
    assert 0.59 < solution.x[1] <= 0.6


def test_an_interrupt_at_a_checkpoint_comes_out_of_the_kernel():
    problem, instance = cold_instance(read_moves()[0])
    readings = itertools.count()

    def clock():
        if next(readings) == 5:
            raise KeyboardInterrupt
        return 0.0

    with pytest.raises(KeyboardInterrupt):
        problem.solve(instance, Budget(1.0, clock))
    assert problem.solve(instance, Budget()).stop == Stop.CONVERGED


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

    rig.controller.planner.optimiser.solve = solve
    rig.run(1.8)
    cold, *warm = stats
    assert cold.pivots > 20
    assert np.mean([each.pivots for each in warm]) < cold.pivots / 5
    assert sum(each.cold_retries for each in stats) == 0
    assert np.median(shortfalls) < 1e-3
