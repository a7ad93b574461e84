"""The search for ways, against the simulator's distances and a flood of a grid."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from fslp_rt.geometry.moves import check_move
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import RefusedError
from tests.control.rig import box, hall, slalom

RADIUS, PAD = 0.6, 0.06
START, TARGET = (4.0, 4.0, -7.5), (17.0, 38.0, -7.5)


def ways_among(*obstacles, start=START, target=TARGET):
    scene = Scene(hall(obstacles=obstacles))
    found = filter(None, scene.ways(*map(scene.place_for, (start, target)), PAD, scene.max_vel))
    return sorted(found, key=lambda way: way.time)


def gaps_to(boxes, points):
    lows, highs = np.min(boxes, axis=1), np.max(boxes, axis=1)
    apart = np.maximum(lows - points[..., None, :], points[..., None, :] - highs)
    return np.linalg.norm(np.maximum(apart, 0), axis=-1).min(axis=-1)


def points_of(way, start=START, target=TARGET):
    legs = itertools.pairwise([start[:2], *way.corners, target[:2]])
    spots = np.concatenate([np.linspace(*leg, 200) for leg in legs])
    return np.column_stack([spots, np.full(len(spots), -min(way.rope, -start[2], -target[2]))])


def test_a_low_machine_is_passed_over_and_a_tall_one_round():
    (over,) = ways_among(box((6, 18, -9), (15, 22, -6)))
    assert over.corners == () and over.rope == pytest.approx(6 - RADIUS, abs=0.01)
    assert ways_among(box((6, 18, -9), (15, 22, 0.1)))[0].corners


def test_of_two_like_machines_the_one_that_the_hoist_is_too_slow_for_is_passed_round():
    near, far = box((3, 6, -9), (6, 8, -4.5)), box((0, 20, -9), (22, 21, -4.5))
    best = ways_among(near, far)[0]
    assert best.corners and best.rope == pytest.approx(4.5 - RADIUS, abs=0.01)
    assert gaps_to([near], points_of(best._replace(rope=7.5))).min() >= RADIUS


def test_a_slalom_of_walls_that_reach_the_roof_is_threaded():
    (way,) = ways_among(*slalom(4))
    assert gaps_to(slalom(4), points_of(way)).min() >= RADIUS + PAD - 1e-6


def test_a_gap_with_no_room_to_spare_is_found():
    walls = box((-1, 20, -9), (10, 21, 1)), box((10 + 2 * RADIUS + 0.01, 20, -9), (23, 21, 1))
    (way,) = ways_among(*walls)
    assert gaps_to(walls, points_of(way)).min() >= RADIUS - 1e-6


def test_a_passage_between_slanting_walls_is_found():
    along, across = np.array([0.342, 0.94]), np.array([0.94, -0.342])
    walls = [
        [[*([10, 20] + a * along + b * across), z] for a in (-5, 5) for b in bs for z in (-9, 1)]
        for bs in ((-20, -0.7), (0.7, 20))
    ]
    (way,) = ways_among(*walls)
    offsets = points_of(way)[:, :2] - [10, 20]
    assert np.abs(offsets @ across)[np.abs(offsets @ along) < 5].max() < 0.7 - RADIUS


def test_the_slope_of_a_heap_that_is_too_high_to_pass_over_is_used():
    heap = [[11, 20, 0.5], *([x, y, -9] for x in (-8, 30) for y in (12, 28))]
    (way,) = ways_among(heap)
    assert way.rope < 7.5 and way.corners


def test_an_end_on_a_margins_corner_has_a_way():
    start = 5 - RADIUS * np.cos(0.4), 5 - RADIUS * np.sin(0.4), -7.5
    assert ways_among(box((5, 5, -9), (8, 8, 1)), start=start)


def test_a_target_behind_a_wall_is_refused_with_the_obstacles_that_shut_it_off():
    obstacles = box((1, 1, -9), (2, 2, -8)), box((-1, 20, -9), (12, 21, 1))
    obstacles += (box((13, 20, -9), (23, 21, -2.5)),)
    with pytest.raises(RefusedError, match=r"neither round obstacles 2, 3 nor over .* starts at 2"):
        check_move(hall(obstacles=obstacles))


@pytest.mark.parametrize("seed", range(12))
def test_a_way_is_clear_and_is_found_wherever_a_flood_gets_through(seed):
    rng = np.random.default_rng(seed)
    lows, sizes = rng.uniform([-3, 7], [21, 30], (22, 2)), rng.uniform(0.2, 5, (22, 2))
    tops = rng.choice([1.0, 1, 1, -3, -6], 22)
    boxes = [box((*a, -9), (*b, z)) for a, b, z in zip(lows, lows + sizes, tops, strict=True)]
    grid = np.stack(np.meshgrid(np.arange(111) / 5, np.arange(201) / 5, -2, indexing="ij"), -1)
    # A corner's footprint may be a tenth too large, and a cell's middle is not its edge.
    labels, _ = ndimage.label(gaps_to(boxes, grid[:, :, 0]) > 1.1 * RADIUS + 0.1)
    try:
        for way in ways_among(*boxes):
            assert gaps_to(boxes, points_of(way)).min() > 0.99 * RADIUS
    except RefusedError:
        assert labels[20, 20] != labels[85, 190]
