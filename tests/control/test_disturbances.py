"""Wild measurements, gusts, noise, lag and a bad link."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.campaigns.campaign import FAULTS, run_scene
from fslp_rt.config import load_config
from fslp_rt.solver.lp.simplex import Simplex, Status
from plant_sim.audit import audit
from tests.control.rig import NOISE, A, B, Rig, scene, workshop

# (entry of the state, its limit, which way is out, how far is far)
LIMITS = {
    "cart low": (0, -0.1, -1, 0.3),
    "cart high": (0, 0.6, 1, 0.3),
    "rope short": (1, 0.3, -1, 0.15),
    "rope long": (1, 1.2, 1, 0.4),
    "angle": (2, 0.3, 1, 0.5),
    "cart speed": (3, 0.4, 1, 1.0),
    "rope speed": (4, -0.25, -1, 0.8),
}


@pytest.mark.parametrize("far", [False, True])
@pytest.mark.parametrize("name", LIMITS)
def test_a_crane_past_a_limit_comes_back_and_the_flag_is_honest(name, far):
    index, limit, outward, distance = LIMITS[name]
    state = [0.3, 0.8, 0.0, 0.0, 0.0, 0.0]
    state[index] = limit + outward * (distance if far else 1e-3)
    crane = {"rope_range": [0.3, 1.2], "max_angle": 0.3}
    rig = Rig(scene(obstacles=[], crane=crane), state)
    assert rig.run_to_rest(checkpoints=80).arrived
    assert "failed" not in {answer.stop_reason for answer in rig.answers}
    assert rig.answers[-1].trajectory.feasible
    early = [answer.trajectory for answer in rig.answers[:40]]
    for trajectory, breaches in zip(early, audit(rig.config, early, 0.004), strict=True):
        assert trajectory.feasible == (not breaches)
        assert trajectory.violation == pytest.approx(max(breaches.values(), default=0), abs=1e-3)


@pytest.mark.parametrize("target", [None, B])
@pytest.mark.parametrize("start", [(0.05, -0.9), (0.0205, -0.9), (0.15, -0.65)])
def test_a_load_inside_the_margin_leaves_it_without_going_deeper(start, target):
    rig = Rig(scene(start, target))
    depth = rig.plant.verdict().min_clearance
    first = rig.step()
    assert (first.mode, first.trajectory.violated) == ("recover", "load_radius")
    assert first.trajectory.violation == pytest.approx(0.08 - depth, abs=2e-4)
    rig.run(5.0)
    flags = [answer.trajectory.feasible for answer in rig.answers]
    assert flags == sorted(flags)
    assert flags[75]
    assert rig.plant.verdict().min_clearance > depth - 2e-4
    assert rig.answers[-1].mode == "hold"


@pytest.mark.parametrize("push", [-0.6, 0.6])
@pytest.mark.parametrize("time", [0.5, 1.0, 2.2, 3.0])
def test_after_a_gust_the_flag_stays_honest_and_the_load_arrives(time, push):
    rig = Rig(scene(plant={"gusts": [{"time": time, "angle_vel": push}]})).run(3.2, checkpoints=80)
    assert rig.run_to_rest(checkpoints=80).arrived
    assert rig.broken_promises(every=3) == []


@pytest.mark.parametrize("value", [math.nan, math.inf, None])
def test_one_unusable_number_in_a_measurement_is_ignored(value):
    rig = Rig(scene()).run(0.6)
    rig.step(edit=lambda m: replace(m, x=(*m.x[:2], value, *m.x[3:])))
    rig.assert_clean_arrival()


@pytest.mark.parametrize("supervised", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_any_measured_state_gets_a_finite_answer_and_the_crane_recovers(seed, supervised):
    rig = Rig(scene(supervisor={"enabled": supervised})).run(0.2)
    rng = np.random.default_rng(seed)
    for _ in range(6):
        wild = tuple(rng.normal(size=6) * rng.choice([0.3, 3, 100]))
        answer = rig.step(30, edit=lambda m, wild=wild: replace(m, x=wild), deliver=False)
        trajectory = answer.trajectory
        assert all(np.isfinite(each).all() for each in (trajectory.t, trajectory.x, trajectory.u))
        assert (np.diff(trajectory.t) > 0).all()
        assert np.abs(trajectory.u).max() <= 5.0
    if supervised:  # Six wild samples in a row are a failure.
        rig.run_to_trip()
        rig.controller.clear_trip()
        rig.move(B)
    assert rig.run_to_rest().arrived


def test_a_state_that_no_plan_can_bring_to_rest_releases_the_drives():
    """The hook is reported to rise so fast that the rope's length must pass zero."""
    rig = Rig(scene(supervisor={"enabled": False}))
    answer = rig.step(edit=lambda m: replace(m, x=(0.0, 0.9, 1.0, 0.0, -4.0, 0.0)))
    assert (answer.source, answer.mode) == ("release", "recover")
    assert not answer.trajectory.u.any() and not answer.trajectory.speed.any()


def test_after_one_failed_lp_the_next_period_is_normal(monkeypatch):
    def fail(*_):
        yield
        return Status.kSolveError

    rig = Rig(scene()).run(0.6)
    with monkeypatch.context() as patch:
        lp = rig.controller.planner.optimiser.problems[0].solver.lp
        lp.forget()
        patch.setattr(lp.state, "most_pivots", 0)
        patch.setattr(Simplex, "_run", fail)
        assert rig.step().stop_reason == "failed"
    assert rig.step().stop_reason == "converged"
    assert rig.assert_clean_arrival().arrival_time < 2.5


def test_after_one_nan_in_an_evaluation_the_next_period_is_normal(monkeypatch):
    rig = Rig(scene()).run(0.6)
    nlp = rig.controller.planner.optimiser.problems[0].solver.nlp
    set_parameters = nlp.set_parameters
    with monkeypatch.context() as patch:
        patch.setattr(nlp, "set_parameters", lambda p: set_parameters(p * math.nan))
        assert rig.step().stop_reason == "failed"
    assert rig.step().stop_reason == "converged"
    assert rig.assert_clean_arrival().arrival_time < 2.5


def test_lost_trajectories_do_not_spoil_the_predicted_start():
    rig, rng = Rig(scene()), np.random.default_rng(3)
    for period in range(150):
        if period == 50:
            rig.move(A)
        rig.step(deliver=period not in (0, 50, 51) and rng.random() > 0.3)
    rig.assert_clean_arrival()


@pytest.mark.parametrize(
    "sections",
    [
        {"plant": {"delay_ms": 30}},
        {
            "plant": {"delay_ms": 30, "report_trajectory_seq": False},
            "controller": {"commit_ms": 60},
        },
        {"plant": {"delay_ms": 5, "jitter_ms": 30, "message_loss": 0.1}},
        {"plant": {"message_loss": 0.2, "report_trajectory_seq": False}},
        {"plant": {**NOISE, "positions_only": True, "drive_lag_ms": 20}},
        {"plant": {key: 4 * value for key, value in NOISE.items()}},
        {
            "plant": {"damping": 0.05, "rope_offset": 0.003},
            "controller": {"clearance_reserve": 0.005},
        },
    ],
    ids=["late", "late, unreported", "jitter", "lost, unreported", "lag", "loud", "wrong model"],
)
def test_the_load_arrives_clear_of_the_obstacle(sections):
    rig = Rig(scene(**sections))
    verdict = rig.run_to_rest(checkpoints=80)
    assert verdict.arrived
    assert not verdict.collided
    assert rig.broken_promises(every=5) == []


def test_the_estimator_finds_the_speeds_from_positions():
    rig = Rig(scene(plant={**NOISE, "positions_only": True, "drive_lag_ms": 20})).run(0.6)
    errors = []
    for _ in range(80):
        truth = rig.state
        errors.append(rig.step().estimate - truth)
    rms = np.sqrt(np.mean(np.square(errors), axis=0))
    # Differencing the positions would be off by 0.035 m/s and 0.07 rad/s.
    assert (rms < [0.0005, 0.0005, 0.001, 0.005, 0.005, 0.015]).all()


@pytest.mark.parametrize("seed", [2, 10])
@pytest.mark.long
def test_a_campaign_scene_passes(seed):
    outcome = run_scene(load_config(None, FAULTS), seed)
    assert not outcome.failed
    assert outcome.answers > 50


def test_a_crane_that_is_pushed_far_off_its_target_makes_a_new_move():
    # The supervisor would take a cart that leaps half a metre for a slipped encoder.
    rig = Rig(scene(B, B, [], supervisor={"enabled": False})).run(1.0)
    rig.plant.crane.state = (0.0, *rig.plant.crane.state[1:])
    rig.run(2.0)
    assert "move" in {answer.mode for answer in rig.answers}
    assert rig.payload == pytest.approx(B, abs=0.005)


def test_a_plant_clock_in_unix_time_is_precise_enough():
    rig = Rig(scene(), clock_origin=3.9e9)
    assert rig.assert_clean_arrival().arrival_time < 2.5
    assert all((np.diff(answer.trajectory.t) > 0).all() for answer in rig.answers)


@pytest.mark.parametrize("jogged", [False, True])
def test_a_sway_that_saturates_the_drive_is_damped_and_not_fed(jogged):
    config = workshop(start=(9, -7), target=None, obstacles=[], solver={"max_iterations": 0})
    rig = Rig(config, state=[9, 7, 0.095, 0, 0, 0])
    for count in range(500):
        rig.step()
        if jogged and count < 100:
            rig.controller.jog((0.05, 0.0))
        assert abs(rig.state[2]) <= 0.1
    assert rig.answers[-1].at_rest and rig.broken_promises(every=10, step=0.02) == []
