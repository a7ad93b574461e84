"""`pause`, `resume`, `park`, `wait_clear` and `limits`."""

import numpy as np
import pytest

from fslp_rt.config import ConfigError
from fslp_rt.config.limits import LimitsChange
from fslp_rt.config.move import MoveOptions, Waypoint
from fslp_rt.config.scene import SceneChange
from fslp_rt.values import RefusedError
from tests.control.lifts.support import GANTRY, TracedRig, floor_scene, point
from tests.control.rig import A, B, scene, wall

ON_THE_TARGET = SceneChange.read({"obstacles": [wall(0.4, 0.6, -0.8)]})
CLEAR = SceneChange(obstacles=())


def open_floor(start=A, target=B, plant=(), **sections):
    return TracedRig(
        scene(start, target, [], plant={"adapter": "speed", **dict(plant)}, **sections)
    )


@pytest.mark.parametrize("seconds", [0.5, 2.2])
def test_a_paused_lift_rests_and_then_goes_on_to_land(seconds):
    rig = TracedRig(floor_scene()).run(seconds)
    rig.controller.pause()
    assert rig.until_at_rest().run(0.5).stands() and not rig.answers[-1].arrived
    assert rig.controller.target == rig.config.move.target
    with pytest.raises(RefusedError, match="paused"):
        rig.controller.jog((0.0, 0.1))
    rig.controller.resume()
    verdict = rig.until_arrived().plant.verdict()
    assert rig.path[-1] == pytest.approx(rig.config.move.target, abs=0.005)
    assert not verdict.collided and verdict.drift <= 0.005


def test_a_pause_keeps_only_the_waypoints_that_are_still_to_come():
    rig, via = open_floor(target=None), (Waypoint((0.1, -0.8), 0.03), Waypoint((0.5, -0.6), 0.03))
    rig.controller.move(B, MoveOptions(via=via))
    rig.until(lambda _: len(rig.controller.orders.via) == 1).controller.pause()
    paused_at = len(rig.until_at_rest().path)
    rig.controller.resume()
    later = rig.until_arrived().path[paused_at:]
    assert np.linalg.norm(later - via[1].point, axis=1).min() <= 0.03
    assert later[:, 0].min() > later[0, 0] - 0.01


def test_a_move_waits_for_resume_and_a_stop_ends_the_pause():
    rig = open_floor(target=None).run(0.1)
    rig.controller.pause()
    rig.controller.move(B)
    assert rig.stands() and rig.controller.target == B
    rig.controller.stop()
    rig.controller.resume()
    assert rig.stands() and rig.controller.target is None and not rig.controller.orders.paused


def test_a_trip_ends_a_pause_and_drops_the_target():
    jump = {"failures": [{"time": 1.0, "part": "cart", "kind": "jumped", "size": 0.3}]}
    rig = open_floor(plant=jump).run(0.5)
    rig.controller.pause()
    rig.run_to_trip()
    assert rig.controller.target is None and not rig.controller.orders.paused


@pytest.mark.parametrize("parks", [True, False])
def test_only_a_parked_crane_does_not_follow_a_push(parks):
    rig = open_floor(target=None, plant={"gusts": [{"time": 0.5, "angle_vel": 0.4}]}).run(0.2)
    if parks:
        rig.controller.park()
    assert rig.stands(2.0) == parks and not rig.answers[-1].trip


def test_park_during_a_move_stops_calmly_first():
    rig = open_floor().run(0.7)
    rig.controller.park()
    rig.until(lambda answer: answer.parked)
    assert rig.run(0.1).stands() and np.ptp(rig.path[-45:, 0]) < 0.01


def test_a_blocked_target_is_waited_for_and_reached_once_it_is_clear():
    rig = open_floor(target=None)
    rig.controller.move(B, MoveOptions(wait_clear=10.0))
    rig.run(0.3).controller.set_scene(ON_THE_TARGET)
    assert "obstacle 1" in rig.until_at_rest().controller.orders.waiting
    rig.controller.set_scene(CLEAR)
    assert rig.until_arrived().payload == pytest.approx(B, abs=0.005)


def test_it_is_given_up_when_the_time_is_over():
    rig = open_floor(target=None).run(0.1)
    rig.controller.set_scene(ON_THE_TARGET)
    rig.controller.move(B, MoveOptions(wait_clear=1.0))
    assert rig.stands(0.9) and rig.controller.target == B
    assert rig.run(0.2).controller.target is None and "wait_clear" in rig.controller.refusal


@pytest.mark.parametrize("dimensions", [2, pytest.param(3, marks=pytest.mark.long)])
def test_narrowed_speeds_hold_until_they_are_restored(dimensions):
    ends = point(0.0, -0.9, dimensions), point(0.5, -0.6, dimensions)
    rig = open_floor(*ends, crane=GANTRY if dimensions == 3 else {})
    rig.controller.set_limits(LimitsChange(max_rope_vel=0.1))

    def fastest_hoist():
        return max(np.abs(each.trajectory.speed[:, -1]).max() for each in rig.answers)

    rig.until_arrived()
    assert 0.09 < fastest_hoist() <= 0.1 + 1e-9
    rig.controller.set_limits(LimitsChange(restore=("max_rope_vel",)))
    rig.move(ends[0])
    rig.run(0.5)
    assert fastest_hoist() > 0.15


def test_a_stretch_of_rail_that_is_taken_away_is_waited_for_and_not_entered():
    rig = open_floor(target=None)
    rig.controller.move(B, MoveOptions(wait_clear=20.0))
    rig.run(0.2).controller.set_limits(LimitsChange(cart_range=(-0.1, 0.3)))
    assert "cart_range" in rig.until_at_rest().controller.orders.waiting
    assert max(each.trajectory.x[0, 0] for each in rig.answers) <= 0.3
    with pytest.raises(RefusedError, match="cart_range"):
        rig.controller.move((0.4, -0.9))
    rig.controller.set_limits(LimitsChange(restore=("cart_range",)))
    assert rig.until_arrived().payload == pytest.approx(B, abs=0.005)


@pytest.mark.parametrize("held_by", [None, "park", "pause"])
def test_a_crane_outside_a_new_range_is_told_and_creeps_inside_unless_it_is_held(held_by):
    rig = open_floor(B, None).run(0.2)
    if held_by:
        getattr(rig.controller, held_by)()
    rig.controller.set_limits(LimitsChange(cart_range=(-0.1, 0.4)))
    assert rig.controller.orders.outside_limits == ("cart_range",)
    assert rig.stands(5.0) == bool(held_by)
    assert (rig.state[0] <= 0.4) == (not held_by) == (not rig.controller.orders.outside_limits)
    assert rig.plant.verdict().peak_setpoint <= 0.25


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (LimitsChange(max_cart_vel=9.0), "max_cart_vel must be within"),
        (LimitsChange(max_rope_vel=0.1, gantry_range=(0, 1)), "'gantry_range' is no limit"),
        (LimitsChange(restore=("colour",)), "'colour' is no limit"),
    ],
)
def test_a_limit_cannot_be_widened_or_invented(change, cause):
    rig = open_floor()
    with pytest.raises(ConfigError, match=cause):
        rig.controller.set_limits(change)
    assert not rig.controller.orders.limits and rig.controller.target == B
