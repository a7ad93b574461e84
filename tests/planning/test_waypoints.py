"""The ball that a plan must touch, so that the true load touches the waypoint's."""

import numpy as np
import pytest

from fslp_rt.planning.waypoints import Ball


@pytest.mark.parametrize("aside", [-0.3, 0.0, 0.3])
def test_a_load_that_passes_aside_of_its_plan_still_touches_the_ball(aside):
    planned = np.array([[-5.0, 0.9], [5.0, 0.9]])
    ball = Ball((0.0, 0.0), 1.0).shrunk_for(np.array([planned, planned + np.array([0, aside])]))
    edges = ball.centre[1] + np.array([-1, 1]) * ball.radius
    assert np.abs([edges, edges + aside]).max() == pytest.approx(1)
    assert ball.radius == pytest.approx(1 - abs(aside) / 2)
