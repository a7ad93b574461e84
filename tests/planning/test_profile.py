"""Profiles that cancel the sway, tried on the full model."""

import numpy as np
import pytest

from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker
from fslp_rt.planning.guess import Guess, Route
from fslp_rt.planning.nudge import Nudge
from fslp_rt.planning.profile import Effects, sway_along, sway_of, with_sway
from tests.machine.cranes import small_crane

each_machine = pytest.mark.parametrize("machine", ["planar", "gantry", "jib"])


def at_rest(machine):
    world = Scene(small_crane(machine))
    x = world.state_at([0.5] * world.layout.sway_count + [0.8])
    return world, x, Checker(world, compile=False), Limits(world.max_vel, world.max_acc)


@each_machine
def test_the_phasor_of_small_pulses_is_that_of_the_model(machine):
    (world, x, checker, _), rng = at_rest(machine), np.random.default_rng(0)
    t, speeds = np.linspace(0, 1.5, 7), rng.normal(0, 0.002, (7, world.layout.axis_count))
    speeds[0] = speeds[:, -1] = 0.0
    rate, travel = world.pendulum.rate(0.8), speeds[:, :-1]
    path = checker.check(Motion.through(t, x, speeds)).motion.x
    found = np.array([sway_of(world, each) for each in path[1:]])
    assert sway_along(t, travel, rate) == pytest.approx(found, abs=2e-5)
    effects = Effects.of(t - t[-1], travel, rate)
    assert effects.sway == pytest.approx(found[-1], abs=2e-5) and np.abs(found).max() > 5e-4
    assert effects.way == pytest.approx((path[-1] - x)[world.layout.travel])


@each_machine
def test_a_nudge_ends_at_its_place_without_sway(machine):
    world, x, checker, limits = at_rest(machine)
    place = tuple(x[world.layout.axis_pos] + 0.003)
    x = with_sway(world, x, np.full(world.layout.sway_count, 0.002 - 0.003j))
    nudge = Nudge(world, x, place, limits, [0.0] * len(place))
    result = checker.check(nudge.exact(0.0))
    assert world.rest.unsettled(x, place) > 1 and result.feasible
    assert world.rest.unsettled(result.motion.x[-1], place) < 0.05


@pytest.mark.parametrize("machine", ["planar", "gantry"])
def test_lifting_travelling_and_lowering_in_turn_leaves_next_to_no_sway(machine):
    world, x, checker, limits = at_rest(machine)
    place = (*[0.1] * world.layout.sway_count, 1.0)
    result = checker.check(Guess(world, x, place, limits, 0.0, Route(overlaps=False)).exact(0.0))
    assert result.feasible and world.rest.unsettled(result.motion.x[-1], place) < 0.2
