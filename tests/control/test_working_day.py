"""A scene that changes, the speed override and jogging, judged on the true crane."""

import math
import subprocess

import numpy as np
import pytest

from benchmarks.campaigns import working_day
from fslp_rt.config.scene import SceneChange
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from tests.control.rig import ENCODERS, A, B, Rig, scene, wall, workshop

CART_VEL, ROPE_VEL = 3, 4


def rearrange(rig, **fields):
    change = SceneChange.read(fields)
    rig.controller.set_scene(change)
    rig.plant.judge.change_scene(change)
    rig.config = change.applied_to(rig.config)
    rig.answers.clear()


def states(rig, seconds, velocity=None):
    """The true states over that time, with a jog every 0.1 s if there is a velocity."""
    path = []
    for count in range(round(seconds / rig.period)):
        if velocity and count % round(0.1 / rig.period) == 0:
            rig.controller.jog(velocity)
        rig.step()
        path.append(rig.state)
    return np.array(path)


def test_the_load_goes_over_an_obstacle_that_appears_in_mid_move_with_no_compile(monkeypatch):
    rig = Rig(workshop(obstacles=[], target=(16, -7))).run(4.0)
    monkeypatch.setattr(subprocess, "Popen", None)
    ring = [(math.cos(k * math.tau / 32), math.sin(k * math.tau / 32)) for k in range(32)]
    rearrange(
        rig, obstacles=[[[9 + n / 10 + x, -6.5 - n / 20 + y] for x, y in ring] for n in range(32)]
    )
    verdict = rig.assert_clean_arrival(60, every=20, step=0.02)
    assert 0.6 <= verdict.min_clearance < 0.9
    assert {answer.scene_seq for answer in rig.answers} == {1}


def test_a_removed_obstacle_shortens_the_move_and_a_larger_load_keeps_further_away():
    over = Rig(scene()).assert_clean_arrival()
    rig = Rig(scene()).run(0.1)
    rearrange(rig, obstacles=[])
    assert rig.assert_clean_arrival().arrival_time < 0.85 * over.arrival_time
    rig = Rig(scene(start=(-0.08, -0.9))).run(0.1)
    rearrange(rig, load_radius=0.13)
    assert rig.assert_clean_arrival().min_clearance >= 0.13


def test_a_stream_of_changes_far_from_the_path_costs_no_time():
    calm, rig = Rig(scene()).assert_clean_arrival(), Rig(scene())
    for count in range(30):
        rearrange(rig, obstacles=[wall(0.1, 0.2, -0.7), wall(0.3, 0.4, -1.5 + count / 1000)])
        rig.run(0.1)
    assert rig.assert_clean_arrival().arrival_time <= 1.01 * calm.arrival_time
    rearrange(rig, obstacles=[])
    assert rig.step().arrived and rig.controller.scene_seq == 31
    rearrange(rig, obstacles=[])
    assert rig.controller.scene_seq == 31


def test_an_obstacle_that_cannot_be_avoided_is_accepted_and_the_flags_say_so():
    rig = Rig(workshop(obstacles=[], target=(16, -7))).run(8.0)
    x, y = rig.payload
    rearrange(rig, obstacles=[wall(x + 0.7, x + 1.2, y + 0.3, bottom=-9.5)])
    verdict = rig.run_to_rest(80)
    trajectories = [answer.trajectory for answer in rig.answers[::5]]
    found = audit(rig.config, trajectories, 0.02)
    assert verdict.collided and verdict.arrived and not trajectories[0].feasible
    assert [each.feasible for each in trajectories] == [not breaches for breaches in found]


@pytest.mark.parametrize(
    ("obstacle", "reason"),
    [
        (wall(0.45, 0.55, -0.8), "inside obstacle 1"),
        (wall(0.35, 0.4, 0.1), "cannot be lifted over"),
    ],
)
def test_a_blocked_target_is_given_up_with_the_reason(obstacle, reason):
    rig = Rig(scene(obstacles=[])).run(0.2)
    rearrange(rig, obstacles=[obstacle])
    last = rig.run(4.0).answers[-1]
    assert last.target is None and last.at_rest and not rig.plant.verdict().collided
    assert "the scene has changed" in last.refusal and reason in last.refusal


def test_a_stop_after_a_trip_knows_the_new_scene():
    failure = {"kind": "frozen", "part": "angle", "time": 9.0}
    plant = ENCODERS | {"adapter": "speed", "failures": [failure]}
    rig = Rig(workshop(obstacles=[], target=(16, -7), plant=plant)).run(1.0)
    rearrange(rig, obstacles=[wall(8.5, 10, -5.5, bottom=-9.5)])
    assert rig.run_to_trip(30).part == "angle"
    assert not rig.run(6.0).plant.verdict().collided


def test_an_override_slows_a_move_within_a_swing_and_calms_it():
    rig = Rig(workshop(obstacles=[], target=(14, -7), plant=ENCODERS)).run(7.0)
    assert rig.state[CART_VEL] > 0.6
    rig.controller.set_speed(0.3)
    slowing, slow = states(rig, 5.0), states(rig, 12.0)
    assert np.abs(slowing[:, 2]).max() < 0.07 and np.abs(slow[40:, 2]).max() < 0.025
    assert (np.abs(slow[:, [CART_VEL, ROPE_VEL]]) <= 0.305 * np.array([0.67, 0.2])).all()
    assert slow[-100:, CART_VEL].min() > 0.25 * 0.67
    rig.controller.set_speed(1.0)
    assert states(rig, 4.0)[:, CART_VEL].max() > 0.6
    rig.assert_calm_arrival()
    assert rig.broken_promises(every=20, step=0.02) == []


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_an_override_set_before_a_move_holds_throughout(share):
    rig = Rig(scene(target=None)).run(0.1)
    rig.controller.set_speed(share)
    rig.move(B)
    path = states(rig, 2.0 / share)
    assert (np.abs(path[:, [CART_VEL, ROPE_VEL]]) <= share * np.array([0.4, 0.25]) + 1e-6).all()
    assert rig.assert_clean_arrival(30, every=50).arrival_time < 3.2 / share


def test_a_jog_gives_the_load_its_velocity_without_sway_and_lapses():
    rig = Rig(workshop(obstacles=[], target=None, plant=ENCODERS)).run(0.2)
    steady = states(rig, 14.0, (0.4, 0.1))[-60:]
    assert steady[:, [CART_VEL, ROPE_VEL]] == pytest.approx(
        np.tile([0.4, -0.1], (60, 1)), abs=0.015
    )
    assert np.abs(steady[:, 2]).max() < 0.003
    last = rig.answers[-1]
    assert (last.mode, last.jog, last.source, last.target) == ("move", (0.4, 0.1), "jog", None)
    states(rig, 0.35)
    assert rig.answers[-1].jog is None and rig.answers[-1].mode == "stop"
    after = states(rig, 14.0)
    assert rig.answers[-1].at_rest and not any(rig.plant.adapter.setpoints)
    assert after[-1, 0] - steady[-1, 0] < 1.0
    assert rig.broken_promises(every=5, step=0.02) == []


def test_a_crane_that_hears_nothing_more_in_a_jog_stops_by_itself():
    rig = Rig(scene(obstacles=[], target=None)).run(0.1)
    states(rig, 1.0, (0.2, 0.0))
    rig.run(6.0, deliver=False)
    assert np.abs(rig.state[2:]).max() < 0.01 and rig.state[0] < 0.45


@pytest.mark.parametrize(
    ("velocity", "ends_near"),
    [
        ((9, 0), (0.02, -0.9)),
        ((-9, 0), (-0.1, -0.9)),
        ((0, -9), (0, -2.0)),
        ((9, -9), (0.02, -2.0)),
    ],
)
def test_a_jog_slows_down_for_the_wall_and_the_ends_of_both_ranges(velocity, ends_near):
    rig = Rig(scene(start=A, target=None, plant=ENCODERS)).run(0.2)
    states(rig, 9.0, velocity)
    verdict = rig.plant.verdict()
    assert not verdict.collided and verdict.violations == {}
    assert math.dist(rig.payload, ends_near) < 0.02
    assert all(answer.trajectory.feasible for answer in rig.answers)


def test_a_jog_keeps_the_override_and_gives_way_to_a_move():
    rig = Rig(scene(start=(0.35, -0.9), target=(0.6, -0.5))).run(0.1)
    rig.controller.set_speed(0.2)
    assert states(rig, 3.0, (0.0, -1.0))[-1, ROPE_VEL] == pytest.approx(0.05, rel=0.02)
    assert rig.controller.target is None
    rig.controller.set_speed(1.0)
    rig.move(A)
    rig.assert_clean_arrival(every=20)


def test_a_jog_needs_a_plant_and_drives_that_are_on():
    rig = Rig(
        scene(plant={"failures": [{"kind": "emergency_stop", "time": 0.2, "reported": True}]})
    )
    with pytest.raises(RefusedError, match="no plant"):
        rig.controller.jog((0.1, 0.0))
    rig.run(0.4)
    with pytest.raises(RefusedError, match="drives are off"):
        rig.controller.jog((0.1, 0.0))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long
def test_a_random_day_keeps_the_flags_honest_and_the_load_clear(seed):
    _, counts = working_day.run_move(seed)
    assert counts["came to rest"] and counts["trajectories"] > 50
    assert [name for name in working_day.FAILURES if counts[name]] == []
