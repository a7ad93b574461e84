"""The drives are worked no more than they must be, and stand at the target."""

import math
from dataclasses import astuple

import numpy as np
import pytest

from benchmarks.cranes import CRANES
from fslp_rt.config import config_from_dict
from fslp_rt.control.offline import make_planner, plan_with
from fslp_rt.planning.problem import Problem
from fslp_rt.planning.relaxation import Relaxation
from tests.control.rig import ENCODERS, B, Rig, scene, workshop


def test_noise_adds_less_than_half_to_the_change_of_acceleration():
    quiet = Rig(workshop(plant={"adapter": "speed"})).assert_calm_arrival()
    noisy = Rig(workshop(plant={**ENCODERS, "adapter": "speed"})).assert_calm_arrival()
    assert noisy.acceleration_change <= 1.5 * quiet.acceleration_change


def test_a_plan_gives_up_a_trace_of_time_to_be_much_gentler(monkeypatch):
    def planned():
        trajectory = plan_with(make_planner(workshop()), workshop()).trajectory
        assert trajectory.feasible and trajectory.reaches_target
        return trajectory.t[-1], np.abs(np.diff(trajectory.u / [0.3, 0.2], axis=0)).sum()

    time, change = planned()
    monkeypatch.setattr(Problem, "ease", lambda self, instance, w, budget: w)
    best_time, raw_change = planned()
    assert time < 1.004 * best_time and change < 0.8 * raw_change


@pytest.mark.parametrize("after", [6.0, 8.0])
def test_stop_leaves_the_hoist_alone_and_goes_little_further_than_braking(after):
    rig = Rig(workshop((2.0, -7.0), (16.0, -7.0), [])).run(after)
    cart, rope, _, speed, rope_vel, _ = rig.state
    assert speed == pytest.approx(0.67, rel=0.05)
    rig.controller.stop()
    states = np.array([rig.step() and rig.state for _ in range(160)])
    assert np.abs(states[:, 1] - rope).max() < abs(rope_vel) * 0.5 + 1e-3
    # Braking in two halves, half a swing apart, is the usual stop without sway.
    assert states[:, 0].max() - cart < speed**2 / 0.6 + speed * math.pi * math.sqrt(7 / 9.81) / 2
    assert rig.answers[-1].at_rest


@pytest.mark.parametrize("adapter", ["speed", "acceleration"])
def test_a_dead_band_does_not_keep_the_load_from_a_near_target(adapter):
    yard = CRANES["yard"] | {"move": {"start": [20.0, -20.0], "target": [20.08, -20.04]}}
    rig = Rig(config_from_dict(yard | {"plant": {"dead_band": 0.03, "adapter": adapter}}))
    assert rig.assert_calm_arrival().placed_time < 9.0


@pytest.mark.parametrize("seed", range(4))
def test_a_crane_that_starts_at_its_target_does_not_answer_its_first_readings_noise(seed):
    noise = {"position_noise": 0.004, "velocity_noise": 0.015, "angle_vel_noise": 0.006}
    rig = Rig(scene(B, B, plant=noise | {"seed": seed}, estimator=noise)).run(1.0)
    assert rig.plant.verdict().driven_until == 0 and rig.answers[-1].arrived


def test_a_quick_hoist_lifts_no_higher_than_half_the_rope_that_the_move_needs():
    hoist = {"max_rope_vel": 4.0, "max_rope_acc": 4.0, "rope_range": [0.5, 9.0], "max_angle": 0.5}
    config = workshop(target=(4.0, -7.0), obstacles=[], crane=hoist | {"max_cart_acc": 3.0})
    trajectory = plan_with(make_planner(config), config).trajectory
    assert trajectory.reaches_target and 3.499 < trajectory.x[:, 1].min() < 3.8


def test_a_target_within_the_arrival_bounds_is_still_moved_to():
    rig = Rig(scene(B, (0.502, -0.9))).run(2.0)
    assert rig.payload[0] == pytest.approx(0.502, abs=2e-4)


@pytest.mark.parametrize(("distance", "wakes"), [(0.005, True), (0.02, False)])
def test_the_drives_wake_only_for_a_sway_beyond_the_configured_bounds(distance, wakes):
    plant = {"gusts": [{"time": 0.5, "angle_vel": 0.025}]}
    rig = Rig(scene(B, B, plant=plant, arrival={"distance": distance})).run(4.0)
    assert (rig.plant.verdict().driven_until > 0.5) == wakes
    assert all(answer.arrived for answer in rig.answers[1:]) != wakes
    assert rig.answers[-1].arrived


def test_the_default_bounds_suit_each_crane_and_its_noise():
    distances = [config_from_dict(each).arrival_bounds.distance for each in CRANES.values()]
    assert distances == pytest.approx([0.005, 0.0225, 0.05, 0.0806], abs=1e-4)
    assert scene().arrival_bounds.speed == 0.02
    assert scene(estimator={"angle_noise": 0.01}).arrival_bounds.distance == 0.02


def test_a_load_that_cannot_be_settled_is_given_up_and_the_drives_stand():
    gusts = [{"time": 0.3 * k, "angle_vel": 0.08 * (-1) ** (k // 3)} for k in range(40)]
    place = 0.3, -0.9
    rig = Rig(scene(place, place, [], plant={"gusts": gusts}, arrival={"patience": 3.0}))
    last = rig.run(8.0, checkpoints=20).answers[-1]
    assert "did not settle within 0.005 m" in last.refusal
    assert (last.target, last.parked, last.arrived, last.trip) == (None, True, False, None)
    assert 3.0 < rig.plant.verdict().driven_until < 5.0
    rig.run(4.0).move(B)
    assert rig.run_to_rest(checkpoints=40).arrived


def test_the_short_cut_for_a_plan_within_its_leeway_poses_the_same_problem(monkeypatch):
    pose, short_cut, taken = Problem.pose, Relaxation.giving_way, []

    def posed_both_ways(self, *arguments):
        monkeypatch.setattr(Relaxation, "giving_way", lambda *_: None)
        long = pose(self, *arguments)
        monkeypatch.setattr(
            Relaxation, "giving_way", lambda *a: taken.append(short_cut(*a)) or taken[-1]
        )
        short = pose(self, *arguments)
        assert np.array_equal(short.w, long.w)
        assert all(map(np.array_equal, astuple(short.bounds), astuple(long.bounds)))
        return short

    monkeypatch.setattr(Problem, "pose", posed_both_ways)
    Rig(scene(plant=ENCODERS)).run(2.0)
    assert 0.3 < np.mean([bounds is not None for bounds in taken]) < 1


def test_an_angle_that_flips_between_two_counts_wakes_no_drive_but_a_push_does():
    """A count is 7 cm at the load, which hangs on the edge between two."""
    plant = {"positions_only": True, "angle_resolution": 0.01, "angle_offset": 0.005}
    plant |= {"angle_noise": 1e-4, "gusts": [{"time": 60.0, "angle_vel": 0.03}]}
    config = workshop(
        target=(4.0, -7.0), obstacles=[], plant=plant, estimator={"angle_noise": 0.003}
    )
    rig = Rig(config).run(59.0, checkpoints=40)
    assert rig.answers[-1].arrived and rig.plant.verdict().driven_until < 25.0
    assert rig.run(3.0, checkpoints=40).plant.verdict().driven_until > 60.0
