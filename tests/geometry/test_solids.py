"""Distances to convex solids: against MuJoCo's, and the C against the NumPy."""

import mujoco
import numpy as np
import pytest

from fslp_rt.config import ConfigError
from fslp_rt.geometry.distance import DistanceQuery
from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.space import formulas
from fslp_rt.geometry.space.solid import solid_of
from tests.control.rig import box, hall

RADIUS = 0.6


def drawn_solid(seed):
    """A box, a sheet that reaches the roof, or the hull of 4 to 64 points."""
    rng = np.random.default_rng(seed)
    if seed < 2:
        return box((9, 9, -8), (11, 12, -4)) if seed else box((10, 8, -9), (10.002, 12, 1))
    points = rng.normal(size=(rng.choice([4, 9, 64]), 3))
    points *= rng.uniform(0.5, 2, 3) / np.linalg.norm(points, axis=1, keepdims=True)
    return np.add(points, [10, 10, rng.uniform(-6, -1)]).tolist()


def drawn_poses(seed, count=150):
    rng = np.random.default_rng([seed, 1])
    pivots = rng.uniform(7.5, 12.5, (count, 2))
    sways = rng.normal(0, 1, (count, 2)) * rng.integers(2, size=(count, 1))  # Half hang straight.
    depths, heights = rng.uniform(-9, -2, count), rng.uniform(-1, 1, count)
    return np.column_stack([pivots, heights, pivots + sways, depths, np.zeros(count)])


def by_mujoco(vertices, poses):
    """The distances of the loads, and those of the ropes."""
    ropes = "".join(
        f'<geom size="1e-7" pos="{x} {y} {z}"/>'
        f'<geom type="capsule" size="1e-7" fromto="{a} {b} {c} {x} {y} {z}"/>'
        for a, b, c, x, y, z, _ in poses
    )
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option ccd_tolerance="1e-10" ccd_iterations="200"/>'
        f'<asset><mesh name="m" vertex="{" ".join(map(str, np.ravel(vertices)))}"/></asset>'
        f'<worldbody><geom type="mesh" mesh="m"/>{ropes}</worldbody></mujoco>'
    )
    mujoco.mj_forward(model, data := mujoco.MjData(model))
    found = [mujoco.mj_geomDistance(model, data, 0, k, 99, None) for k in range(1, model.ngeom)]
    return np.reshape(found, (-1, 2)).T


def queried(scene, poses, compile):
    query = DistanceQuery(scene, poses, compile)
    query.regroup()
    query.add_clearances()
    return query


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_clearance_is_mujocos(seed, compile):
    vertices, poses = drawn_solid(seed), drawn_poses(seed)
    loads, ropes = by_mujoco(vertices, poses)
    found = queried(Scene(hall(obstacles=[vertices])), poses, compile).total[::2]
    is_clear = ropes > 1e-4
    assert 0 < is_clear.sum() < len(poses)
    assert found[is_clear] == pytest.approx(np.minimum(loads - RADIUS, ropes)[is_clear], abs=2e-5)
    assert (found[~is_clear] < 2e-4).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_slopes_are_those_of_the_clearance(seed):
    scene, poses = Scene(hall(obstacles=[drawn_solid(seed)])), drawn_poses(seed)
    poses[:, 3:5] += 0.05  # A rope that hangs straight along a face is on a kink.
    step = np.random.default_rng(0).normal(0, 1e-7, poses.shape)
    before, after = (queried(scene, each, True) for each in (poses, poses + step))
    change = (after.total - before.total)[::2]
    assert change == pytest.approx(np.vecdot(before.slope[:, 0], step), abs=1e-10)


def test_the_c_and_the_numpy_agree_as_the_scene_changes():
    scene, poses = Scene(hall(obstacles=[])), drawn_poses(0)
    poses[:, 3:5] += 0.05
    poses[:, 6] = np.linspace(0, 1, len(poses))
    hulls = np.tile(poses, 3) + np.random.default_rng(0).normal(0, 0.02, (len(poses), 21))
    hull = np.zeros((1, 21))
    queries = [[DistanceQuery(scene, each, c) for c in (True, False)] for each in (poses, hull)]
    for seeds in (range(2, 12), [1], [0, 5], []):
        scene.rearrange(hall(obstacles=list(map(drawn_solid, seeds))).obstacles, RADIUS)
        for query in queries[0]:
            query.total[:] = 0.0
            query.regroup()
            query.add_clearances()
        c, plain = queries[0]
        assert c.total == pytest.approx(plain.total, abs=1e-9)
        assert c.slope == pytest.approx(plain.slope, abs=1e-6)
        for hull[0] in hulls[:15]:
            breaches = np.maximum([query.hull_breaches() for query in queries[1]], 0)
            assert breaches[0] == pytest.approx(breaches[1], abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_hull_is_called_clear_only_if_every_pose_on_its_way_is(seed):
    solid, rng = solid_of(tuple(map(tuple, drawn_solid(seed)))), np.random.default_rng(seed)
    firsts, steps = drawn_poses(seed, 600), rng.normal(0, 0.04, (600, 7))
    hulls = np.stack([firsts, firsts + steps / 2 + rng.normal(0, 1e-3, 7), firsts + steps], axis=1)
    s = np.linspace(0, 1, 9)
    paths = np.einsum("kt,nkp->ntp", [(1 - s) ** 2, 2 * s * (1 - s), s**2], hulls).reshape(-1, 7)
    loads = formulas.signed_distances(solid, paths[:, 3:6]).gaps.reshape(600, -1).min(axis=1)
    ropes = formulas.rope_contacts(solid, paths).gaps.reshape(600, -1).min(axis=1)
    assert (formulas.swept_load_gaps(solid, hulls) <= loads + 1e-12).all()
    is_clear = formulas.swept_rope_gaps(solid, hulls) > 0
    assert (ropes[is_clear] > 0).all() and is_clear[ropes > 0.02].all()


@pytest.mark.parametrize("compile", [True, False])
def test_a_rope_cannot_jump_over_a_sheet_between_two_steps(compile):
    hull = np.array([[x, 10, 0, x, 10, -3, 0] for x in (9.9, 10.05, 10.2)]).reshape(1, 21)
    scene = Scene(hall(obstacles=[box((10, 8, -2), (10.002, 12, -1))]))
    into_margin, rope_inside = DistanceQuery(scene, hull, compile).hull_breaches()
    assert into_margin < 0 < rope_inside


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_load_lowered_to_the_longest_rope_just_touches(seed):
    vertices, spots = drawn_solid(seed), drawn_poses(seed)[:, :2]
    shapes, solid = Scene(hall(obstacles=[vertices])).shapes, solid_of(tuple(map(tuple, vertices)))
    ropes = shapes.longest_rope(spots, RADIUS)
    meets = np.isfinite(ropes)

    def gaps(spots, heights):
        return formulas.signed_distances(solid, np.column_stack([spots, heights])).gaps

    assert meets.any() and gaps(spots[meets], -ropes[meets]) == pytest.approx(RADIUS)
    assert (gaps(spots[meets], 1e-3 - ropes[meets]) > RADIUS).all()
    for height in np.linspace(-9, 2, 50):
        assert (gaps(spots[~meets], np.full((~meets).sum(), height)) > RADIUS).all()


def test_points_inside_the_hull_and_repeated_ones_change_nothing():
    corners = box((9, 9, -8), (11, 12, -4))
    scene = Scene(hall(obstacles=[[[10, 10, -5], *corners, corners[0], [10, 9, -4]]]))
    (solid,) = scene.shapes.solids
    assert (len(solid.vertices), len(solid.normals), len(solid.starts)) == (8, 6, 12)


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ([[0, 0, -1], [1, 0, -1], [0, 1, -1]], "needs 4 distinct vertices, not 3"),
        ([[k, 2 * k, -k] for k in range(5)], "lie on one line"),
        ([[x, y, x + y - 9] for x in (0, 1, 3) for y in (0, 2)], "lie in one plane"),
        ([[k, k**2, -(k**3) / 1e3] for k in range(65)], "65 vertices; at most 64"),
        ([[0, -1], [1, -1], [1, -2]], r"\[x, y, z\] on a gantry crane"),
    ],
)
def test_a_solid_that_is_none_is_refused_with_the_cause(vertices, cause):
    with pytest.raises(ConfigError, match=cause):
        hall(obstacles=[vertices])


def test_a_solid_that_was_first_given_in_whole_numbers_is_measured_alike():
    corners = box((8, 9, -7), (11, 13, -3))
    solid_of(tuple(map(tuple, corners)))
    scene, poses = Scene(hall(obstacles=[corners])), drawn_poses(0)
    c, plain = (queried(scene, poses, compile).total for compile in (True, False))
    assert c == pytest.approx(plain, abs=1e-9)
