"""`fslp_rt.plan`, against the simulator."""

import numpy as np
import pytest

import fslp_rt
from benchmarks.campaigns.lifts import ideal_lift
from fslp_rt.config.convert import to_plain
from fslp_rt.control.offline import plan_move
from tests.control.lifts.support import DOWN, TracedRig, floor_scene
from tests.control.rig import A, B, wall


@pytest.mark.parametrize("dimensions", [2, pytest.param(3, marks=pytest.mark.long)])
def test_it_predicts_when_a_whole_lift_ends(dimensions):
    config = floor_scene(dimensions)
    planned = fslp_rt.plan(
        to_plain(config), config.move.start, config.move.target, lift=0.05, land=0.05
    )
    arrival = TracedRig(config).run_to_rest().arrival_time
    assert planned.feasible and planned.duration == pytest.approx(arrival, rel=0.05)


def test_a_call_leaves_nothing_behind_for_the_next():
    before = fslp_rt.plan(None, A, B)
    changes = [
        {"speed_share": 0.5},
        {"limits": {"max_rope_vel": 0.1}},
        {"via": [(0.3, -0.4)]},
        {"lift": 0.1},
        {"land": 0.1, "creep": 0.1},
        {"obstacles": [wall(0.1, 0.2, -0.5)]},
        {"load_size": (0.01, 0.1), "load_drop": 0.1},
    ]
    for change in changes:
        assert fslp_rt.plan(None, A, B, **change).duration > 1.05 * before.duration, change
    assert fslp_rt.plan(None, A, B, rope_offset=0.2).duration != before.duration
    assert np.array_equal(fslp_rt.plan(None, np.array(A), B).x, before.x)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"target": (0.15, -0.9)}, "target .* inside obstacle 1"),
        ({"target": (0.5, 0.0, -0.9)}, "target"),
        ({"lift": -1}, "lift"),
        ({"via": [{"point": B, "radius": 1}]}, "radius"),
        ({"speed_share": 2}, "speed_share"),
        ({"limits": {"max_vel": 1}}, "max_vel"),
        ({"limits": {"cart_range": (-0.1, 0.3)}}, "cart_range"),
        ({"load_size": (1, 2, 3)}, "load_size"),
        ({"config": to_plain(floor_scene()), "start": (0, DOWN)}, "must begin with a lift"),
    ],
)
def test_a_bad_value_is_refused_by_its_name(arguments, cause):
    with pytest.raises(fslp_rt.RefusedError, match=cause):
        fslp_rt.plan(**{"config": None, "start": A, "target": B} | arguments)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1030177, 1030317])
def test_a_lift_that_is_planned_in_parts_reaches_its_target(seed):
    config = ideal_lift(seed)
    planned, axes = plan_move(config).trajectory, len(config.move.target)
    *level, rope = planned.x[-1][:axes]
    assert planned.feasible
    assert [*level, -rope] == pytest.approx(config.move.target, abs=config.arrival_bounds.distance)
