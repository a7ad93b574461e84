import numpy as np
import pytest

from plant_sim.geometry import Polygon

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
