import math

import pytest

from fslp_rt.config import ConfigError
from fslp_rt.config.polygon import convex_corners

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def circle(corners, step=1):
    angles = [2 * math.pi * step * index / corners for index in range(corners)]
    return [(math.cos(angle), math.sin(angle)) for angle in angles]


@pytest.mark.parametrize(
    "vertices",
    [
        SQUARE,
        [(0, 0), (0, 1), (1, 1), (1, 0)],
        [*SQUARE, (0, 0)],
        [(0, 0), (1, 0), (1, 0), (1, 1), (0, 1)],
        [(0, 0), (0.3, 0), (1, 0), (1, 1), (0, 1)],
    ],
    ids=["clean", "clockwise", "closed", "repeated corner", "corner on an edge"],
)
def test_every_way_to_write_a_square_gives_the_same_corners(vertices):
    assert convex_corners(vertices, "wall", 32) == tuple(SQUARE)


@pytest.mark.parametrize(
    "vertices",
    [
        [(5000, -20), (5000.002, -20), (5000.002, -1), (5000, -1)],
        [(0, -2), (0.001, -2), (0.0005, -0.1)],
        circle(32),
    ],
    ids=["far thin wall", "spike", "the most corners"],
)
def test_extreme_convex_shapes_are_kept(vertices):
    assert convex_corners(vertices, "wall", 32) == tuple(vertices)


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ([(0, 0), (2, 0), (2, 2), (1, 0.5), (0, 2)], r"is concave at \[1, 0.5\]"),
        ([(0, 0), (1, 0), (0, 1), (1, 1)], "crosses itself"),
        (circle(5, step=2), "crosses itself"),
        (SQUARE + SQUARE, "crosses itself"),
        ([(0, 0), (2, 0), (1, 0), (1, 1)], "crosses itself"),
        ([(0, 0), (1, 1), (2, 2)], "is degenerate"),
        ([(0, 0), (1, 1), (0, 0)], "is degenerate"),
        ([], "is degenerate"),
        (circle(33), "has 33 corners"),
    ],
)
def test_a_bad_polygon_is_named_for_what_it_is(vertices, message):
    with pytest.raises(ConfigError, match=f"wall {message}"):
        convex_corners(vertices, "wall", 32)
