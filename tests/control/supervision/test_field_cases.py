"""Cranes and plants unlike the laboratory's: field cases 62 to 65, and 74."""

import pytest

from benchmarks.campaigns.false_trips import run_flawed
from tests.control.rig import ENCODERS, NOISE, A, B, Rig, scene, wall, workshop

DESK = {"cart_range": [0, 0.5], "rope_range": [0.05, 0.3], "load_radius": 0.02}


def test_62_a_quick_hoist_whose_position_freezes_trips_before_the_wall():
    crane = {"cart_range": [0, 40], "rope_range": [3, 30], "max_angle": 0.2, "load_radius": 1.0}
    crane |= {"max_cart_vel": 2, "max_cart_acc": 0.5, "max_rope_vel": 5, "max_rope_acc": 2.5}
    failure = {"kind": "frozen", "part": "rope", "reading": "position", "time": 1.0}
    sections = {"crane": crane, "controller": {"period_ms": 50, "deadline_ms": 25}}
    plant = NOISE | {"adapter": "speed", "failures": [failure]}
    rig = Rig(scene((10, -5), (10, -20), [wall(6, 14, -21.5, -31)], plant=plant, **sections))
    assert rig.run(1.3, checkpoints=40).answers[-1].trip
    trip = rig.run_to_trip(15.0)
    assert (trip.part, trip.cause) == ("rope", "frozen")
    assert rig.payload[1] > -12 and not rig.plant.verdict().collided


@pytest.mark.parametrize("crane", ["workshop", "desk"])
@pytest.mark.parametrize("seconds", [6, pytest.param(60, marks=pytest.mark.long)])
def test_63_a_healthy_crane_at_rest_does_not_trip(crane, seconds):
    if crane == "workshop":
        noise = {"position_noise": 0.005, "angle_noise": 0.0003}
        config = workshop((2, -4), None, [], plant=ENCODERS | noise, estimator=noise)
    else:
        config = scene((0.2, -0.3), None, [], crane=DESK, plant=NOISE)
    answers = Rig(config).run(seconds).answers
    assert max(max(each.trip_ratios.values()) for each in answers) < 0.5


@pytest.mark.parametrize("seed", [71324, 71024])
@pytest.mark.long
def test_64_a_slow_plant_that_integrates_and_does_not_report_keeps_its_limits(seed):
    outcome = run_flawed(seed)
    assert not outcome.trip and outcome.peak_setpoint <= 1.001


@pytest.mark.parametrize("ends", [(A, B), (B, A)])
def test_65_such_a_plant_arrives_within_its_limits_after_losing_three_trajectories(ends):
    rig = Rig(scene(*ends, plant={"report_trajectory_seq": False})).run(0.06, deliver=False)
    verdict = rig.run_to_rest(checkpoints=80)
    assert verdict.arrived and not verdict.collided
    assert verdict.peak_setpoint <= 1.001 and not verdict.violations


@pytest.mark.parametrize(("make", "seed"), [*((scene, seed) for seed in range(6)), (workshop, 0)])
def test_74_an_angle_that_is_late_and_not_declared_arrives_or_is_named_soon(make, seed):
    plant = NOISE | {"adapter": "speed", "angle_delay_ms": 600, "seed": seed}
    rig = Rig(make(obstacles=[], plant=plant))
    soon = 5.0 if make is scene else 30.0
    while not ((answer := rig.step(checkpoints=40)).trip or answer.arrived):
        assert rig.plant.t < soon
    assert answer.arrived or (answer.trip.cause == "late" and "angle_delay_ms" in answer.trip.text)


@pytest.mark.parametrize("time", [3.0, 9.0])
def test_a_noisy_angle_that_freezes_trips_within_a_second_however_little_it_swings(time):
    failure = {"kind": "frozen", "part": "angle", "time": time}
    rig = Rig(workshop(target=None, plant=ENCODERS | {"adapter": "speed", "failures": [failure]}))
    assert rig.run(time).answers[-1].trip is None
    trip = rig.run(1.0).answers[-1].trip
    assert (trip.part, trip.cause) == ("angle", "frozen")


@pytest.mark.parametrize("push", [-0.04, 0.04])
def test_a_gust_is_not_put_down_to_a_cart_that_has_not_been_seen_to_set_off(push):
    """Until then the filter doubts what the drives were asked for, which would explain a swing."""
    sensors = NOISE | {"angle_vel_noise": 3e-5}
    plant = sensors | {"report_trajectory_seq": False, "drive_lag_ms": 200}
    plant["gusts"] = [{"time": 0.07, "angle_vel": push}]
    rig = Rig(workshop(crane={"max_cart_acc": 2.0}, plant=plant, estimator=sensors))
    for _ in range(20):
        answer = rig.step(checkpoints=40)
        assert answer.trip is None and abs(answer.estimate[2] - rig.state[2]) < 0.03
