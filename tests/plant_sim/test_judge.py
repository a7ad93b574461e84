import math

import pytest

from plant_sim.judge import Judge
from plant_sim.plant import Plant
from tests.plant_sim.support import WALL, configured, hand_over


def judged(states, **sections):
    """The judge, after seeing one state each millisecond on a move to (0.5, -0.9)."""
    judge = Judge(configured(**sections), states[0])
    judge.begin_move((0.5, -0.9), 0.0)
    for index, state in enumerate(states[1:], start=1):
        judge.record((index / 1000, *state))
        judge.note_command(0.0, 0.0)
    return judge


def at(cart, rope=0.9, angle=0.0, cart_vel=0.0, rope_vel=0.0, angle_vel=0.0):
    return (cart, rope, angle, cart_vel, rope_vel, angle_vel)


def test_arrival_is_the_time_from_which_the_load_stays():
    states = [at(0.0)] * 100 + [at(0.5)] * 1500 + [at(0.51)] * 900 + [at(0.504)] * 2000
    assert judged(states).verdict().arrival_time == pytest.approx(2.5)


@pytest.mark.parametrize("entry", range(6))
def test_each_entry_of_the_state_has_its_tolerance(entry):
    tolerance = (0.005, 0.005, 0.01, 0.02, 0.02, 0.05)[entry]
    for share, arrived in ((0.99, True), (1.01, False)):
        state = list(at(0.5))
        state[entry] -= share * tolerance
        assert judged([tuple(state)] * 1000).verdict().arrived is arrived


# 0.012 rad is the harder case: that swing is within every tolerance for most of the time.
@pytest.mark.parametrize("amplitude", [0.012, 0.2])
def test_a_load_that_swings_through_the_target_has_not_arrived(amplitude):
    """Field case 4."""
    plant = Plant(configured(move={"target": [0.5, -0.9]}), at(0.5, angle=amplitude))
    hand_over(plant, [0.0, 10.0], [[0.0, 0.0]])
    passes = 0
    for step in range(1, 500):
        plant.advance(step * 0.01)
        passes += abs(plant.crane.state[2]) < 0.005
        assert not plant.verdict().arrived
        assert not plant.settled()
    assert passes > 0


def test_each_move_is_timed_from_its_own_command():
    judge = judged([at(0.0)] * 300 + [at(0.5)] * 200)
    judge.begin_move((0.3, -0.9), 0.5)
    judge.record((0.6, *at(0.4)))
    judge.begin_move((0.0, -0.9), 0.6)
    judge.record((0.8, *at(0.0)))
    assert [move.arrival_time for move in judge.verdict().moves] == pytest.approx([0.3, None, 0.2])


def test_one_close_sample_among_thousands_is_a_collision():
    states = [at(0.0)] * 2000 + [at(0.021)] + [at(0.0)] * 2000
    verdict = judged(states, obstacles=[WALL]).verdict()
    assert verdict.min_clearance == pytest.approx(0.079)
    assert verdict.collided
    assert not verdict.rope_touched


def test_round_off_is_neither_a_collision_nor_a_violation():
    verdict = judged([at(0.02 + 5e-7, cart_vel=0.4 + 5e-7)] * 2, obstacles=[WALL]).verdict()
    assert not verdict.collided
    assert verdict.violations == {}


def test_the_rope_can_collide_while_the_load_is_clear():
    beam = {"vertices": [[0.1, -0.4], [0.102, -0.4], [0.102, -0.3], [0.1, -0.3]]}
    verdict = judged([at(0.0, angle=0.28)] * 2, obstacles=[beam]).verdict()
    assert verdict.min_clearance > 0.4
    assert verdict.rope_touched
    assert verdict.collided


def test_each_limit_reports_its_largest_excess():
    judge = judged([at(-0.11), at(0.63, 2.1, -0.8, 0.42, -0.26), at(0.0)])
    judge.note_command(-5.5, 5.25)
    verdict = judge.verdict()
    assert math.isinf(verdict.min_clearance)
    assert verdict.violations == pytest.approx(
        {
            "cart_range": 0.03,
            "rope_range": 0.1,
            "max_angle": 0.05,
            "max_cart_vel": 0.02,
            "max_rope_vel": 0.01,
            "max_cart_acc": 0.5,
            "max_rope_acc": 0.25,
        }
    )
