"""Cranes that turn, through the whole service in lockstep, against the simulator."""

import math

import numpy as np
import pytest

from benchmarks.campaigns.lockstep_client import LockstepClient
from fslp_rt.config import load_config
from fslp_rt.control.offline import plan_move
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from plant_sim.mount import mount_of
from plant_sim.state import load_position
from tests.machine.cranes import EXAMPLES

# Each machine has its own code, which takes half a minute to compile.
pytestmark = pytest.mark.long
TOWER, BOOM = EXAMPLES.parent / "configs" / "tower.toml", EXAMPLES / "boom_crane.toml"
HEIGHTS = {TOWER: -20.0, BOOM: 0.0}
each_crane = pytest.mark.parametrize("path", HEIGHTS, ids=["tower", "boom"])


def at(slew, path=TOWER, radius=20.0):
    return [radius * math.cos(slew), radius * math.sin(slew), HEIGHTS[path]]


def site(path, start, *overrides):
    return load_config(
        path, [f"move.start={start}", "move.target=none", "obstacles=[]", *overrides]
    )


def wall(y_range, top):
    """Across the negative x axis, as far as the cranes reach."""
    return f"obstacles=[{{box=[[-60, {y_range[0]}, -50], [-1, {y_range[1]}, {top}]]}}]"


def load_of(crane):
    state = np.array(crane.site.plant.crane.state)
    return np.array(load_position(state, mount_of(crane.site.config.crane)))


def assert_well_done(crane):
    verdict = crane.site.plant.verdict()
    assert verdict.arrived and not (verdict.collided or verdict.violations or verdict.trip)
    return verdict


@pytest.mark.parametrize(
    ("override", "turn"),
    [
        ("crane.max_angle=0.1", math.tau - 5),
        (wall((-1, 1), -18), math.tau - 5),
        ("crane.slew_range=-3,3", -5),
        (wall((-1, 1), 1), -5),
    ],
    ids=["free", "a low wall", "a range", "a tall wall"],
)
def test_the_jib_takes_the_shorter_way_round_unless_that_is_forbidden(override, turn):
    config = site(TOWER, at(2.5), f"move.target={at(-2.5)}", override)
    trajectory = plan_move(config).trajectory
    assert trajectory.feasible and trajectory.reaches_target
    assert trajectory.x[-1, 1] - trajectory.x[0, 1] == pytest.approx(turn, abs=1e-3)
    assert not audit(config, [trajectory], 0.02)[0]


@each_crane
def test_it_goes_round_and_round_in_a_wind_on_an_encoder_that_wraps(path, tmp_path):
    wind = "plant.wind_lean=0.015", "plant.side_wind_lean=-0.01", "estimator.steady_angle=wind"
    crane, slews = LockstepClient(site(path, at(2.5, path), *wind), tmp_path / "state.json"), []
    crane.on_look = lambda status: slews.append(status["estimate"][1])
    for slew in (4.5, 6.5, 8.5, 10.0):
        crane.move(*at(slew, path))
        crane.wait_for_arrival()
        assert math.dist(load_of(crane), at(slew, path)) < crane.site.config.arrival_bounds.distance
    assert slews[-1] == pytest.approx(10.0, abs=0.05) and np.abs(np.diff(slews)).max() < 0.06
    learnt = crane.status()["learnt"]
    assert (learnt["lean"], learnt["side_lean"]) == pytest.approx((0.015, -0.01), abs=1e-3)
    assert_well_done(crane)


@each_crane
def test_it_lifts_a_box_past_a_waypoint_and_sets_it_down(path, tmp_path):
    floor = HEIGHTS[path] - 1.0
    rigging = "crane.load_size=[4, 2, 2]", "crane.load_radius=0.5"
    ground = f"obstacles=[{{box=[[-60, -60, -60], [60, 60, {floor}]]}}]"
    crane = LockstepClient(site(path, at(0.0, path), *rigging, ground), tmp_path / "state.json")
    via = [{"point": np.add(at(0.8, path, 24.0), [0, 0, 6]).tolist(), "within": 1.0}]
    crane.move(*at(1.6, path, 16.0), lift=2.0, land=2.0, via=via)
    crane.wait_for_arrival()
    verdict, config = assert_well_done(crane), crane.site.config
    assert not verdict.missed_waypoints and verdict.drift <= config.arrival_bounds.distance
    assert verdict.touchdown_speed <= config.move.creep * config.crane.max_rope_vel


@each_crane
def test_it_arrives_calmly_with_no_sway_sensor(path, tmp_path):
    config = site(path, at(2.5, path), "estimator.angle_sensor=false")
    crane = LockstepClient(config, tmp_path / "state.json")
    crane.move(*at(4.0, path, 25.0))
    bound = crane.wait_for_arrival()["sway_bound"]
    for _ in range(20):
        crane.site.run(0.5)
        assert math.dist(load_of(crane), at(4.0, path, 25.0)) < bound + 0.02 < 0.3


@each_crane
@pytest.mark.parametrize("by_axis", [False, True])
def test_a_jog_goes_straight_or_by_the_axes(path, by_axis, tmp_path):
    crane = LockstepClient(site(path, at(2.9, path)), tmp_path / "state.json")
    for _ in range(150):
        before = load_of(crane)
        crane.jog(*((0.0, 0.03, 0.0) if by_axis else (0.1, -0.3, 0.0)), by_axis=by_axis)
        crane.site.run(0.2)
    if by_axis:
        assert crane.site.plant.crane.state[5:8] == pytest.approx([0, 0.03, 0], abs=2e-3)
    else:
        assert (load_of(crane) - before) / 0.2 == pytest.approx([0.1, -0.3, 0], abs=0.04)
    assert crane.wait_for_rest()["at_rest"] and not crane.site.plant.verdict().violations


@each_crane
def test_narrowed_limits_outlast_a_restart_and_forbid_the_shorter_way(path, tmp_path):
    crane = LockstepClient(site(path, at(2.5, path)), tmp_path / "state.json")
    crane.limits(slew_range=[-2.8, 2.8], max_slew_vel=0.06)
    crane.restart(1.0)
    crane.site.run(1.0)
    with pytest.raises(RefusedError, match="slew"):
        crane.move(*at(3.0, path))
    crane.move(*at(-2.5, path))
    crane.wait_for_arrival()
    assert crane.site.plant.crane.state[1] == pytest.approx(-2.5, abs=0.01)
    assert assert_well_done(crane).arrival_time > 5 / 0.06


def test_after_a_restart_a_wrapping_encoder_is_read_within_the_narrowed_range(tmp_path):
    crane = LockstepClient(site(TOWER, at(3.0)), tmp_path / "state.json")
    crane.move(*at(3.5))
    crane.wait_for_arrival()
    crane.limits(slew_range=[3.2, 4.0])
    crane.restart(1.0)
    crane.site.run(20.0)
    assert crane.status()["estimate"][1] == pytest.approx(3.5, abs=0.01)
    assert crane.site.plant.crane.state[1] == pytest.approx(3.5, abs=0.01)
