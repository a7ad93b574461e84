"""`move` and `stop` at any time, and holding."""

import numpy as np
import pytest

from benchmarks.campaigns.holding import hold
from tests.control.rig import A, B, Rig, scene


@pytest.mark.parametrize("after", [0.1, 0.6, 1.1, 1.5, 2.0, 2.3])
def test_stop_comes_to_rest_within_a_swing_and_without_sway(after):
    rig = Rig(scene()).run(after)
    rig.controller.stop()
    assert not rig.step().trajectory.reaches_target
    rig.run(1.3)
    for _ in range(50):
        assert (np.abs(rig.state[2:]) < [0.005, 0.01, 0.01, 0.02]).all()
        assert rig.step().mode == "hold"
    verdict = rig.plant.verdict()
    assert not verdict.collided
    assert verdict.violations == {}
    assert all(answer.trajectory.feasible for answer in rig.answers)
    assert rig.broken_promises(every=2) == []


def test_stop_works_without_time_to_solve():
    rig = Rig(scene(A, (0.6, -0.9), [])).run(0.5)
    rig.controller.stop()
    rig.run(4.0, checkpoints=0)
    assert rig.payload[0] < 0.4
    assert np.abs(rig.state[2:]).max() < 0.01


@pytest.mark.parametrize("after", [0.3, 1.0, 1.6])
def test_a_target_behind_the_crane_is_taken_up_at_once(after):
    rig = Rig(scene()).run(after)
    rig.move(A)
    rig.run(0.1, checkpoints=45)
    assert rig.answers[-1].trajectory.reaches_target
    assert rig.assert_clean_arrival().arrival_time < after + 1.5


def test_a_new_target_every_period_keeps_the_promise():
    rig, rng = Rig(scene()), np.random.default_rng(2)
    for _ in range(100):
        rig.move((rng.choice([-0.05, 0.0, 0.3, 0.55]), rng.uniform(-1.2, -0.3)))
        rig.step(rng.integers(0, 60))
    rig.assert_clean_arrival(every=2)


def test_a_target_that_moves_on_steadily_is_followed():
    rig = Rig(scene(obstacles=[]))
    for k in range(100):
        rig.move((0.004 * (k + 1), -0.9))
        rig.step(45)
    assert rig.payload[0] > 0.25
    rig.assert_clean_arrival()


def test_a_new_target_every_period_moves_the_crane_without_time_to_solve():
    rig = Rig(scene(obstacles=[]))
    for k in range(50):
        rig.move((0.5 + 1e-4 * k, -0.9))
        rig.step(0)
    assert rig.state[0] > 0.1
    rig.assert_clean_arrival(checkpoints=0)


def test_repeating_the_target_does_not_disturb_the_move():
    rig = Rig(scene())
    for _ in range(130):
        rig.controller.move(B)
        rig.step()
    assert rig.run_to_rest().arrival_time == Rig(scene()).run_to_rest().arrival_time


def test_without_a_target_the_crane_holds_where_it_is():
    rig = Rig(scene(target=None), state=[0.4, 0.5, 0, 0, 0, 0]).run(0.5)
    assert {(answer.mode, answer.stop_reason) for answer in rig.answers} == {("hold", "idle")}
    assert rig.state == pytest.approx([0.4, 0.5, 0, 0, 0, 0])


def test_a_move_ends_through_finish_and_hold_without_chatter():
    rig = Rig(scene()).run(4.0)
    modes = [answer.mode for answer in rig.answers]
    assert modes == sorted(modes, key=["move", "finish", "hold"].index)
    holding = [answer for answer in rig.answers if answer.mode == "hold"]
    # A trajectory starts a period after its measurement, so the first one to hold is early.
    assert all(answer.arrived for answer in holding[1:])
    assert max(np.abs(answer.trajectory.u).max() for answer in holding) < 1e-3


def test_swinging_through_the_target_is_not_arrival():
    rig = Rig(scene(B, B), state=[0.5, 0.9, 0, 0, 0, 0.3])
    assert not rig.step().arrived
    assert rig.run_to_rest().arrival_time > 0.5
    assert rig.answers[-1].arrived


def test_noise_at_the_target_causes_no_drift_no_chatter_and_no_solve():
    """The benchmark holds for ten minutes."""
    holding = hold(60.0)
    assert holding.solves == 0
    assert holding.drift < 0.002
    assert holding.acceleration < 0.01 * 5.0
