import math

import numpy as np
import pytest

from plant_sim.physics import GRAVITY, MAX_STEP, Crane

REST = (0.0, 0.9, 0.0, 0.0, 0.0, 0.0)


def driven(crane, cart_acc, rope_acc, until):
    samples = []
    crane.drive(cart_acc, rope_acc, until, samples.append)
    return np.array(samples).T


def energy(samples):
    """Per unit of mass, in the frame of the ground."""
    _, _, rope, angle, cart_vel, rope_vel, angle_vel = samples
    across = cart_vel + rope_vel * np.sin(angle) + rope * angle_vel * np.cos(angle)
    up = -rope_vel * np.cos(angle) + rope * angle_vel * np.sin(angle)
    return (across**2 + up**2) / 2 - GRAVITY * rope * np.cos(angle)


def test_the_load_trails_an_accelerating_cart_by_the_known_angle():
    crane = Crane(REST)
    driven(crane, 1.0, 0.0, 0.5)
    assert crane.state[2] == pytest.approx(-0.110026, abs=1e-6)
    assert crane.state[0] == pytest.approx(0.125, abs=1e-12)


def test_a_free_swing_keeps_its_energy():
    samples = driven(Crane((0.0, 0.9, 0.7, 0.0, 0.0, 0.0)), 0.0, 0.0, 20.0)
    assert np.ptp(energy(samples)) < 1e-9


def test_energy_grows_by_the_work_that_the_drives_do_through_the_rope():
    cart_acc, rope_acc = 0.8, -0.3
    samples = driven(Crane((0.0, 1.2, 0.3, 0.1, 0.05, 0.0)), cart_acc, rope_acc, 1.5)
    t, _, rope, angle, cart_vel, rope_vel, angle_vel = samples
    tension = GRAVITY * np.cos(angle) + rope * angle_vel**2 - rope_acc - cart_acc * np.sin(angle)
    power = -tension * (rope_vel + cart_vel * np.sin(angle))
    gained = energy(samples)[-1] - energy(samples)[0]
    assert gained == pytest.approx(np.trapezoid(power, t), abs=1e-5)


def test_slow_hoisting_keeps_the_adiabatic_invariant():
    samples = driven(Crane((0.0, 2.0, 0.02, 0.0, -0.02, 0.0)), 0.0, 0.0, 50.0)
    _, _, rope, angle, _, _, angle_vel = samples
    action = (rope**2 * angle_vel**2 + GRAVITY * rope * angle**2) * np.sqrt(rope)
    assert rope[-1] == pytest.approx(1.0)
    assert np.ptp(action) < 0.02 * action[0]


def test_damping_shrinks_the_swing_at_its_rate():
    samples = driven(Crane((0.0, 0.9, 0.01, 0.0, 0.0, 0.0), damping=0.1), 0.0, 0.0, 10.0)
    above_rest = energy(samples) + GRAVITY * 0.9
    assert above_rest[-1] / above_rest[0] == pytest.approx(math.exp(-1.0), rel=0.02)


@pytest.mark.parametrize("lag", [1e-5, 0.02, 0.5])
def test_a_lagging_drive_follows_the_step_response(lag):
    crane = Crane(REST, lag=lag)
    for until in (0.013, 0.1, 0.3):
        driven(crane, 2.0, -1.0, until)
    speed = 0.3 - lag * (1 - math.exp(-0.3 / lag))
    travel = 0.3**2 / 2 - lag * speed
    assert crane.state[3:5] == pytest.approx((2 * speed, -speed), abs=1e-10)
    assert crane.state[:2] == pytest.approx((2 * travel, 0.9 - travel), abs=1e-10)


def test_the_swing_under_lag_matches_many_small_steps_without_lag():
    lagging, stepped = Crane(REST, lag=0.05), Crane(REST)
    driven(lagging, 2.0, -1.0, 0.4)
    for step in range(1000):
        share = 1 - math.exp(-(step + 0.5) * 0.0004 / 0.05)
        driven(stepped, 2.0 * share, -share, (step + 1) * 0.0004)
    assert lagging.state == pytest.approx(stepped.state, abs=1e-6)


def test_samples_are_close_together_and_end_at_the_asked_time():
    t = driven(Crane(REST), 1.0, 0.0, 0.0371)[0]
    assert np.diff(t, prepend=0.0).max() <= MAX_STEP
    assert t[-1] == pytest.approx(0.0371, abs=1e-15)


def test_winding_the_rope_past_zero_leaves_the_state_finite():
    assert np.isfinite(driven(Crane((0.0, 0.1, 0.2, 0.3, 0.0, 0.0)), 0.0, -1.0, 3.0)).all()
