import gc
import tracemalloc

import numpy as np
import pytest

from fslp_rt.config import ConfigError
from plant_sim.follower import Schedule
from plant_sim.link import Link
from plant_sim.plant import Plant
from tests.plant_sim.support import WALL, configured, hand_over


def plant_with(**settings):
    return Plant(configured(plant=settings))


def cart_vel_at(plant, t):
    plant.advance(t)
    return plant.crane.state[3]


def test_controls_switch_at_their_exact_times():
    plant = plant_with()
    hand_over(plant, [0.0201, 0.0333, 0.0504, 1.0], [[2.0, 0.0], [-1.0, 0.0], [0.0, 0.0]])
    assert cart_vel_at(plant, 0.02) == 0
    assert cart_vel_at(plant, 0.1) == pytest.approx(2 * 0.0132 - 0.0171, abs=1e-14)


def test_trajectories_wait_in_turn_for_their_first_time():
    plant = plant_with()
    for seq, acceleration in enumerate((1.0, 2.0, -1.0)):
        hand_over(plant, [0.1 * (seq + 1), 1.0], [[acceleration, 0.0]], seq)
    assert cart_vel_at(plant, 0.4) == pytest.approx(0.1 + 0.2 - 0.1)


def test_a_newer_trajectory_replaces_one_that_would_start_later():
    plant = plant_with()
    hand_over(plant, [0.2, 1.0], [[-1.0, 0.0]], 0)
    hand_over(plant, [0.1, 1.0], [[1.0, 0.0]], 1)
    assert cart_vel_at(plant, 0.3) == pytest.approx(0.2)


def test_a_late_trajectory_is_joined_at_the_present_time():
    plant = plant_with(delay_ms=150)
    hand_over(plant, [0.02, 0.1, 1.0], [[4.0, 0.0], [1.0, 0.0]])
    assert cart_vel_at(plant, 0.25) == pytest.approx(0.1)
    assert plant.late == 1


@pytest.mark.parametrize("lag", [0, 30])
def test_past_the_end_both_axes_brake_to_rest(lag):
    plant = plant_with(drive_lag_ms=lag)
    hand_over(plant, [0.0, 0.1], [[3.0, -2.0]])
    plant.advance(1.5)
    cart, rope, _, cart_vel, rope_vel, _ = plant.crane.state
    assert (cart_vel, rope_vel) == pytest.approx((0, 0), abs=1e-11)
    assert (cart, rope) == pytest.approx((0.015 + 0.3**2 / 10, 0.9 - 0.01 - 0.2**2 / 10))
    assert not plant.following
    assert plant.verdict().violations == {}


def test_with_no_trajectory_a_moving_crane_brakes():
    plant = Plant(configured(), (0.0, 0.9, 0.0, 0.4, 0.0, 0.0))
    assert cart_vel_at(plant, 0.04) == pytest.approx(0.2)
    assert cart_vel_at(plant, 0.2) == pytest.approx(0.0, abs=1e-12)


def test_other_runs_older_answers_and_answers_to_unsent_states_are_ignored():
    plant = plant_with()
    plant.measure()
    hand_over(plant, [0.0, 1.0], [[1.0, 0.0]], seq=7)
    for run, state_seq, seq in (
        ("other", 1, 8),
        (plant.run, 0, 8),
        (plant.run, 1, 7),
        (plant.run, 9, 9),
    ):
        plant.send(Schedule(run, state_seq, seq, [0.0, 1.0], [[-3.0, 0.0]]), 0.0)
    assert cart_vel_at(plant, 0.1) == pytest.approx(0.1)
    assert plant.measure().trajectory_seq == 7


def test_a_restarted_controller_is_followed_although_its_seq_starts_again():
    plant = plant_with()
    hand_over(plant, [0.0, 1.0], [[1.0, 0.0]], seq=500)
    plant.advance(0.1)
    hand_over(plant, [0.1, 1.0], [[-1.0, 0.0]], seq=0)
    assert cart_vel_at(plant, 0.15) == pytest.approx(0.05)
    assert plant.measure().trajectory_seq == 0


def test_trajectory_seq_can_be_withheld():
    plant = plant_with(report_trajectory_seq=False)
    hand_over(plant, [0.0, 1.0], [[0.0, 0.0]])
    plant.advance(0.02)
    assert plant.measure().trajectory_seq is None


def test_the_script_counts_from_the_first_state_that_is_answered():
    plant = plant_with(gusts=[{"time": 0.5, "angle_vel": 0.2}])
    plant.advance(3.0)
    answered = plant.measure()
    plant.advance(3.1)
    plant.measure()
    plant.send(Schedule(plant.run, answered.seq, 0, [3.1, 9.0], [[0.0, 0.0]]), plant.t)
    plant.advance(3.499)
    assert plant.crane.state[5] == 0
    plant.advance(3.5)
    assert plant.crane.state[5] == pytest.approx(0.2)


def test_a_repeating_script_comes_round_in_order():
    targets = [{"time": 2, "target": [0.2, -0.5]}, {"time": 1, "target": [0.1, -0.5]}]
    script = plant_with(targets=targets, repeat_every=3).targets
    script.start(10.0)
    assert [event.time for event in script.due(14.5)] == [1, 2, 1]
    assert script.next_time == 15.0


def test_a_script_longer_than_its_repeat_is_refused():
    with pytest.raises(ConfigError, match="repeat_every"):
        plant_with(gusts=[{"time": 5}], repeat_every=3)


def readings(count, **settings):
    plant = plant_with(**settings)
    return np.array([plant.measure().x for _ in range(count)])


def test_each_kind_of_sensor_has_its_own_seeded_noise():
    noise = {"position_noise": 1e-3, "angle_noise": 2e-3}
    noise |= {"velocity_noise": 4e-3, "angle_vel_noise": 8e-3}
    spread = readings(2000, **noise).std(axis=0)
    assert spread == pytest.approx([1e-3, 1e-3, 2e-3, 4e-3, 4e-3, 8e-3], rel=0.08)
    assert (readings(3, seed=1, **noise) == readings(3, seed=1, **noise)).all()
    assert (readings(3, seed=1, **noise) != readings(3, seed=2, **noise)).all()


def test_encoders_count_in_steps_and_miss_the_rope_offset():
    settings = {"position_resolution": 0.01, "angle_resolution": 0.1, "rope_offset": 0.02}
    config = configured(plant=settings | {"positions_only": True})
    x = Plant(config, (0.126, 0.904, -0.26, 1.0, 1.0, 1.0)).measure().x
    assert x == pytest.approx((0.13, 0.88, -0.3, None, None, None))


def test_the_link_loses_delays_and_reorders():
    settings = configured(plant={"message_loss": 0.2, "delay_ms": 10, "jitter_ms": 5}).plant
    link = Link(settings, "states")
    for number in range(2000):
        link.send(number, 0.0)
    assert link.receive(0.00999) == []
    arrived = link.receive(0.015)
    assert len(arrived) == pytest.approx(1600, abs=60)
    assert arrived != sorted(arrived)


def test_memory_stays_flat():
    plant = Plant(configured(obstacles=[WALL]))

    def run(periods):
        for _ in range(periods):
            hand_over(plant, [plant.t + 0.02, plant.t + 1], [[0.0, 0.0]])
            plant.states.receive(plant.t)
            plant.advance(plant.t + 0.02)
        plant.verdict()
        gc.collect()  # Empties Python's free lists, whose filling depends on the tests before.
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = run(60), run(200)
    finally:
        tracemalloc.stop()
    assert after - before < 5_000
