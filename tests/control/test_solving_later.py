"""A plan that is on course is solved after the answer, and any other before it."""

import math
from dataclasses import replace

import pytest

from tests.control.rig import NOISE, Rig, scene

AMPLE = {"checkpoints": math.inf, "idle": math.inf}


def solved_before_the_answer(rig, seconds, **options):
    """For each period. Only a solve asks the budget more than once whether time is left."""
    found = []
    for _ in range(round(seconds / rig.period)):
        rig.step(**options)
        found.append(rig.budget.checkpoints > 1)
    return found


def test_with_idle_time_few_answers_wait_for_a_solve_and_the_move_is_as_quick():
    later, at_once = (
        Rig(scene(plant=NOISE, controller={"prepare": prepare})) for prepare in (True, False)
    )
    assert sum(solved_before_the_answer(later, 1.6, **AMPLE)) < 16
    assert all(solved_before_the_answer(at_once, 1.6, **AMPLE))
    verdicts = [rig.run_to_rest(**AMPLE) for rig in (later, at_once)]
    assert verdicts[0].arrival_time == pytest.approx(verdicts[1].arrival_time, rel=0.02)
    assert not verdicts[0].collided and later.broken_promises(every=5) == []


def test_without_idle_time_every_answer_has_its_solve():
    assert all(solved_before_the_answer(Rig(scene()), 1.6, idle=0))


def test_a_gust_is_answered_by_a_solve_as_soon_as_it_is_believed():
    rig = Rig(scene(plant={"gusts": [{"time": 1.01, "angle_vel": 0.1}]}))
    assert not any(solved_before_the_answer(rig, 1.0, **AMPLE)[-10:])
    assert any(solved_before_the_answer(rig, 0.08, **AMPLE))
    assert rig.run_to_rest(**AMPLE).arrived


def test_a_plan_that_seems_on_course_but_fails_its_check_is_solved_before_any_last_resort(
    monkeypatch,
):
    rig = Rig(scene())
    assert not solved_before_the_answer(rig, 1.0, **AMPLE)[-1]
    checker, breaches = rig.controller.planner.checker, iter([{"load_radius": 0.01}])
    real = checker.check
    monkeypatch.setattr(
        checker, "check", lambda *a, **k: replace(real(*a, **k), breaches=next(breaches, {}))
    )
    answer = rig.step(**AMPLE)
    assert rig.budget.checkpoints > 1
    assert answer.source == "optimised" and answer.trajectory.feasible
