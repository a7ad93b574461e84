"""Hard scenes and moves, on an ideal plant."""

import pytest

from fslp_rt.control.offline import plan_move
from fslp_rt.values import RefusedError
from tests.control.rig import A, B, Rig, scene, wall

LONG_RAIL = {"cart_range": [-0.1, 12.0]}
SCENES = {
    "no move": scene(A, A),
    "1 mm": scene(A, (0.001, -0.9)),
    "2 cm": scene(A, (-0.02, -0.9)),
    "straight up": scene(A, (0.0, -0.2)),
    "straight down": scene(A, (0.0, -2.0)),
    "0.1 mm outside the margin": scene((0.0199, -0.9), B),
    "on the margin at both ends": scene((0.02, -0.9), (0.28, -1.0)),
    "from end stop to end stop": scene((-0.1, -0.9), (0.6, -0.9)),
    "onto the obstacle": scene(A, (0.15, -0.62)),
    "on a very short rope": scene((0.0, -0.05), (0.5, -0.03)),
    "2 mm wall": scene(obstacles=[wall(0.2, 0.202, -0.6)]),
    "spike": scene(obstacles=[[[0.24, -2.0], [0.26, -2.0], [0.25, -0.5]]]),
    "a pebble that only the rope would hit": scene(obstacles=[wall(0.25, 0.252, -0.5, -0.502)]),
    "a wall almost up to the rail": scene(obstacles=[wall(0.2, 0.3, -0.13)]),
    "from under an overhang": scene((0.05, -0.9), B, [wall(0.1, 0.3, -0.5, -0.7)]),
    "two walls": scene(obstacles=[wall(0.1, 0.12, -0.7), wall(0.35, 0.37, -0.6)]),
    "into a slot": scene(A, (0.385, -1.2), [wall(0.1, 0.3, -0.7), wall(0.47, 0.6, -0.7)]),
    "3 m": scene(A, (3.0, -1.5), crane=LONG_RAIL),
    "a tight angle limit": scene(crane={"max_angle": 0.05}),
    "weak drives": scene(crane={"max_cart_acc": 0.2, "max_rope_acc": 0.1}),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_load_arrives_and_the_promise_holds(name):
    rig = Rig(SCENES[name])
    rig.assert_clean_arrival(limit=25.0, every=10, step=0.002, checkpoints=80)
    assert all(answer.trajectory.t[-1] > answer.trajectory.t[0] for answer in rig.answers)


@pytest.mark.parametrize("name", SCENES)
def test_the_plan_reaches_the_target(name):
    trajectory = plan_move(SCENES[name]).trajectory
    assert trajectory.feasible
    assert trajectory.reaches_target


def test_a_move_too_long_for_the_grid_takes_about_as_long_as_the_travel():
    rig = Rig(scene(A, (12.0, -0.9), crane=LONG_RAIL, controller={"period_ms": 200}))
    assert rig.assert_clean_arrival(limit=45.0, every=20, step=0.01).arrival_time < 12 / 0.4 + 4


@pytest.mark.parametrize("size", [0.1, 25.0])
def test_a_scaled_crane_takes_the_scaled_time(size):
    """Lengths times s, speeds and times times sqrt(s): the same motion."""
    crane = {
        "cart_range": [-0.1 * size, 0.6 * size],
        "rope_range": [0.01 * size, 2 * size],
        "max_cart_vel": 0.4 * size**0.5,
        "max_rope_vel": 0.25 * size**0.5,
        "load_radius": 0.08 * size,
    }
    block = wall(0.1 * size, 0.2 * size, -0.7 * size, -2 * size)
    controller = {"period_ms": 20 * size**0.5, "deadline_ms": 5}
    ends = (0.0, -0.9 * size), (0.5 * size, -0.9 * size)
    rig = Rig(scene(*ends, [block], crane=crane, controller=controller))
    verdict = rig.assert_clean_arrival(limit=30.0, step=0.004 * size**0.5)
    assert verdict.arrival_time < 1.06 * 2.3844 * size**0.5


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        ((0.15, -0.9), "inside obstacle 1"),
        ((0.25, -0.9), "0.05 m from obstacle 1"),
        ((0.7, -0.9), "cart_range"),
        ((0.0, 0.5), "rope_range"),
        ((float("nan"), -0.9), "out of range"),
        ((0.58, -0.9), "cannot be lifted over"),
    ],
)
def test_an_impossible_target_is_refused_and_the_move_goes_on(target, reason):
    obstacles = [wall(0.1, 0.2, -0.7), wall(0.45, 0.46, -0.02)]
    rig = Rig(scene(A, (0.32, -0.8), obstacles)).run(0.2)
    with pytest.raises(RefusedError, match=reason):
        rig.controller.move(target)
    assert rig.controller.target == (0.32, -0.8)
    assert rig.step().trajectory.reaches_target


def test_a_target_that_turns_out_to_be_walled_off_is_given_up_with_the_reason():
    rig = Rig(scene(obstacles=[wall(0.2, 0.3, -0.02)])).run(0.2)
    assert "cannot be lifted over" in rig.answers[-1].refusal
    assert rig.answers[-1].mode == "hold"
    assert rig.payload == pytest.approx(A)
