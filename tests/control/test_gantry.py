"""A gantry crane in lockstep with the simulator, which judges it with its own geometry."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fslp_rt.config import load_config
from fslp_rt.config.scene import SceneChange
from fslp_rt.control.offline import plan_move
from fslp_rt.machine.kinds import payload
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from tests.control.rig import ENCODERS, Rig, box, hall, slalom, workshop

pytestmark = pytest.mark.long  # The gantry crane has a compile of its own.
INTECO = Path(__file__).parents[2] / "configs" / "inteco.toml"
NOISY = [f"plant.{key}={value}" for key, value in ENCODERS.items()]


def inteco(*overrides):
    return Rig(load_config(INTECO, overrides))


def load_of(rig):
    return payload(rig.plant.crane.state)


def assert_planned(config):
    planned = plan_move(config)
    assert planned.source == "optimised" and planned.trajectory.reaches_target
    assert planned.trajectory.feasible and audit(config, [planned.trajectory], 0.01) == [{}]
    return planned.trajectory


@pytest.mark.parametrize("checkpoints", [0, 3, 100])
def test_every_trajectory_past_a_post_and_over_a_block_keeps_the_promise(checkpoints):
    assert inteco().assert_clean_arrival(25.0, checkpoints=checkpoints).arrival_time > 2


@pytest.mark.parametrize("axis", [0, 1])
def test_in_one_plane_it_takes_the_planar_cranes_time(axis):
    def placed(along, across, height):
        return (along, across, height) if axis == 0 else (across, along, height)

    limits = {"cart_range": [0, 18], "gantry_range": [0, 18], "rope_range": [2.5, 9]}
    limits |= {"max_cart_vel": 0.67, "max_gantry_vel": 0.67, "max_gantry_acc": 0.3}
    machine = box(placed(6, -9, -9.5), placed(8.5, 30, -6.4))
    config = hall(placed(2, 9, -7), placed(12, 9, -7.5), [machine], limits)
    planar = workshop()
    gantry = assert_planned(replace(config, controller=planar.controller))
    assert gantry.t[-1] == pytest.approx(plan_move(planar).trajectory.t[-1], rel=0.01)


@pytest.mark.parametrize("walls", [2, 4])
def test_a_slalom_of_walls_that_reach_the_roof_is_planned(walls):
    trajectory = assert_planned(hall(obstacles=slalom(walls)))
    assert trajectory.t[-1] < 30 + 14 * walls


def test_the_load_goes_over_or_round_whichever_is_sooner():
    def lift(top):
        machine = box((0, 7, -9), (10, 8, top))
        trajectory = assert_planned(hall((4, 4, -7.5), (4, 11, -7.5), [machine]))
        return 7.5 - trajectory.x[:, 2].min(), trajectory.x[:, 0].max()

    (height, aside), (_, further_aside) = lift(-7), lift(-3)
    assert height > 1 and aside < 5 and further_aside > 10


def test_it_arrives_calmly_with_flawed_drives_wind_and_jerk_limits():
    flaws = ["plant.drive_lag_ms=40", "plant.gantry_gain=0.93", "plant.dead_band=0.02"]
    wind = ["plant.wind_lean=0.01", "plant.side_wind_lean=-0.02", "estimator.steady_angle=wind"]
    rig = inteco(*NOISY, *flaws, *wind, "crane.max_gantry_jerk=6")
    assert "max_gantry_jerk" not in rig.assert_calm_arrival().violations
    learnt = rig.answers[-1].learnt
    assert learnt["side_lean"] == pytest.approx(-0.02, abs=0.003)
    assert learnt["gantry_gain"] == pytest.approx(0.93, abs=0.015)
    assert rig.broken_promises(every=5) == []


def jogged(start, velocity, seconds):
    rig = inteco("move.target=none", f"move.start={start}").run(0.1)
    for _ in range(round(10 * seconds)):
        rig.controller.jog(velocity)
        rig.run(0.1)
    return rig


def test_a_jog_gives_the_load_its_velocity_in_space():
    rig = jogged([-0.3, 0.2, -0.6], (0.06, -0.04, 0.03), 2.0)
    before = load_of(rig)
    velocity = np.subtract(load_of(rig.run(0.1)), before) / 0.1
    assert velocity == pytest.approx([0.06, -0.04, 0.03], abs=0.003)
    assert rig.run(3.0).answers[-1].at_rest


def test_a_jog_stops_short_of_the_post():
    rig = jogged([-0.11, 0.2, -0.6], (0.0, -0.2, 0.0), 4.0)
    assert -0.02 < load_of(rig)[1] < 0 and not rig.plant.verdict().collided


def test_the_override_holds_for_all_three_drives():
    rig = inteco()
    rig.controller.set_speed(0.5)
    verdict = rig.run_to_rest()
    assert verdict.arrived and 0.49 < verdict.peak_setpoint < 0.501


def test_a_load_in_a_new_margin_leaves_it_by_the_shortest_way():
    rig = inteco("move.target=none").run(0.1)
    pillar = box((-0.38, -0.18, -0.8), (-0.2, 0.0, 0.1))
    rig.controller.set_scene(SceneChange.read({"obstacles": [pillar]}))
    x, y, z = load_of(rig.run(6.0))
    assert -0.235 < y < -0.22 and math.hypot(x + 0.3, z + 0.6) < 0.003
    assert rig.answers[-1].trajectory.feasible


def test_a_wall_that_appears_on_the_way_is_gone_round():
    rig = inteco("obstacles=[]").run(0.2)
    change = SceneChange.read({"obstacles": [box((0.05, -0.1, -0.8), (0.08, 0.3, 0.1))]})
    rig.controller.set_scene(change)
    rig.plant.judge.change_scene(change)
    verdict = rig.run_to_rest()
    assert verdict.arrived and not verdict.collided


@pytest.mark.parametrize(
    ("kind", "part"), [("frozen", "gantry"), ("jammed", "gantry"), ("reversed", "side_angle")]
)
def test_a_failure_of_a_new_part_trips_names_it_and_stops(kind, part):
    rig = inteco(*NOISY, f'plant.failures=[{{kind="{kind}", part="{part}", time=1.5}}]')
    assert rig.run_to_trip(checkpoints=60).part == part
    assert rig.plant.verdict().peak_setpoint <= 1.0


def test_a_search_that_outlasts_the_deadline_goes_on_in_later_periods():
    rig = Rig(hall(obstacles=slalom(4)))
    flags = [rig.step(checkpoints=1).trajectory for _ in range(12)]
    assert all(each.feasible for each in flags)
    assert not flags[0].reaches_target and flags[-1].reaches_target


def test_a_wrong_number_of_coordinates_is_refused_with_the_kind():
    controller = inteco().run(0.1).controller
    for command in (controller.move, controller.jog):
        with pytest.raises(
            RefusedError, match=r"must be \[x, y, z\] on a gantry crane, not \(0, -"
        ):
            command((0.0, -0.5))
