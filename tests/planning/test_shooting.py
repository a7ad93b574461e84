"""The time-optimal problem's Jacobian, against finite differences."""

import numpy as np
import pytest

from fslp_rt.config.control import ObstacleConfig
from fslp_rt.geometry.scene import Scene
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.shooting import CraneNlp
from tests.control.rig import wall
from tests.machine.cranes import small_crane

KITE = [[0.1, -0.9], [0.3, -1.0], [0.4, -0.7], [0.2, -0.5]]


@pytest.mark.parametrize(
    ("machine", "intervals", "least", "halvings"),
    [(None, 20, 2, 2), (None, 20, 3, 5), ("jib", 3, 1, 1)],
)
def test_the_jacobian_matches_finite_differences(machine, intervals, least, halvings):
    world, rng = Scene(small_crane(machine)), np.random.default_rng(0)
    shapes = [KITE, wall(0.5, 0.55, -0.8)]
    if machine is not None:
        shapes = [[(x, y, z) for x, z in outline for y in (-1.0, 1.0)] for outline in shapes]
    world.rearrange([ObstacleConfig(tuple(map(tuple, each))) for each in shapes], world.load_radius)
    model, shape = world.model, Shape(world.model, intervals, least, strides=halvings > least)
    nlp, w = (
        CraneNlp(world, shape, compile=machine is None),
        rng.normal(0, 0.1, shape.variable_count),
    )
    stages, w[shape.duration] = shape.split(w)[0], 0.1 * intervals
    stages[:, 0], stages[:, model.rope] = np.linspace(0.05, 0.6, intervals), 0.6
    grids = [1 / intervals, halvings, 0.75, *np.eye(model.axis_count)[0]]
    grids = (grids + [0.3, -0.8, 0.05] * shape.strides) * intervals  # with a waypoint
    constants = [0.08, 0.05, *[0.1] * model.sway_count]
    nlp.set_parameters(np.concatenate([grids, constants, rng.random(len(w))]))
    assert nlp.linearise(w)
    for direction in rng.normal(size=(5, len(w))):
        ahead, behind = nlp.evaluate(w + 1e-7 * direction), nlp.evaluate(w - 1e-7 * direction)
        assert nlp.jacobian_times(direction) == pytest.approx((ahead.g - behind.g) / 2e-7, abs=1e-5)
        assert nlp.gradient @ direction == pytest.approx((ahead.f - behind.f) / 2e-7, abs=1e-5)
