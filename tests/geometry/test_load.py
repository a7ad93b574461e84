"""A box's distance from an obstacle, against the formula for two level boxes."""

import numpy as np
import pytest

from fslp_rt.geometry.ground import rests
from fslp_rt.geometry.scene import Scene
from tests.control.lifts.support import DOWN, GANTRY, floor_scene, point
from tests.control.rig import box, scene


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_clearance_is_that_of_the_box(dimensions):
    rng = np.random.default_rng(dimensions)
    for _ in range(20):
        sides, half = rng.uniform(0.02, 0.3, (2, dimensions))
        centre = np.append(rng.uniform(-0.2, 0.2, dimensions - 1), -1.0)
        corners = box(centre - half, centre + half)
        corners = [corners[k] for k in (0, 1, 3, 2)] if dimensions == 2 else corners
        # Its point lies within it, so that no sling sticks out.
        load = {"load_size": sides.tolist(), "load_drop": (drop := sides[-1] / 3)}
        crane = load | (GANTRY if dimensions == 3 else {})
        world = Scene(
            scene(point(0, -0.1, dimensions), None, [np.array(corners).tolist()], crane=crane)
        )
        for at in centre + rng.uniform(-0.6, 0.6, (20, dimensions)):
            offset = np.abs(at - drop * np.eye(dimensions)[-1] - centre) - half - sides / 2
            found = world.clearance(tuple(at.tolist())) + world.load_radius
            if offset.max() > 0:
                assert found == pytest.approx(np.linalg.norm(np.maximum(offset, 0)), abs=1e-6)
            else:
                assert found <= 0


def test_the_slings_are_kept_clear_too():
    ledge = [[0.02, -0.96], [0.3, -0.96], [0.3, -0.94], [0.02, -0.94]]
    crane = {"load_size": [0.2, 0.02], "load_drop": 0.21, "load_radius": 0.01}
    assert Scene(scene(target=None, obstacles=[ledge], crane=crane)).clearance((0.0, -0.9)) < 0


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_box_rests_only_on_a_top_and_only_within_the_arrival_distance(dimensions):
    world = Scene(floor_scene(dimensions))
    assert rests(world, point(0.0, DOWN + 0.004, dimensions))
    assert not rests(world, point(0.0, DOWN + 0.006, dimensions))
    assert not rests(world, point(0.149, DOWN + 0.1, dimensions))  # against the wall's side
