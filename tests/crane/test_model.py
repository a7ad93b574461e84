"""The planner's model and geometry, against known values and the simulator's own."""

import casadi as ca
import numpy as np
import pytest

from fslp_rt.crane import geometry
from fslp_rt.crane.dynamics import integrate
from fslp_rt.crane.layout import DURATION, Shape, Stage
from fslp_rt.crane.scene import Scene
from fslp_rt.crane.shooting import build_nlp
from plant_sim.geometry import Polygon
from tests.control.rig import scene, wall

KITE = [[0.1, -0.9], [0.3, -1.0], [0.4, -0.7], [0.2, -0.5]]


def scene_of(*obstacles):
    config = scene(target=None, obstacles=list(obstacles))
    return Scene(config.crane, config.obstacles)


def test_pushing_the_cart_swings_the_load_backwards():
    x = integrate(ca.SX([0, 0.9, 0, 0, 0, 0]), ca.SX([1, 0]), ca.SX(0.5), 25, ca.SX([0, 0]))
    assert float(x[2]) == pytest.approx(-0.110026, abs=1e-6)


@pytest.mark.parametrize("corners", [KITE, KITE[:3], wall(0.2, 0.202, -0.6)])
def test_distances_and_rope_crossings_agree_with_the_simulator(corners):
    pose, polygon = ca.SX.sym("pose", 3), ca.SX(scene_of(corners).polygons[0].T)
    outputs = [geometry.signed_distance(pose[1:], polygon), geometry.rope_gap([pose], polygon)]
    poses = np.random.default_rng(0).uniform([-0.2, -0.2, -1.3], [0.7, 0.7, -0.1], (300, 3)).T
    distances, gaps = (each.full().ravel() for each in ca.Function("f", [pose], outputs)(poses))
    theirs = Polygon(corners)
    assert distances == pytest.approx(theirs.distance(poses[1], poses[2]), abs=1e-12)
    crossed = [theirs.crossed_by(p[:1], np.zeros(1), p[1:2], p[2:], 0.0) for p in poses.T]
    assert 0 < sum(crossed) < 300
    assert list(gaps < 0) == crossed


def test_a_load_lowered_to_the_longest_rope_just_touches():
    carts = np.linspace(0.03, 0.47, 50)
    ropes = scene_of(KITE).longest_rope(carts, 0.08)
    assert Polygon(KITE).distance(carts, -ropes) == pytest.approx(0.08)
    assert (Polygon(KITE).distance(carts, 0.001 - ropes) > 0.08).all()


def test_the_jacobian_matches_finite_differences():
    polygons = scene_of(KITE, wall(0.5, 0.55, -0.8)).polygons
    nlp, rng = build_nlp(Shape(20, 2, 4, 4, 1)), np.random.default_rng(0)
    w = rng.normal(0, 0.1, nlp.variable_count)
    w[:: Stage.SIZE][:21], w[1 :: Stage.SIZE][:21], w[DURATION] = np.linspace(0, 0.6, 21), 0.6, 2.0
    cost = rng.random(len(w))
    nlp.set_parameters(
        np.concatenate([[0.05] * 20, [0.08, 0.75, 0.05, 0.1], polygons.ravel(), cost])
    )
    assert nlp.linearise(w)
    for direction in rng.normal(size=(5, len(w))):
        ahead, behind = nlp.evaluate(w + 1e-7 * direction), nlp.evaluate(w - 1e-7 * direction)
        assert nlp.jacobian_times(direction) == pytest.approx((ahead.g - behind.g) / 2e-7, abs=1e-5)
        assert nlp.gradient @ direction == pytest.approx((ahead.f - behind.f) / 2e-7, abs=1e-5)
