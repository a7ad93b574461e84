"""From the floor to the floor, judged from the true load's path."""

import numpy as np
import pytest

from benchmarks.campaigns.lifts import ideal_lift
from fslp_rt.config.move import MoveOptions
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.offline import plan_move
from fslp_rt.values import RefusedError
from tests.control.lifts.support import CREEP, DOWN, DROP, GAP, SIDE, WALL, TracedRig, floor_scene
from tests.control.rig import ENCODERS

FLAWED = {"adapter": "speed", "drive_lag_ms": 30, "slack_angle": 0.1, **ENCODERS}
JERK = {"max_cart_jerk": 40.0, "max_rope_jerk": 40.0}


@pytest.mark.parametrize(
    ("dimensions", "settings"),
    [
        (2, {}),
        pytest.param(3, {}, marks=pytest.mark.long),
        (2, {"plant": FLAWED}),
        (2, {"crane": JERK}),
    ],
    ids=["planar", "gantry", "flawed", "jerk limits"],
)
def test_a_lift_is_straight_and_slow_at_both_ends_and_clear_between(dimensions, settings):
    rig = TracedRig(config := floor_scene(dimensions, **settings)).until_arrived()
    path, distance = rig.path, config.arrival_bounds.distance
    is_low = path[:, -1] < DOWN + 0.05
    aside = [
        np.linalg.norm(path[:, :-1] - end[:-1], axis=1)
        for end in (config.move.start, config.move.target)
    ]
    assert np.minimum(*aside)[is_low].max() <= distance
    # The tail of a lag that nobody has declared reaches into the landing's first millimetre.
    is_low &= path[:, -1] < DOWN + 0.05 - 0.001 * bool(config.plant.drive_lag_ms)
    assert np.abs(np.diff(path[:, -1]))[is_low[1:] & is_low[:-1]].max() <= CREEP * rig.period
    beside = np.abs(path[:, 0] - np.mean(WALL[:2])) - (WALL[1] - WALL[0] + SIDE) / 2
    above = path[:, -1] - DROP - SIDE / 2 - WALL[2]
    assert np.hypot(np.maximum(beside, 0), np.maximum(above, 0)).min() >= GAP - 1e-6
    assert path[-1] == pytest.approx(config.move.target, abs=distance)
    assert rig.answers[-1].parked and not any(answer.trip for answer in rig.answers)
    assert rig.run(0.3).stands() and not rig.plant.verdict().collided


def test_the_lift_blends_into_the_move_and_the_move_into_the_landing():
    rig = TracedRig(floor_scene()).until_arrived()
    in_the_air = rig.path[1:, -1] > DOWN + 0.01
    assert rig.speeds[in_the_air].min() > CREEP / 2


@pytest.mark.long  # The gantry crane has a compile of its own.
@pytest.mark.parametrize("seed", [1020017, 1020114])
def test_the_hoist_goes_up_once_and_down_once_between_waypoints(seed):
    config = ideal_lift(seed)
    hoist = plan_move(config).trajectory.speed[:, -1]
    directions = np.sign(hoist[np.abs(hoist) > 0.1 * config.crane.max_rope_vel])
    assert np.count_nonzero(np.diff(directions)) <= 1 + 2 * len(config.move.via)


@pytest.mark.parametrize("checkpoints", [0, 3])
def test_whenever_the_deadline_falls_a_lift_can_be_executed(checkpoints):
    rig = TracedRig(floor_scene()).run(7.0, checkpoints=checkpoints, idle=10)
    assert all(answer.trajectory.feasible for answer in rig.answers)
    verdict = rig.plant.verdict()
    assert verdict.arrived and not verdict.collided and not verdict.violations


def test_a_resting_load_is_left_alone_and_leaves_only_straight_up():
    rig = TracedRig(floor_scene(move={})).run(0.2)
    assert rig.controller.orders.resting and rig.answers[-1].parked and rig.stands()
    with pytest.raises(RefusedError, match="must begin with a lift"):
        rig.controller.move((0.5, -0.7))
    with pytest.raises(RefusedError, match="straight up"):
        rig.controller.jog((0.1, 0.1))
    for _ in range(10):
        rig.controller.jog((0.0, 0.1))
        rig.run(0.1)
    assert rig.path[-1, 1] > DOWN + 0.02 and abs(rig.path[:, 0]).max() < 1e-6


def test_a_slack_rope_trips_nothing_and_is_taken_up_before_the_load_travels():
    lower = {"target": [0.5, DOWN - 0.004], "lift": 0.05, "land": 0.05}
    rig = TracedRig(floor_scene(move=lower, plant=FLAWED)).until_arrived().run(0.3)
    assert rig.plant.crane.slack > 0.001 and rig.stands(3.0)
    rig.controller.move((0.0, -0.7), MoveOptions(lift=0.05))
    first = len(rig.path)
    path = rig.run(0.2).until_arrived().path[first:]
    assert np.ptp(path[path[:, 1] < DOWN + 0.05, 0]) <= rig.config.arrival_bounds.distance
    assert not any(answer.trip for answer in rig.answers)


def test_a_stop_during_a_landing_leaves_the_load_where_it_is():
    rig = TracedRig(floor_scene())
    rig.until(lambda _: rig.path[-1, 0] > 0.4 and rig.path[-1, 1] < DOWN + GAP * 0.75)
    rig.controller.stop()
    assert rig.run(0.3).stands(2.0) and DOWN + 0.005 < rig.path[-1, 1] < DOWN + GAP


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        ((0.5, DOWN), {"lift": 0.05}, "from obstacle 1|inside obstacle 1"),
        ((0.5, DOWN - 0.03), {"land": 0.05}, "into obstacle 1"),
        ((0.36, DOWN), {"land": 0.05}, "obstacle 2"),
        ((0.5, DOWN), {"land": 5.0}, "from which to land.* out of range"),
        ((0.5, -0.7), {"lift": 5.0}, "to which to lift.* out of range"),
    ],
)
def test_an_impossible_end_is_refused_and_the_move_goes_on(target, options, cause):
    rig = TracedRig(floor_scene()).run(1.0)
    with pytest.raises(RefusedError, match=cause):
        rig.controller.move(target, MoveOptions(**options))
    assert rig.step().target == rig.config.move.target


def test_a_box_does_not_fit_where_its_inner_ball_would():
    rig = TracedRig(floor_scene(move={"start": [0.0, -0.7]}, crane={"load_size": [0.0, 0.0]}))
    rig.controller.move((0.36, -0.9))
    rig.controller.set_scene(SceneChange(load_size=(0.2, 0.02)))
    assert rig.controller.target is None and "obstacle 2" in rig.controller.refusal
