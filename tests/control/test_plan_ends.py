"""A loose `arrival.speed` does not loosen the promise that every trajectory ends at rest."""

from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.config import Config
from fslp_rt.config.arrival import ArrivalConfig
from fslp_rt.control.guidance.plans import Plan, Source
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.motion import Motion

PLACE = 0.2, 0.8


@pytest.mark.parametrize("has_motion", [True, False], ids=["plan", "regulator"])
@pytest.mark.parametrize("jerk", [None, 50.0], ids=["plain", "smoothed"])
@pytest.mark.parametrize("axis", [0, 1], ids=["cart", "hoist"])
def test_a_crane_that_is_slow_enough_to_arrive_is_still_brought_to_rest(axis, jerk, has_motion):
    config = Config(obstacles=(), arrival=ArrivalConfig(distance=0.2, speed=0.4))
    planner = make_planner(replace(config, crane=replace(config.crane, max_cart_jerk=jerk)))
    layout, x = planner.scene.layout, planner.scene.state_at(PLACE)
    for speed in np.linspace(0.01, 0.2, 20):
        x[layout.axis_vel][axis] = speed
        coasting = Motion(np.array([0.0, 0.02]), np.array([x, x]), np.zeros((1, 2)))
        plan = Plan(coasting if has_motion else None, PLACE, Source.OPTIMISED)

        result = planner.checked(plan, planner.ideal(0.0, x))

        assert np.abs(result.motion.x[-1, layout.axis_vel]).max() <= 0.02, speed
        assert result.feasible, (speed, result.breaches)
