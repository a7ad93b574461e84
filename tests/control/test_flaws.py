"""Cranes as they are built: what is learnt, what is declared, and what becomes of the true load."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.campaigns.flaws import run_move
from tests.control.rig import ENCODERS, A, B, Rig, scene, workshop

pytestmark = pytest.mark.long
each_adapter = pytest.mark.parametrize("adapter", ["speed", "acceleration"])


@each_adapter
def test_each_drive_is_learnt_in_one_move_and_the_true_crane_keeps_its_limits(adapter):
    cart = {"drive_gain": 1.08, "drive_lag_ms": 200, "dead_time_ms": 80}
    hoist = {"hoist_gain": 0.92, "hoist_lag_ms": 60, "hoist_dead_time_ms": 100}
    rig = Rig(
        workshop(plant={**ENCODERS, **cart, **hoist, "angle_offset": 0.017, "adapter": adapter})
    )
    verdict = rig.assert_calm_arrival()
    learnt = rig.answers[-1].learnt
    assert (learnt["cart_gain"], learnt["rope_gain"]) == pytest.approx((1.08, 0.92), abs=0.01)
    times = [learnt[name] for name in ("cart_lag", "cart_dead_time", "rope_lag", "rope_dead_time")]
    assert times == pytest.approx([0.2, 0.08, 0.06, 0.1], abs=0.04)
    assert learnt["angle_offset"] == pytest.approx(0.017, abs=3e-4)
    assert verdict.violations.keys() <= {"max_cart_vel"} and verdict.peak_setpoint <= 1.0001
    assert verdict.violations.get("max_cart_vel", 0.0) < 0.01 * 0.67
    assert rig.broken_promises(every=40, step=0.02) == []


def test_a_plant_with_weak_drives_that_hears_nothing_more_still_reaches_the_target():
    rig = Rig(workshop(plant={"drive_gain": 0.9, "adapter": "speed"})).run(6.0)
    rig.plant.advance(40.0)
    assert rig.payload == pytest.approx((12.0, -7.5), abs=0.05)


@each_adapter
@pytest.mark.parametrize("cart_late", [True, False])
def test_unlike_drives_do_not_cut_the_corner(cart_late, adapter):
    lags = dict(
        zip(("drive_lag_ms", "hoist_lag_ms"), (95, 0)[:: 1 if cart_late else -1], strict=True)
    )
    Rig(scene(plant={**ENCODERS, **lags, "adapter": adapter})).assert_calm_arrival()


@pytest.mark.parametrize("lean", [-0.02, 0.02])
def test_under_wind_the_leaning_load_clears_the_obstacle_and_goes_to_the_target(lean):
    rig = Rig(workshop(plant={**ENCODERS, "wind_lean": lean}, estimator={"steady_angle": "wind"}))
    rig.assert_calm_arrival()
    assert rig.state[0] == pytest.approx(12.0 - 7.5 * lean, abs=0.02)
    last = rig.answers[-1].trajectory
    assert last.lean == pytest.approx(lean, abs=5e-4) and last.feasible and last.reaches_target
    assert rig.broken_promises(every=40, step=0.02) == []


def test_wind_that_is_not_declared_leaves_the_load_off_by_its_lean_but_calm():
    rig = Rig(scene(obstacles=[], plant={"wind_lean": 0.015})).run(6.0)
    assert rig.payload[0] == pytest.approx(0.5 + 0.9 * 0.015, abs=0.004)
    assert rig.plant.verdict().driven_until < 4.0


def test_a_target_that_the_wind_puts_out_of_range_is_given_up():
    windy = {"plant": {"wind_lean": -0.02}, "estimator": {"steady_angle": "wind"}}
    rig = Rig(scene((0.3, -0.9), (0.595, -0.9), [], **windy)).run(4.0)
    assert "the wind holds the load" in rig.answers[-1].refusal and rig.answers[-1].parked
    assert not any(answer.arrived for answer in rig.answers)
    assert "cart_range" not in rig.plant.verdict().violations


@pytest.mark.parametrize("positions_only", [False, True])
@pytest.mark.parametrize("delay", [10, 100, 200])
def test_a_late_angle_that_is_declared_costs_little(delay, positions_only):
    plant = {**ENCODERS, "positions_only": positions_only, "angle_delay_ms": delay}
    rig = Rig(scene(plant=plant, estimator={"angle_delay_ms": delay}))
    assert rig.assert_calm_arrival().placed_time < 2.6


def test_a_gust_is_damped_through_a_late_angle():
    plant = {**ENCODERS, "angle_delay_ms": 200, "gusts": [{"time": 0.5, "angle_vel": 0.3}]}
    rig = Rig(scene((0.3, -0.9), (0.3, -0.9), [], plant=plant, estimator={"angle_delay_ms": 200}))
    assert rig.run(1.0).run_to_rest(limit=5.0).arrived and not rig.answers[-1].trip


@pytest.mark.parametrize("offset", [-0.2, 0.3])
def test_a_rope_offset_changes_the_swing_and_not_the_depth(offset):
    sections = {"plant": {"swing_offset": offset}, "estimator": {"rope_offset": offset}}
    rig = Rig(scene(crane={"rope_range": [0.3, 2.0]}, **sections))
    rig.assert_clean_arrival()
    assert rig.payload == pytest.approx(B, abs=1e-3)


def test_a_small_rope_offset_that_is_not_declared_is_learnt():
    rig = Rig(workshop(plant={**ENCODERS, "swing_offset": 0.25}))
    rig.assert_calm_arrival()
    assert rig.answers[-1].learnt["rope_offset"] == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("noise", [{}, ENCODERS])
@pytest.mark.parametrize("lost", [2, 10, 25])
def test_first_trajectories_that_are_lost_unreported_are_neither_noise_nor_a_flaw(lost, noise):
    plant = {**noise, "adapter": "speed", "report_trajectory_seq": False}
    prompt = Rig(scene(B, A, plant=plant)).run_to_rest(checkpoints=80).arrival_time
    rig = Rig(scene(B, A, plant=plant)).run(0.02 * lost, deliver=False, checkpoints=80)
    assert rig.assert_calm_arrival().placed_time < 1.04 * prompt + 0.02 * lost
    learnt = rig.answers[-1].learnt
    assert learnt["cart_gain"] == pytest.approx(1.0, abs=0.02)
    assert learnt["cart_lag"] + learnt["cart_dead_time"] < 0.005


def test_a_request_too_small_to_see_leaves_an_unreporting_plant_calm():
    plant = {**ENCODERS, "report_trajectory_seq": False}
    rig = Rig(scene(A, (0.001, -0.9), [], plant=plant)).run(5.0)
    assert rig.answers[-1].arrived and rig.plant.verdict().driven_until < 2.0


@pytest.mark.parametrize("time", [1.0, 1.2, 1.6])
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_largest_declared_gust_stays_out_of_the_margin(time, sign):
    gusty = scene(plant={"gusts": [{"time": time, "angle_vel": sign * 0.1}]})
    rig = Rig(replace(gusty, controller=replace(gusty.controller, max_gust=0.1)))
    verdict = rig.run(2.0, checkpoints=40).run_to_rest(checkpoints=40)
    assert verdict.arrived and not verdict.collided


def test_the_room_for_a_gust_is_the_swing_that_it_would_start():
    verdict = Rig(scene((-0.08, -0.9), controller={"max_gust": 0.05})).assert_clean_arrival()
    assert verdict.min_clearance - 0.08 == pytest.approx(
        0.05 * 0.9 / math.sqrt(9.81 / 0.9), rel=0.2
    )


@pytest.mark.parametrize(("seed", "declared"), [(0, False), (6, False), (4, True), (3, True)])
def test_a_campaign_move_passes(seed, declared):
    outcome = run_move(declared, seed)
    assert not outcome.is_unsafe and np.isfinite(outcome.arrival)


@each_adapter
def test_an_emergency_stop_that_is_reported_teaches_nothing_of_the_drives(adapter):
    stop = {"kind": "emergency_stop", "time": 0.68, "duration": 0.3, "reported": True}
    plant = {**ENCODERS, "adapter": adapter, "report_trajectory_seq": False, "failures": [stop]}
    learnt = Rig(scene(obstacles=[], plant=plant)).run(1.5).answers[-1].learnt
    assert learnt["cart_gain"] == pytest.approx(1.0, abs=0.02) and learnt["cart_lag"] < 0.01
