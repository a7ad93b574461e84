"""A gantry crane's physics, against the planar crane's and against closed forms."""

import math

import numpy as np
import pytest

from plant_sim.physics import GRAVITY, Crane
from plant_sim.sling import SlungCrane
from plant_sim.spherical import GantryCrane
from plant_sim.spherical_sling import SlungGantryCrane
from plant_sim.state import load_position, state_at_rest, whole_angle

SWINGING = (0.0, 0.0, 1.0, 0.2, -0.3, 0.1, -0.2, -0.1, 0.3, 0.5)
either_crane = pytest.mark.parametrize("sling", [0.0, 0.2])


def gantry(state, sling, *arguments, **options):
    if sling:
        return SlungGantryCrane(state, sling, 0.1, *arguments, **options)
    return GantryCrane(state, *arguments, **options)


def driven(crane, accelerations, until):
    """The states on the way, with shape (entries, samples)."""
    samples = []
    crane.drive(*accelerations, until, samples.append)
    return np.array(samples).T[1:]


@pytest.mark.parametrize("axis", [0, 1], ids=["along x", "along y"])
@pytest.mark.parametrize(("sling", "offset", "tolerance"), [(0, 0.1, 1e-8), (0.2, 0, 1e-4)])
def test_motion_in_one_plane_is_the_planar_cranes(axis, sling, offset, tolerance):
    def spread(first, *last):
        return [first, 0.0, *last] if axis == 0 else [0.0, first, *last]

    start, in_plane = (0.0, 1.0, 0.2, 0.1, -0.1, 0.3), [axis, 2, 3 + axis, 5 + axis, 7, 8 + axis]

    def lifted(planar_state):
        state = np.zeros(10)
        state[in_plane] = planar_state
        return state

    flaws, more = {"hoist_lag": 0.0, "lean": 0.05}, {} if sling else {"swing_offset": offset}
    hanging = (sling, 0.1) if sling else ()
    planar = (SlungCrane if sling else Crane)(start, *hanging, 0.03, 0.2, **flaws, **more)
    spatial = gantry(lifted(start), sling, spread(0.03, 0.0), 0.2, leans=spread(0.05), **more)
    for step, control in enumerate(np.random.default_rng(0).uniform(-1, 1, (20, 2)), start=1):
        for crane, axes, each in ((planar, (0, 1), lambda *a: a), (spatial, (axis, 2), spread)):
            driven(crane, each(*control), step * 0.1)
            if step == 5:
                crane.push(*each(0.3))
            elif step == 10:
                crane.step_speed(axes[0], 0.1)
                crane.step_speed(axes[1], -0.05)
            elif step == 15:
                crane.block(axes[0])
    assert spatial.state == pytest.approx(lifted(planar.state), abs=tolerance)
    assert spatial.at_pivot == pytest.approx(lifted(planar.at_pivot), abs=tolerance)
    assert spatial.coasting_speeds() == pytest.approx(spread(*planar.coasting_speeds()))


@pytest.mark.parametrize("rope", [0.3, 100.0])
def test_a_conical_swing_keeps_its_angle_and_closes_after_its_period(rope):
    angle = 0.4
    rate = math.sqrt(GRAVITY / (rope * math.cos(angle)))
    start = (0.0, 0.0, rope, angle, 0.0, 0.0, 0.0, 0.0, 0.0, rate * math.sin(angle))
    states = driven(GantryCrane(start), (0, 0, 0), math.tau / rate)
    assert whole_angle(states) == pytest.approx(angle, abs=1e-8)
    assert states[:, -1] == pytest.approx(start, abs=1e-7)


@either_crane
def test_a_load_at_rest_in_the_wind_stays_at_its_point(sling):
    point, leans = (0.3, -0.4, -0.9), (0.2, -0.3)
    crane = gantry(state_at_rest(point, *leans), sling, leans=leans)
    assert np.abs(np.transpose(load_position(driven(crane, (0, 0, 0), 1.0))) - point).max() < 1e-12


@either_crane
@pytest.mark.parametrize("axis", range(3))
def test_a_jolt_is_the_limit_of_a_short_hard_acceleration(sling, axis):
    jolted, pulled = gantry(SWINGING, sling), gantry(SWINGING, sling)
    jolted.step_speed(axis, 0.3)
    driven(pulled, np.eye(3)[axis] * 0.3e7, 1e-7)
    assert jolted.state == pytest.approx(pulled.state, abs=1e-5)
    assert jolted.state != pytest.approx(SWINGING, abs=0.1)


@either_crane
def test_a_rope_that_is_wound_in_past_zero_leaves_the_state_finite(sling):
    crane = gantry(SWINGING, sling)
    for step in range(1, 11):
        assert np.isfinite(driven(crane, (1.0, -1.0, -2.0), step * 0.3)).all()
