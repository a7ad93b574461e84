"""The planner's geometry, against the simulator's own."""

import itertools

import numpy as np
import pytest

from fslp_rt.config.scene import SceneChange
from fslp_rt.geometry.distance import DistanceQuery
from fslp_rt.geometry.scene import Scene
from plant_sim.geometry import Polygon
from tests.control.rig import scene, wall

KITE = [[0.1, -0.9], [0.3, -1.0], [0.4, -0.7], [0.2, -0.5]]


def scene_of(*obstacles):
    config = scene(target=None, obstacles=list(obstacles))
    return Scene(config)


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("corners", [KITE, KITE[:3], wall(0.2, 0.202, -0.6)])
def test_distances_and_rope_crossings_agree_with_the_simulator(corners, compile):
    poses = np.random.default_rng(0).uniform([-0.2, -0.2, -1.3], [0.7, 0.7, -0.1], (300, 3))
    theirs, hull = Polygon(corners), np.zeros((1, 9))
    distances = theirs.distance(poses[:, 1], poses[:, 2])
    crossed = [theirs.crossed_by(p[:1], np.zeros(1), p[1:2], p[2:], 0.0) for p in poses]
    assert 0 < sum(crossed) < 300
    query, hull_query = (DistanceQuery(scene_of(corners), each, compile) for each in (poses, hull))
    query.add_clearances()
    assert list(query.total[::2] < 0) == list((distances < 0.08) | crossed)
    assert (query.total[::2] <= distances - 0.08 + 1e-12).all()
    for pose, distance, is_crossed in zip(poses, distances, crossed, strict=True):
        hull[0] = np.tile(pose, 3)
        into_margin, rope_inside = hull_query.hull_breaches()
        assert max(into_margin, 0) == pytest.approx(max(0.08 - distance, 0), abs=1e-12)
        assert (rope_inside > 0) == is_crossed


@pytest.mark.parametrize("seed", range(5))
def test_the_c_and_the_numpy_clearance_agree_as_the_scene_changes(seed):
    rng, shared = np.random.default_rng(seed), scene_of()
    poses = rng.uniform([-0.2, -0.2, -1.3], [0.7, 0.7, -0.1], (200, 3))
    hulls = np.tile(poses[:20], 3) + rng.normal(0, 0.004, (20, 9))
    queries = [
        [DistanceQuery(shared, each, compile) for compile in (True, False)]
        for each in (poses, hulls)
    ]
    for count in (32, 1, 7, 0):
        angles = np.sort(rng.uniform(0, 2 * np.pi, (count, rng.integers(3, 33))))
        rings = np.stack([np.cos(angles), np.sin(angles)], axis=-1) * rng.uniform(
            0.01, 0.06, (count, 1, 2)
        )
        outlines = rings + rng.uniform([0, -1.3], [0.6, -0.5], (count, 1, 2))
        shared.rearrange(
            SceneChange.read({"obstacles": outlines.tolist()}).obstacles, rng.uniform(0.02, 0.1)
        )
        for query in queries[0]:
            query.total[:] = 0.0
            query.regroup()
            query.add_clearances()
        c, plain = queries[0]
        near = plain.total < shared.load_radius / 2  # Far away the C may be the more exact.
        assert c.total[near] == pytest.approx(plain.total[near], abs=1e-12)
        assert c.slope.reshape(-1, 3)[near] == pytest.approx(
            plain.slope.reshape(-1, 3)[near], abs=1e-3
        )
        assert (c.total >= plain.total - 1e-12).all() and near.any() == bool(count)
        breaches = np.maximum([query.hull_breaches() for query in queries[1]], 0)
        assert breaches[0] == pytest.approx(breaches[1], abs=1e-6)


def test_a_load_lowered_to_the_longest_rope_just_touches():
    carts = np.linspace(0.03, 0.47, 50)
    ropes = scene_of(KITE).shapes.longest_rope(carts[:, None], 0.08)
    assert Polygon(KITE).distance(carts, -ropes) == pytest.approx(0.08)
    assert (Polygon(KITE).distance(carts, 0.001 - ropes) > 0.08).all()


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_71_both_walls_of_a_slot_have_a_row_whatever_the_order(order, compile):
    obstacles = wall(0.0, 0.1, -0.5), wall(0.0, 0.6, -1.5), wall(0.35, 0.6, -0.5)
    pose = np.array([[0.2, 0.2, -1.0]])
    query = DistanceQuery(scene_of(*(obstacles[k] for k in order)), pose, compile)
    query.regroup()
    query.add_clearances()
    assert query.total == pytest.approx([0.1 - 0.08, 0.15 - 0.08])
    assert query.slope[0, :, 1] == pytest.approx([1, -1], abs=1e-5)
