"""Field cases 66 to 74: targets, routes and cranes that the first four did not show."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.common import ticking_clock
from fslp_rt.config import ConfigError, load_config
from fslp_rt.control.offline import plan_move
from fslp_rt.values import RefusedError
from plant_sim.audit import audit
from plant_sim.trial import run_trial
from tests.control.rig import ENCODERS, B, Rig, scene, wall, workshop

pytestmark = pytest.mark.long
SLOT = Path(__file__).with_name("out_of_a_slot.toml")
PLAYS_SPEED = {**ENCODERS, "adapter": "speed"}


def stream(rig, seconds, target_at, every=0.1):
    """Sends a target again and again. Returns the true states."""
    states = []
    for _ in range(round(seconds / every)):
        rig.controller.move(target_at(rig.plant.t))
        states += [rig.step(60) and rig.state for _ in range(round(every / rig.period))]
    return np.array(states)


@pytest.mark.parametrize("plant", [{}, PLAYS_SPEED], ids=["ideal", "noisy"])
def test_66_a_target_that_jitters_is_reached_and_the_drives_stand(plant):
    rig, rng = Rig(scene(plant=plant)), np.random.default_rng(0)
    stream(rig, 7.0, lambda _: tuple(B + rng.uniform(-0.001, 0.001, 2)))
    verdict = rig.plant.verdict()
    assert verdict.arrival_time < 2.6 and verdict.driven_until < 3.5 and not verdict.collided
    assert all(answer.arrived for answer in rig.answers[175:])
    assert "guess" not in {answer.source for answer in rig.answers[5:]}


@pytest.mark.parametrize("speed", [0.002, 0.03])
def test_66_a_target_that_drifts_is_followed(speed):
    rig = Rig(scene((0.0, -0.9), None, [], plant=PLAYS_SPEED))
    states = stream(rig, 10.0, lambda t: (speed * t, -0.9))
    assert rig.payload[0] == pytest.approx(speed * 10, abs=0.005 + speed)
    assert np.abs(states[100:, 3]).max() < 0.1 + 3 * speed and not rig.answers[-1].refusal


def test_67_the_route_that_leaves_a_slot_soonest_wins():
    config = load_config(SLOT)
    trajectory = plan_move(config).trajectory
    assert trajectory.t[-1] < 13.3 and trajectory.reaches_target
    assert audit(config, [trajectory], 0.02) == [{}]
    result = run_trial(config, clock=ticking_clock(1e-3))
    assert result.arrival_time < 14.5 and not result.collided


def test_68_the_load_does_not_dip_below_both_its_ends():
    config = workshop(target=(12.0, -7.0), obstacles=[])
    assert plan_move(config).trajectory.x[:, 1].max() <= 7.0001
    rig = Rig(workshop(target=(12.0, -7.0), obstacles=[], plant=PLAYS_SPEED))
    assert min(rig.step(60) and rig.payload[1] for _ in range(440)) > -7.005
    assert rig.answers[-1].arrived


def test_69_an_override_that_has_ended_leaves_nothing_behind():
    def settling(share):
        rig = Rig(scene((0.25, -0.9), None, [])).run(0.1)
        rig.controller.set_speed(share)
        rig.move((0.3, -0.9))
        assert rig.run_to_rest().arrived
        rig.controller.set_speed(1.0)
        rig.plant.crane.push(0.8)
        rig.move((0.3, -0.9))
        return rig.run(0.2).run_to_rest().arrival_time

    assert settling(0.1) == pytest.approx(settling(1.0), abs=0.1)


def test_70_an_override_below_the_dead_band_is_named_at_once():
    rig = Rig(workshop(target=None, plant=PLAYS_SPEED | {"dead_band": 0.03})).run(0.2)
    rig.controller.set_speed(0.02)
    rig.move((12.0, -7.5))
    last = rig.run(5.0, checkpoints=60).answers[-1]
    assert last.target is None and not last.trip and "cannot go so slowly" in last.refusal
    rig.controller.set_speed(1.0)
    rig.move((12.0, -7.5))
    rig.assert_calm_arrival()


def test_70_the_same_override_moves_drives_that_have_no_dead_band():
    rig = Rig(workshop(target=None, plant=PLAYS_SPEED)).run(0.2)
    rig.controller.set_speed(0.02)
    rig.move((2.2, -7.0))
    assert rig.run_to_rest(30.0, checkpoints=60).arrived


@pytest.mark.parametrize("time", [9.0, 12.0])
@pytest.mark.parametrize(
    "limits",
    [{"max_angle": 0.02}, {"max_cart_jerk": 0.3, "max_rope_jerk": 0.3}],
    ids=["angle", "jerk"],
)
def test_72_the_stop_after_a_trip_keeps_the_limits_where_that_is_safe(limits, time):
    plant = PLAYS_SPEED | {
        "failures": [{"kind": "jumped", "part": "angle", "size": 0.3, "time": time}]
    }
    rig = Rig(workshop(target=(16.0, -7.0), obstacles=[], crane=limits, plant=plant))
    assert rig.run_to_trip(40.0, checkpoints=60).part == "angle"
    assert rig.plant.verdict().violations == {}


@pytest.mark.parametrize("plant", [{}, PLAYS_SPEED], ids=["ideal", "noisy"])
def test_73_a_crane_with_no_hoist_moves_jogs_and_stops(plant):
    fixed = {"crane": {"rope_range": [0.5, 0.5]}, "plant": plant}
    rig = Rig(scene((0.0, -0.5), (0.5, -0.5), [wall(0.1, 0.2, -0.7)], **fixed))
    assert rig.assert_calm_arrival().arrival_time < 2.0
    with pytest.raises(RefusedError, match=r"y must be from -0.5 to -0.5"):
        rig.controller.move((0.0, -0.6))
    for _ in range(10):
        rig.controller.jog((-0.1, 0.1))
        rig.run(0.1)
    assert rig.run(4.0).answers[-1].at_rest and rig.state[0] < 0.42
    for answer in rig.answers:
        assert np.abs(answer.trajectory.speed[:, 1]).max() < 1e-12
        assert answer.trajectory.violated in ("", "max_cart_vel" if plant else "")


def test_73_the_cart_still_needs_a_range():
    with pytest.raises(ConfigError, match="cart_range"):
        scene(crane={"cart_range": [0.5, 0.5]})


@pytest.mark.parametrize("seed", range(2))
def test_74_jerk_limits_with_a_dead_band_arrive(seed):
    plant = PLAYS_SPEED | {"dead_band": 0.03, "seed": seed}
    Rig(
        scene(crane={"max_cart_jerk": 25.0, "max_rope_jerk": 25.0}, plant=plant)
    ).assert_calm_arrival()
