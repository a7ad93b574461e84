"""A second opinion on the physics, from a model that holds no equation of ours."""

import math

import mujoco
import numpy as np
import pytest

from fslp_rt.config import load_config
from plant_sim.physics import Crane
from plant_sim.plant import Plant
from plant_sim.sling import SlungCrane
from plant_sim.spherical import GantryCrane
from plant_sim.spherical_sling import SlungGantryCrane
from plant_sim.state import load_position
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

    at_pivot = state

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


# A hook on the slide, and the load on a hinge below it. Gravity leans, which stands for the wind.
SLUNG = """
<mujoco>
  <option gravity="{wind} 0 -9.81" integrator="RK4" timestep="0.0005"/>
  <worldbody>
    <body>
      <joint type="slide" axis="1 0 0" armature="1e8"/>
      <inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
      <body>
        <joint type="hinge" axis="0 -1 0"/>
        <joint type="slide" axis="0 0 -1" armature="1e8"/>
        <inertial pos="0 0 0" mass="0.1" diaginertia="1e-12 1e-12 1e-12"/>
        <body>
          <joint type="hinge" axis="0 -1 0"/>
          <inertial pos="0 0 -0.2" mass="0.9" diaginertia="1e-12 1e-12 1e-12"/>
          <site name="load" pos="0 0 -0.2"/>
        </body>
      </body>
    </body>
  </worldbody>
</mujoco>
"""


@pytest.mark.parametrize("lean", [0.0, 0.05])
def test_the_double_pendulum_agrees_with_mujoco(lean):
    start = (0.0, 1.0, 0.2, 0.1, -0.1, 0.3)
    ours = SlungCrane(start, sling=0.2, hook_share=0.1, lean=lean)
    model = mujoco.MjModel.from_xml_string(SLUNG.format(wind=9.81 * math.tan(lean)))
    data, bends = mujoco.MjData(model), []
    data.qpos[JOINT_ORDER], data.qvel[JOINT_ORDER] = (0.0, 0.8, 0.2), start[3:]
    for step, (cart, rope) in enumerate(np.random.default_rng(0).uniform(-2, 2, (20, 2)), start=1):
        ours.drive(cart, rope, step * 0.1, lambda sample: None)
        data.qfrc_applied[:] = DRIVE_INERTIA * np.array([cart, 0.0, rope, 0.0])
        mujoco.mj_step(model, data, 200)
        bends.append(abs(data.qpos[3]))
    mujoco.mj_kinematics(model, data)
    at_pivot = np.append(data.qpos[JOINT_ORDER] + [0.0, 0.2, 0.0], data.qvel[JOINT_ORDER])
    assert max(bends) > 0.02
    assert ours.at_pivot == pytest.approx(at_pivot, abs=1e-4)
    cart, rope, angle = ours.state[:3]
    load = cart + rope * math.sin(angle), 0.0, -rope * math.cos(angle)
    assert data.site("load").xpos == pytest.approx(load, abs=1e-5)


# Two slides, a universal joint and the hoist's slide. The hook may carry a second such joint.
IN_SPACE = """
<mujoco>
  <option gravity="{wind[0]} {wind[1]} -9.81" integrator="RK4" timestep="0.0005"/>
  <worldbody>
    <body>
      <joint type="slide" axis="1 0 0" armature="1e8"/>
      <joint type="slide" axis="0 1 0" armature="1e8"/>
      <inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
      <body>
        <joint type="hinge" axis="0 -1 0"/>
        <joint type="hinge" axis="1 0 0"/>
        <joint type="slide" axis="0 0 -1" armature="1e8"/>
        <inertial pos="0 0 0" mass="0.1" diaginertia="1e-12 1e-12 1e-12"/>
        {below}
      </body>
    </body>
  </worldbody>
</mujoco>
"""
SLING = """
<body>
  <joint type="hinge" axis="0 -1 0"/>
  <joint type="hinge" axis="1 0 0"/>
  <inertial pos="0 0 -0.2" mass="0.9" diaginertia="1e-12 1e-12 1e-12"/>
  <site name="load" pos="0 0 -0.2"/>
</body>
"""
SPATIAL_ORDER = [0, 1, 4, 2, 3]


@pytest.mark.parametrize("leans", [(0.0, 0.0), (0.05, -0.08)])
@pytest.mark.parametrize(("sling", "tolerance"), [(0.0, 1e-6), (0.2, 1e-4)])
def test_a_gantry_crane_agrees_with_mujoco(sling, tolerance, leans):
    start = (0.0, 0.0, 1.0, 0.2, -0.3, 0.1, -0.2, -0.1, 0.3, 0.5)
    ours = GantryCrane(start, leans=leans)
    if sling:
        ours = SlungGantryCrane(start, sling, hook_share=0.1, leans=leans)
    wind = 9.81 * np.tan(leans) / [1.0, math.cos(leans[0])]
    below = SLING if sling else '<site name="load"/>'
    model = mujoco.MjModel.from_xml_string(IN_SPACE.format(wind=wind, below=below))
    data, to_load, bends = mujoco.MjData(model), np.array([0, 0, sling, 0, 0]), []
    data.qpos[SPATIAL_ORDER], data.qvel[SPATIAL_ORDER] = start[:5] - to_load, start[5:]
    controls = np.random.default_rng(0).uniform(-1, 1, (20, 3)) * [4, 2, 2]
    for step, control in enumerate(controls, start=1):
        ours.drive(*control, step * 0.1, lambda sample: None)
        data.qfrc_applied[SPATIAL_ORDER[:3]] = DRIVE_INERTIA * control
        mujoco.mj_step(model, data, 200)
        bends.append(np.abs(data.qpos[5:]))
    mujoco.mj_kinematics(model, data)
    at_pivot = np.append(data.qpos[SPATIAL_ORDER] + to_load, data.qvel[SPATIAL_ORDER])
    assert (np.max(bends, axis=0) > 0.02).sum() == (2 if sling else 0)
    assert ours.at_pivot == pytest.approx(at_pivot, abs=tolerance)
    assert data.site("load").xpos == pytest.approx(load_position(np.array(ours.state)), abs=1e-5)
