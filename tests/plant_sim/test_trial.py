"""The trial's own bookkeeping, with a controller that only takes time."""

import numpy as np
import pytest

from fslp_rt.config import load_config
from plant_sim.plant import Plant
from plant_sim.trial import run_trial, time_allowed
from tests.plant_sim.support import IdleController, configured


def trial(controller, duration=1.0, on_answer=None, **sections):
    return run_trial(
        configured(**sections),
        clock=controller.clock,
        controller=controller,
        duration=duration,
        on_answer=on_answer,
    )


def test_every_period_is_answered_and_then_prepared():
    controller = IdleController(step_time=0.004, stop_reason="deadline", feasible=False)
    result = trial(controller)
    assert (result.periods, result.answers, controller.prepared) == (50, 50, 50)
    assert (result.solves, result.cut_short, result.infeasible) == (50, 50, 50)
    assert (result.overruns, result.late) == (0, 0)
    assert result.answer_ms == {"p50": 4.0, "p90": 4.0, "p99": 4.0, "max": 4.0}


def test_computing_time_adds_to_the_links_delay():
    assert trial(IdleController(step_time=0.003), plant={"delay_ms": 8}).late == 0
    assert trial(IdleController(step_time=0.005), plant={"delay_ms": 8}).late == 49


def test_a_busy_controller_skips_to_the_newest_state():
    controller = IdleController(step_time=0.047)
    result = trial(controller, duration=0.2)
    assert [measurement.seq for measurement in controller.seen] == [0, 2, 4, 7, 9]
    assert (result.overruns, result.solves) == (5, 0)


def test_reordered_states_are_never_answered():
    controller = IdleController()
    trial(controller, plant={"jitter_ms": 80})
    seen = [measurement.seq for measurement in controller.seen]
    assert seen == sorted(set(seen))
    assert 10 < len(seen) < 45


def test_a_trial_ends_a_swing_after_the_last_scripted_event():
    script = {"targets": [{"time": 3, "target": [0.001, -0.9]}], "repeat_every": 4}
    result = trial(IdleController(), duration=None, plant=script)
    assert result.arrived
    assert result.moves[0].started == pytest.approx(3.0)
    assert result.duration == pytest.approx(3 + 1.9, abs=0.03)


def test_a_move_that_never_arrives_times_out():
    move = {"start": [0.0, -0.1], "target": [0.1, -0.1]}
    result = trial(IdleController(), duration=None, move=move)
    assert (result.arrived, result.arrival_time) == (False, None)
    assert result.duration == time_allowed(configured(move=move))


def test_a_refused_target_leaves_the_present_move_in_place():
    script = {"targets": [{"time": 0.1, "target": [-0.05, -0.9]}]}
    result = trial(IdleController(), move={"target": [0.0, -0.9]}, plant=script)
    assert result.refusals == ("too far left",)
    assert [move.target for move in result.moves] == [(0.0, -0.9)]


def test_a_target_that_the_hook_gives_is_judged():
    controller = IdleController(step_time=0.002)
    times = []

    def hook(measurement, answer, answer_time):
        times.append(answer_time)
        if measurement.seq == 10:
            controller.move((0.3, -0.9))

    result = trial(controller, on_answer=hook)
    assert times == pytest.approx([0.002] * 50)
    assert (result.moves[-1].target, result.moves[-1].started) == ((0.3, -0.9), pytest.approx(0.2))
    assert not result.arrived


def test_a_dead_link_gives_a_result_too():
    result = trial(IdleController(), plant={"message_loss": 1})
    assert (result.answers, result.answer_ms, result.arrived) == (0, {}, False)


@pytest.mark.parametrize(("answer_ms", "late", "overruns"), [(9.5, 0, 0), (10.5, 5, 0), (12, 5, 5)])
def test_an_answer_is_late_from_the_deadline_on_as_in_the_service(answer_ms, late, overruns):
    controller = IdleController(step_time=answer_ms / 1e3)
    result = run_trial(configured(), clock=controller.clock, controller=controller, duration=0.1)
    assert (result.answers, result.answers_late, result.overruns) == (5, late, overruns)


def test_a_scripted_scene_reaches_the_controller_and_the_judge():
    scenes = (
        "plant.scenes=[{time=0.1, obstacles=[[[0.25,-2],[0.3,-2],[0.3,-0.7]]], load_radius=0.05}]"
    )
    result = run_trial(load_config(None, ["obstacles=[]", scenes]), clock=lambda: 0.0)
    assert result.arrived and not result.collided and 0.05 <= result.min_clearance < 0.06


def test_a_state_of_numpy_numbers_reaches_the_controller_as_it_does_over_the_wire():
    config, controller = configured(), IdleController()
    plant = Plant(config)
    plant.crane.state = tuple(np.array(plant.crane.state))
    result = run_trial(
        config, clock=controller.clock, controller=controller, duration=1.0, plant=plant
    )
    assert result.answers == 50
