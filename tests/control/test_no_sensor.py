"""A crane with no sway sensor, judged on true pendulums of other lengths."""

from dataclasses import replace

import numpy as np
import pytest

import fslp_rt
from benchmarks.campaigns.lifts import ideal_lift
from benchmarks.campaigns.no_sensor import drawn_config, judged_trial, sway_left, without_sensor
from fslp_rt.config import config_to_dict
from fslp_rt.config.move import MoveOptions
from fslp_rt.control.controller import Controller
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from plant_sim.trial import run_trial
from tests.control.rig import Rig, hall, workshop

pytestmark = pytest.mark.long  # The ensemble has a compile of its own.

BLIND = {"angle_sensor": False}
DRIVES = {"adapter": "speed", "positions_only": True, "position_noise": 5e-4, "drive_gain": 0.95}
DRIVES |= {"dead_band": 0.02, "drive_lag_ms": 150, "dead_time_ms": 60, "hoist_lag_ms": 80}


def blind(offset=0.0, failures=(), **scene):
    plant = DRIVES | {"swing_offset": offset, "failures": list(failures)}
    return Rig(workshop(estimator=BLIND, plant=plant, **scene))


def assert_calm(rig):
    answer, left = rig.answers[-1], sway_left(rig.plant, rig.config)
    assert answer.at_rest and answer.sway_known and not any(rig.plant.adapter.setpoints)
    assert left <= rig.config.arrival_bounds.distance and left <= answer.sway_bound


def with_length(config, offset):
    return replace(config, estimator=replace(config.estimator, rope_offset=offset))


@pytest.mark.parametrize("target", [(12.0, -7.5), (17.5, -7.0)])
def test_a_plan_is_clear_and_ends_calm_for_every_length_and_one_for_a_sensor_is_not(target):
    def breaches(config):
        plan = fslp_rt.plan(config_to_dict(config), config.move.start, target)
        found = (audit(with_length(config, c), [plan], 0.02)[0] for c in np.linspace(-0.7, 0.7, 15))
        return {name for each in found for name in each} - {"states"}

    assert breaches(workshop(estimator=BLIND)) == set()
    assert breaches(workshop())


@pytest.mark.parametrize("offset", [-0.7, 0.25, 0.7])
def test_a_flawed_crane_arrives_calmly_with_nil_angles(offset):
    rig = blind(offset)
    assert rig.plant.measure().x[2::3] == (None, None)
    rig.assert_calm_arrival(60)
    assert_calm(rig)


def test_a_move_of_many_swings_ends_calm_between_the_planners_lengths():
    rig = blind(0.11, start=(2, -3), target=(45, -3), obstacles=[], crane={"cart_range": [0, 60]})
    rig.assert_calm_arrival(90)
    assert_calm(rig)


@pytest.mark.parametrize("offset", [-0.6, 0.6])
def test_a_stop_a_jog_an_override_and_a_correction_all_end_calm(offset):
    rig = blind(offset, target=(16, -7), obstacles=[]).run(8)
    rig.controller.stop()
    assert_calm(rig.run(14))
    for _ in range(50):
        rig.controller.jog((-0.5, 0.05))
        rig.run(0.1)
    assert_calm(rig.run(20))
    rig.move((12, -7))
    rig.run(6).controller.set_speed(0.4)
    assert_calm(rig.run(36))
    rig.move((12.06, -7))
    assert_calm(rig.run(10))
    assert rig.answers[-1].arrived and rig.plant.verdict().arrived
    assert all(each.trajectory.feasible for each in rig.answers)


def test_encoder_noise_makes_no_sway_of_a_crane_that_stands():
    rig = Rig(
        workshop(
            target=None,
            estimator=BLIND | {"position_noise": 4e-3},
            plant=DRIVES | {"position_noise": 4e-3},
        )
    )
    assert_calm(rig.run(200))
    assert rig.plant.verdict().driven_until == 0 and rig.answers[-1].sway_bound < 0.02


@pytest.mark.parametrize("reported", [True, False])
def test_after_an_emergency_stop_nothing_has_arrived_until_the_load_is_said_to_be_still(reported):
    stop = {"kind": "emergency_stop", "time": 6.0, "duration": 4.0, "reported": reported}
    rig = blind(0.3, [stop], obstacles=[]).run(20)
    assert bool(rig.answers[-1].trip) is not reported
    rig.controller.clear_trip()
    last = rig.run(1).answers[-1]
    assert not (last.sway_known or last.at_rest) and last.sway_bound is None
    with pytest.raises(RefusedError, match="cannot be landed, since the sway is not known"):
        rig.controller.move((8, -8), MoveOptions(land=0.3))
    rig.move((8, -7))
    with pytest.raises(RefusedError, match="while the crane moves"):
        rig.run(2).controller.clear_trip(still=True)
    assert not any(each.arrived for each in rig.run(20).answers)
    assert abs(rig.state[0] - 8) < 0.03 and sway_left(rig.plant, rig.config) > 0.1
    rig.controller.clear_trip(still=True)
    assert rig.step().arrived


def test_a_move_right_after_a_short_emergency_stop_does_not_chase_a_guessed_sway():
    def duration(pause):
        stop = {"kind": "emergency_stop", "time": 6.0, "duration": 1.5, "reported": True}
        rig = blind(0.3, [stop], obstacles=[]).run(7.5 + pause)
        rig.move((8, -7))
        return rig.run(0.5).answers[-1].trajectory.duration

    assert duration(0.2) == pytest.approx(duration(10), rel=0.02)


def test_drives_that_go_off_while_the_crane_stands_leave_the_sway_known():
    stop = {"kind": "emergency_stop", "time": 25.0, "duration": 3.0, "reported": True}
    rig = blind(0.3, [stop], obstacles=[]).run(32)
    assert rig.answers[-1].parked and all(each.sway_known for each in rig.answers)


@pytest.mark.parametrize(("after", "is_known"), [(6.0, False), (25.0, True)])
def test_a_long_gap_in_the_states_loses_the_sway_only_in_mid_move(after, is_known):
    rig = blind(obstacles=[]).run(after)
    for _ in range(60):
        rig.skip()
    assert rig.step().sway_known is is_known


def test_a_controller_that_meets_a_moving_crane_does_not_take_the_load_for_still():
    rig = blind(obstacles=[]).run(6)
    rig.restart_controller()
    assert not any(each.arrived for each in rig.run(30).answers) and not rig.answers[-1].sway_known


def test_the_bound_allows_for_what_coarse_encoders_hide():
    config = without_sensor(drawn_config(1040212))
    trial = judged_trial(config)
    assert sway_left(trial.plant, config) <= trial.answer.sway_bound


def test_a_frozen_encoder_trips():
    rig = blind(0.3, [{"kind": "frozen", "part": "cart", "time": 6.0}], obstacles=[])
    assert rig.run_to_trip(30).part == "cart" and not rig.answers[-1].sway_known
    assert rig.plant.verdict().peak_setpoint <= 1


def test_jerk_limits_are_kept():
    rig = blind(-0.5, crane={"max_cart_jerk": 0.6, "max_rope_jerk": 0.6})
    assert not {"max_cart_jerk", "max_rope_jerk"} & set(rig.assert_calm_arrival(60).violations)


def test_a_box_is_lifted_and_landed():
    config = ideal_lift(2)
    plant = replace(config.plant, swing_offset=0.07 * config.move.start[-1])
    config = replace(config, plant=plant, estimator=replace(config.estimator, **BLIND))
    result = run_trial(config, clock=lambda: 0.0, controller=(controller := Controller(config)))
    assert result.arrived and not result.collided and controller.is_parked
    assert result.drift <= config.arrival_bounds.distance


def test_a_gantry_crane_arrives():
    rig = Rig(hall(target=(8, 12, -6.5), estimator=BLIND, plant=DRIVES | {"swing_offset": -0.6}))
    rig.assert_calm_arrival(40)
    assert_calm(rig)
