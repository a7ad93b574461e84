"""What a plant plays is what was checked."""

from dataclasses import replace

import numpy as np
import pytest

from fslp_rt.control.guidance.integrating import IntegratingPlant
from fslp_rt.control.offline import make_planner
from fslp_rt.machine.motion import Motion
from fslp_rt.values import Trajectory
from plant_sim.audit import audit
from tests.control.rig import NOISE, Rig, scene, workshop

PLAYS_SPEED = {**NOISE, "adapter": "speed"}


def test_56_a_link_that_is_cut_early_in_a_noisy_move_leaves_the_load_clear():
    for seed in range(30):
        rig = Rig(scene(plant=PLAYS_SPEED | {"seed": seed})).run(0.04, checkpoints=60)
        assert rig.answers[-1].trajectory.feasible
        rig.plant.advance(6.0)
        verdict = rig.plant.verdict()
        assert not verdict.collided and not verdict.violations, seed


@pytest.mark.parametrize(
    "config",
    [
        scene(plant=PLAYS_SPEED),
        scene(plant=PLAYS_SPEED | {"drive_gain": 0.9, "hoist_gain": 1.1, "drive_lag_ms": 30}),
        scene(plant=PLAYS_SPEED | {"drive_gain": 0.9}, crane={"max_cart_jerk": 40}),
        workshop(plant=PLAYS_SPEED | {"drive_gain": 0.92, "delay_ms": 60}),
    ],
    ids=["noise", "gains", "jerk limit", "slow link"],
)
def test_56_the_states_are_what_speed_gives_and_its_slopes_keep_the_limits(config):
    rig = Rig(config).run(120 * config.controller.period_ms / 1e3, checkpoints=60)
    sent = [each.trajectory for each in rig.answers if each.source != "release"]
    feasible, crane = [each for each in sent if each.feasible], config.crane
    assert len(feasible) > 0.9 * len(sent) > 50
    for each in feasible:
        slopes = np.diff(each.speed, axis=0) / np.diff(each.t)[:, None]
        assert (np.abs(slopes) <= np.add([crane.max_cart_acc, crane.max_rope_acc], 1e-6)).all()
        assert each.x[:, 3:5] == pytest.approx(each.speed * getattr(each, "gain", 1), abs=1e-9)
    assert feasible[-1].gain[0] == pytest.approx(config.plant.drive_gain, abs=0.03)
    assert rig.broken_promises(every=8, step=config.controller.period_ms / 5e3) == []


def test_56_the_audit_judges_what_the_adapter_plays():
    """`u` stands still beside the wall, and `speed` drives into it."""
    t, still = np.array([0.0, 0.01, 0.5, 0.51]), [0.0, 0.9, 0.0, 0.0, 0.0, 0.0]
    speed = np.array([[0.0, 0.0], [0.3, 0.0], [0.3, 0.0], [0.0, 0.0]])
    sent = Trajectory(t, np.tile(still, (4, 1)), np.zeros((3, 2)), speed=speed)
    assert audit(scene(), [sent]) == [{}]
    (found,) = audit(scene(plant={"adapter": "speed"}), [sent])
    assert found["max_cart_acc"] == pytest.approx(25) and "load_radius" in found
    (found,) = audit(scene(plant={"adapter": "speed"}), [replace(sent, gain=(1.5, 1.0))])
    assert found["max_cart_vel"] == pytest.approx(0.05)


def test_56_speed_keeps_the_acceleration_limits_for_a_plant_that_integrates_u_too():
    rig = Rig(workshop(plant=NOISE)).run(22.0, checkpoints=60)
    for each in (answer.trajectory for answer in rig.answers):
        slopes = np.diff(each.speed, axis=0) / np.diff(each.t)[:, None]
        assert (np.abs(slopes) <= [0.3 + 1e-9, 0.2 + 1e-9]).all()


def test_braking_from_a_wild_estimate_takes_no_summed_setpoint_past_its_limit():
    """The cart is believed to run forward, while its setpoint is nearly at the backward limit."""
    planner = make_planner(scene(obstacles=[]))
    x, setpoints = np.array([0.3, 0.9, 0.0, 0.4, 0.0, 0.0]), np.array([-0.35, 0.0])
    at = IntegratingPlant(planner.scene, planner.smoother, 0.0, x, x, setpoints, np.ones(2), (0, 0))
    braking = Motion(np.array([0.0, 0.08]), np.array([x, x]), np.array([[-5.0, 0.0]]))
    result = at.check(planner.checker, braking)
    summed = setpoints[0] + np.cumsum(result.motion.u[:, 0] * np.diff(result.motion.t))
    assert summed.min() == pytest.approx(-0.4) and not result.feasible
