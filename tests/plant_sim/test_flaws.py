"""The simulator's wind, late angle, swing offset and unlike drives, and what it says of effort."""

import math

import numpy as np
import pytest

from fslp_rt.config import ConfigError
from plant_sim.judge import Judge
from plant_sim.plant import Plant
from tests.plant_sim.support import configured, hand_over

SWINGING = (0.0, 0.9, 0.02, 0.0, 0.0, 0.0)


def readings(plant, count, step=0.02):
    return np.array([plant.advance(k * step) or plant.measure().x for k in range(count)])


@pytest.mark.parametrize("sling", [0.0, 0.15])
def test_under_wind_the_load_starts_at_its_place_and_hangs_still(sling):
    plant = Plant(configured(plant={"wind_lean": 0.1, "sling": sling}))
    cart, rope, angle = readings(plant, 50)[:, :3].T
    assert angle == pytest.approx(0.1) and cart + rope * np.sin(angle) == pytest.approx(0.0)
    assert rope * np.cos(angle) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("flaw", "length", "delay"),
    [({"swing_offset": 0.3}, 1.2, 0.0), ({"angle_delay_ms": 130}, 0.9, 0.13)],
)
def test_the_angle_reads_as_a_free_swing_of_that_length_and_age(flaw, length, delay):
    read = readings(Plant(configured(plant=flaw), SWINGING), 100)
    rate, age = math.sqrt(9.81 / length), np.maximum(0.02 * np.arange(100) - delay, 0.0)
    assert read[:, 2] == pytest.approx(0.02 * np.cos(rate * age), abs=1e-5)
    assert read[:, 5] == pytest.approx(-0.02 * rate * np.sin(rate * age), abs=1e-4)
    assert read[:, 1] == pytest.approx(0.9)


@pytest.mark.parametrize("sling", [0.0, 0.15])
def test_the_hoist_can_differ_from_the_cart(sling):
    cart = {"drive_gain": 0.9, "dead_time_ms": 50, "sling": sling}
    plant = Plant(
        configured(plant=cart | {"hoist_gain": 1.1, "hoist_lag_ms": 30, "hoist_dead_time_ms": 0})
    )
    hand_over(plant, [0.0, 1.0], [[0.2, 0.2]])
    plant.advance(0.5)
    assert plant.measure().x[3:5] == pytest.approx((0.9 * 0.2 * 0.45, 1.1 * 0.2 * 0.47))


def test_a_sling_and_a_swing_offset_are_not_combined():
    with pytest.raises(ConfigError, match="a sling or a swing_offset"):
        configured(plant={"sling": 0.1, "swing_offset": 0.1})


def test_the_verdict_sums_the_changes_of_acceleration_and_judges_the_jerk():
    plant = Plant(configured(crane={"max_cart_jerk": 40.0, "max_rope_jerk": 100.0}))
    hand_over(plant, [0.0, 0.1, 0.2, 1.0], [[1.0, 0.5], [-1.0, -0.5], [0.0, 0.0]])
    plant.advance(0.5)
    verdict = plant.verdict()
    assert verdict.acceleration_change == pytest.approx(6.0 / 5.0)
    assert verdict.violations == pytest.approx({"max_cart_jerk": 2.0 - 40 * 0.02})
    assert verdict.driven_until == pytest.approx(0.2)


@pytest.mark.parametrize(("angle", "arrived"), [(0.0009, True), (0.0011, False)])
def test_a_large_crane_is_judged_by_where_its_load_is(angle, arrived):
    state = (5.03, 20.0, angle, 0.0, 0.0, 0.0)
    judge = Judge(configured(crane={"cart_range": [0, 40], "rope_range": [3, 25]}), state)
    judge.begin_move((5.0, -20.0), 0.0)
    judge.record((10.0, *state))
    assert judge.verdict().arrived is arrived
