"""Whenever the deadline falls, the trajectory is one the crane can execute."""

import math

import numpy as np
import pytest

from benchmarks.common import read_moves
from fslp_rt.control.offline import plan_move
from plant_sim.audit import audit
from tests.control.rig import A, B, Rig, scene


def cut_everywhere(period, before):
    """Run up to `period` with `before` checkpoints each, then cut that period at every point."""
    config, published = scene(), []
    for cut in range(1000):
        rig = Rig(config)
        for _ in range(period):
            rig.step(before)
        rig.step(cut)
        was_cut = rig.budget.cut_at is not None
        rig.step(0)
        published += [answer.trajectory for answer in rig.answers[-2:]]
        assert max(rig.start_errors) < 1e-5
        if not was_cut:
            assert cut > 1
            return config, published
    raise AssertionError("the solve never finished")


@pytest.mark.parametrize(
    ("period", "before"),
    [(0, 0), (1, 0), (1, 9), (2, 0), (2, 9), (3, 9), (1, math.inf), (31, math.inf), (64, 12)],
)
def test_a_solve_cut_at_any_point_keeps_the_promise(period, before):
    config, published = cut_everywhere(period, before)
    assert all(trajectory.feasible for trajectory in published)
    assert not any(audit(config, published))


def test_solves_cut_at_random_keep_the_promise_to_the_end():
    rig, rng = Rig(scene()), np.random.default_rng(1)
    for _ in range(180):
        rig.step(rng.integers(0, 12), idle=rng.integers(0, 12))
    rig.assert_clean_arrival(every=1)


def test_a_deadline_shorter_than_one_iteration_shifts_the_previous_trajectory():
    rig = Rig(scene()).run(0.4)
    before = rig.answers[-1].trajectory
    answer = rig.step(0)
    assert (answer.iterations, answer.stop_reason) == (0, "deadline")
    assert answer.trajectory.t[-1] == pytest.approx(before.t[-1])
    assert answer.trajectory.x[-1] == pytest.approx(before.x[-1], abs=1e-5)
    rig.assert_clean_arrival(checkpoints=0)


def test_the_crane_arrives_without_any_time_to_solve():
    Rig(scene()).assert_clean_arrival(checkpoints=0)


def test_idle_time_makes_up_for_a_short_deadline():
    unprepared = Rig(scene()).run_to_rest(checkpoints=0).arrival_time
    prepared = Rig(scene()).assert_clean_arrival(checkpoints=0, idle=60).arrival_time
    assert prepared < 1.06 * 2.3844 < unprepared


def test_a_plant_that_hears_nothing_more_finishes_the_move():
    rig = Rig(scene()).run(0.3)
    rig.plant.advance(6.0)
    verdict = rig.plant.verdict()
    assert verdict.arrived
    assert not verdict.collided


def test_all_reference_moves_are_planned_near_their_best_times():
    moves = read_moves()
    plans = [plan_move(move.within(scene())).trajectory for move in moves]
    assert all(plan.feasible and plan.reaches_target for plan in plans)
    assert not any(audit(scene(), plans))
    for move, plan in zip(moves, plans, strict=True):
        assert plan.x[0] == pytest.approx([move.start[0], -move.start[1], 0, 0, 0, 0])
        assert plan.x[-1, :2] == pytest.approx([move.target[0], -move.target[1]], abs=1e-3)
    assert np.median([p.t[-1] / m.best_time for m, p in zip(moves, plans, strict=True)]) <= 1.06


@pytest.mark.parametrize("move", read_moves()[:4])
def test_the_closed_loop_arrives_near_the_best_time(move):
    verdict = Rig(move.within(scene())).assert_clean_arrival(checkpoints=45)
    assert verdict.arrival_time <= 1.03 * move.best_time


@pytest.mark.parametrize("reserve", [0.0, 0.02])
def test_the_configured_reserve_is_kept(reserve):
    settings = {"limit_reserve": 5 * reserve, "clearance_reserve": reserve}
    rig = Rig(scene(start=(-0.05, -0.9), controller=settings))
    assert rig.assert_clean_arrival().min_clearance >= 0.08 + reserve / 2
    speeds = np.concatenate([answer.trajectory.x[:, 3:5] for answer in rig.answers])
    assert (np.abs(speeds).max(axis=0) <= (1 - 5 * reserve) * np.array([0.4, 0.25]) + 1e-4).all()


def test_the_virtual_machine_keeps_the_promise_too():
    rig = Rig(scene(B, A, solver={"compile": False}, controller={"period_ms": 100}))
    assert not rig.controller.compiled
    assert rig.assert_clean_arrival().arrival_time < 3.0
