"""A second opinion on the physics, from a model that holds no equation of ours."""

import math

import mujoco
import numpy as np
import pytest

from fslp_rt.config import load_config
from plant_sim.physics import Crane
from plant_sim.plant import Plant
from plant_sim.trial import run_trial
from tests.plant_sim.support import CONFIGS, ticking_clock

# The load hangs on a slide that swings below the cart.
MODEL = """
<mujoco>
  <option gravity="0 0 -9.81" integrator="RK4"><flag contact="disable"/></option>
  <worldbody>
    <geom name="wall" type="box" pos="0.15 0 -1.35" size="0.05 1 0.65"/>
    <body name="cart">
      <joint type="slide" axis="1 0 0" armature="1e8"/>
      <inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
      <body name="load">
        <joint type="hinge" axis="0 -1 0"/>
        <joint type="slide" axis="0 0 -1" armature="1e8"/>
        <inertial pos="0 0 0" mass="1" diaginertia="1e-9 1e-9 1e-9"/>
        <geom name="load" type="sphere" size="0.08"/>
      </body>
    </body>
  </worldbody>
</mujoco>
"""
# So geared that the load's pull on the drives is negligible, as the controller assumes.
DRIVE_INERTIA = 1e8
JOINT_ORDER = [0, 2, 1]


class MujocoCrane:
    """Stands in for `Crane`, and measures the gap to the wall with MuJoCo's own geometry."""

    def __init__(self, state):
        self.model = mujoco.MjModel.from_xml_string(MODEL)
        self.data = mujoco.MjData(self.model)
        self.data.qpos[JOINT_ORDER], self.data.qvel[JOINT_ORDER] = state[:3], state[3:]
        self.t = 0.0
        self.smallest_gap = math.inf

    @property
    def state(self):
        return (*self.data.qpos[JOINT_ORDER].tolist(), *self.data.qvel[JOINT_ORDER].tolist())

    def coasting_speeds(self):
        return self.state[3:5]

    def drive(self, cart_acc, rope_acc, until, record):
        model, data = self.model, self.data
        data.qfrc_applied[:] = DRIVE_INERTIA * np.array([cart_acc, 0.0, rope_acc])
        steps = math.ceil((until - self.t) / 0.002)
        model.opt.timestep = (until - self.t) / steps
        for t in np.linspace(self.t, until, steps + 1)[1:].tolist():
            mujoco.mj_step(model, data)
            mujoco.mj_kinematics(model, data)
            gap = mujoco.mj_geomDistance(model, data, 0, 1, 1.0, None)
            self.smallest_gap = min(self.smallest_gap, gap)
            record((t, *self.state))
        self.t = until


def test_the_simulator_agrees_with_mujoco():
    start = (0.0, 0.9, 0.2, 0.1, -0.1, 0.3)
    ours, theirs = Crane(start), MujocoCrane(start)
    for step, control in enumerate(np.random.default_rng(0).uniform(-1, 1, (20, 2)), start=1):
        for crane in (ours, theirs):
            crane.drive(*control, step * 0.1, lambda sample: None)
    assert ours.state == pytest.approx(theirs.state, abs=1e-5)


def test_the_controller_takes_a_mujoco_crane_over_the_wall():
    config = load_config(CONFIGS / "crane.toml")
    plant = Plant(config)
    crane = plant.crane = MujocoCrane(plant.crane.state)
    result = run_trial(config, clock=ticking_clock(5e-4), plant=plant)
    assert result.arrived
    assert result.violations == {}
    assert crane.data.geom("load").xpos == pytest.approx([0.5, 0.0, -0.9], abs=0.005)
    assert crane.smallest_gap > 0
    assert crane.smallest_gap + 0.08 == pytest.approx(result.min_clearance, abs=1e-6)
