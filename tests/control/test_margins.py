"""A load inside an obstacle's margin leaves it by the shortest way, slowly."""

import numpy as np
import pytest

from fslp_rt.config.scene import SceneChange
from plant_sim.geometry import Polygon
from tests.control.rig import ENCODERS, Rig, scene, wall, workshop

MACHINE, FLOOR = wall(6.0, 8.5, -6.4, bottom=-9.5), wall(-1.0, 19.0, -9.0, bottom=-10.0)
FLAWED = {**ENCODERS, "adapter": "speed", "dead_band": 0.03, "drive_lag_ms": 200}
CREEP = 0.2 * np.array([0.67, 0.2])
each_plant = pytest.mark.parametrize("plant", [{}, FLAWED], ids=["ideal", "flawed"])


def grown(start, obstacles, radius, **sections):
    rig = Rig(workshop(start, None, obstacles, **sections)).run(0.5, checkpoints=60)
    rig.controller.set_scene(SceneChange(None, radius))
    return rig


def watch(rig, seconds):
    """The load's path, and the largest setpoints."""
    path, fastest = [], 0.0
    for _ in range(round(seconds / rig.period)):
        rig.step(checkpoints=60)
        path.append(rig.payload)
        fastest = np.maximum(fastest, np.abs(rig.plant.adapter.setpoints))
    return np.array(path), fastest


def assert_rests_clear(rig):
    answer = rig.answers[-1]
    assert answer.at_rest and answer.trajectory.feasible and not (answer.trip or answer.parked)


@each_plant
@pytest.mark.parametrize("depth", [0.002, 0.1])
def test_59_it_moves_out_however_shallow_it_is_in(depth, plant):
    rig = grown((5.3, -8.0), [MACHINE], 0.7 + depth, plant=plant)
    path, fastest = watch(rig, 11.0)
    assert 5.3 - depth - 0.06 < path[-1, 0] < 5.3 - depth and path[:, 0].max() < 5.302
    assert np.ptp(path[:, 1]) < 0.005 and (fastest <= CREEP).all()
    assert_rests_clear(rig)


@pytest.mark.parametrize("depth", [0.0005, -0.0005, -0.002])
@pytest.mark.parametrize("seed", [2, 3])
def test_59_on_a_margins_edge_noise_starts_no_quick_move(depth, seed):
    rig = grown((5.3, -8.0), [MACHINE], 0.7 + depth, plant=FLAWED | {"seed": seed})
    path, fastest = watch(rig, 9.0)
    assert np.ptp(path[:, 0]) < 0.06 and np.ptp(path[:, 1]) < 0.005 and (fastest <= CREEP).all()


def test_59_an_obstacle_that_advances_in_steps_pushes_the_load_ahead_of_it():
    rig = Rig(workshop((5.3, -8.0), None, [MACHINE]))
    for left in np.arange(5.95, 4.9, -0.05).tolist():
        rig.controller.set_scene(SceneChange.read({"obstacles": [wall(left, 8.5, -6.4, -9.5)]}))
        path, _ = watch(rig, 1.0)
        assert path[:, 0].max() < left - 0.4


@each_plant
def test_60_over_a_floor_it_goes_straight_up_slowly(plant):
    rig = grown((10.0, -8.3), [FLOOR], 1.0, plant=plant)
    path, fastest = watch(rig, 15.0)
    assert np.abs(path[:, 0] - 10.0).max() < 0.01 and (fastest <= CREEP).all()
    assert -8.0 < path[-1, 1] < -7.94
    assert_rests_clear(rig)


def test_in_a_corner_it_leaves_both_margins_at_once():
    rig = grown((5.3, -8.3), [MACHINE, FLOOR], 0.9)
    path, _ = watch(rig, 10.0)
    assert path[-1] == pytest.approx((5.08, -8.08), abs=0.02)
    assert_rests_clear(rig)


def test_a_slot_that_has_become_too_narrow_is_left_upwards():
    walls = [wall(0.1, 0.2, -0.7), wall(0.38, 0.5, -0.7)]
    rig = Rig(scene((0.29, -0.8), None, walls))
    rig.controller.set_scene(SceneChange(None, 0.1))
    path, _ = watch(rig, 6.0)
    assert np.ptp(path[:, 0]) < 0.002
    assert all(Polygon(each).distance(*path[-1:].T).min() > 0.1 for each in walls)


def test_with_no_way_out_it_stands():
    rig = grown((5.3, -8.0), [wall(6, 8, 1, -10), wall(2, 4.6, 1, -10)], 0.8)
    _, fastest = watch(rig, 3.0)
    assert not fastest.any() and rig.answers[-1].trajectory.violated == "load_radius"


def test_a_move_from_inside_a_margin_leaves_it_first():
    rig = grown((10.0, -8.3), [FLOOR], 0.9)
    rig.move((12.0, -7.5))
    path, _ = watch(rig, 22.0)
    assert np.abs(path[path[:, 1] < -8.1, 0] - 10.0).max() < 0.01
    flags = [each.arrived for each in rig.answers]
    assert flags[-1] and flags == sorted(flags) and rig.plant.verdict().arrived


def test_stop_ends_the_way_out():
    rig = grown((10.0, -8.3), [FLOOR], 1.0).run(2.0)
    rig.controller.stop()
    path, _ = watch(rig, 3.0)
    assert np.ptp(path[:, 1]) < 0.01 and path[-1, 1] < -8.2 and rig.answers[-1].parked


def test_creep_sets_its_speed():
    rig = grown((10.0, -8.3), [FLOOR], 1.0, move={"start": [10.0, -8.3], "creep": 0.5})
    assert CREEP[1] < watch(rig, 3.0)[1][1] <= 0.5 * 0.2
