from itertools import product

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from plant_sim.geometry import Polygon, Solid, outline

SQUARE = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]


@pytest.fixture(params=[SQUARE, SQUARE[::-1]], ids=["counter-clockwise", "clockwise"])
def square(request):
    return Polygon(request.param)


def test_distance_is_euclidean_at_edges_and_corners_and_negative_inside(square):
    x, y = np.array([(0.5, 1.25), (1.3, 1.4), (0.5, 0.9), (1.0, 0.5)]).T
    assert square.distance(x, y) == pytest.approx([0.25, 0.5, -0.1, 0.0])


@pytest.mark.parametrize(
    ("segment", "crosses"),
    [
        ((-1, 0.5, 2, 0.5), True),
        ((0.5, 2, 0.5, 0.9), True),
        ((0.4, 0.4, 0.6, 0.6), True),
        ((0.5, 1.4, 1.4, 0.5), True),
        ((0.5, 1.6, 1.6, 0.5), False),
        ((0.5, 2, 0.5, 1.1), False),
        ((1.5, 2, 1.5, -2), False),
        ((1, 2, 1, -2), False),
    ],
)
def test_a_segment_crosses_only_if_part_of_it_is_inside(square, segment, crosses):
    assert square.crossed_by(*np.array(segment, float)[:, None], depth=1e-6) is crosses


CUBE = list(product((0.0, 1.0), repeat=3))


@pytest.mark.parametrize("corners", [CUBE, list(product((0.0, 0.5, 1.0), repeat=3))])
def test_a_turned_cube_far_from_the_origin_has_the_closed_forms_distances(corners):
    # On a lattice, points lie exactly over the edges and diagonals where triangles meet.
    points = np.array(list(product(np.linspace(-0.5, 1.5, 9), repeat=3)))
    beyond = np.abs(points - 0.5) - 0.5
    expected = np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(None, 0)
    for turn in (Rotation.identity(), Rotation.random(rng=0)):
        solid = Solid(turn.apply(corners) + 500)
        assert solid.distance(*(turn.apply(points) + 500).T) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("count", "thickness"), [(4, 1.0), (12, 1e-3), (64, 1.0)])
def test_the_distance_from_a_hull_is_that_of_the_nearest_mix_of_its_vertices(count, thickness):
    rng = np.random.default_rng(count)
    vertices, points = rng.normal(size=(count, 3)) * [1, 2, thickness], rng.normal(0, 2, (100, 3))
    expected = []
    for point in points:
        # The weights of the nearest mix, but for their sum (Lawson and Hanson's least distance).
        weights, _ = nnls(np.vstack([(vertices - point).T, np.ones(count)]), [0, 0, 0, 1.0])
        expected.append(np.linalg.norm(weights @ vertices / weights.sum() - point))
    assert Solid(vertices).distance(*points.T).clip(0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("segment", "crosses"),
    [
        ((0.5, 0.5, 2, 0.5, 0.5, 0.9), True),
        ((0.5, 0.5, 2, 0.5, 0.5, 1.1), False),
        ((0.5, 1.1, 2, 0.5, 1.1, -2), False),
        ((0.5, 1.0, 2, 0.5, 1.0, -2), False),
        ((0.5, 1.4, 2, 1.4, 0.5, -1), True),
        ((0.5, 1.6, 2, 1.6, 0.5, -1), False),
    ],
)
def test_a_segment_in_space_crosses_only_if_part_of_it_is_inside(segment, crosses):
    start, end = np.reshape(segment, (2, 3, 1))
    assert Solid(CUBE).meets_any(start, end, 1e-6) is crosses


@pytest.mark.parametrize("seed", range(5))
def test_an_outline_is_qhulls_though_points_repeat_and_line_up(seed):
    points = np.random.default_rng(seed).integers(0, 6, (20, 2)).astype(float)
    found, hull = outline(points), list(map(tuple, points[ConvexHull(points).vertices]))
    first = hull.index(found[0])
    assert list(found) == hull[first:] + hull[:first]
