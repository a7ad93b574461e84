"""Cranes that turn: the controller's model and the simulator, each against MuJoCo's joints."""

import casadi as ca
import mujoco
import numpy as np
import pytest

from fslp_rt.machine.model import Model
from plant_sim.mount import mount_of
from plant_sim.spherical import GantryCrane
from plant_sim.state import load_position
from tests.machine.cranes import small_crane

# The drives are so geared that the load's pull on them is negligible.
INERTIA = 1e12
MASS = '<inertial pos="0 0 0" mass="1" diaginertia="1e-9 1e-9 1e-9"/>'
SLEW = f'<joint name="second" type="hinge" axis="0 0 1" armature="{INERTIA}"/>'
ROPE = f"""
<joint name="angle" type="hinge" axis="0 -1 0"/>
<joint name="side" type="hinge" axis="1 0 0"/>
<joint name="rope" type="slide" axis="0 0 -1" armature="{INERTIA}"/>
{MASS}<site name="load"/>
"""
ARMS = {
    "jib": f"""<body><joint name="first" type="slide" axis="1 0 0" armature="{INERTIA}"/>
        {ROPE}</body>""",
    "boom": f"""<body><joint name="first" type="hinge" axis="0 -1 0" armature="{INERTIA}"/>{MASS}
        <body pos="30 0 0">{ROPE}</body></body>""",
}
# Each has a start, and the largest accelerations.
RUNS = {
    "jib": ([1.2, 2.9, 1.0, 0.2, -0.3, 0.1, 0.6, -0.1, 0.3, 0.5], [1.0, 2.0, 0.5]),
    "boom": ([0.8, 2.9, 8.0, 0.2, -0.3, 0.05, 0.2, -0.5, 0.1, 0.2], [0.1, 0.2, 1.0]),
}


@pytest.mark.parametrize("leans", [(0.0, 0.0), (0.05, -0.08)])
@pytest.mark.parametrize("name", RUNS)
def test_the_model_and_the_simulator_agree_with_mujoco(name, leans):
    (start, most), crane = RUNS[name], small_crane(name).crane
    wind = 9.81 * np.tan(leans) / [1.0, np.cos(leans[0])]
    theirs = mujoco.MjModel.from_xml_string(
        f'<mujoco><option gravity="{wind[0]} {wind[1]} -9.81" integrator="RK4" timestep="0.0005"/>'
        f"<worldbody><body>{SLEW}{MASS}{ARMS[name]}</body></worldbody></mujoco>"
    )
    order = [theirs.joint(each).id for each in ("first", "second", "rope", "angle", "side")]
    # A boom's head tilts with it, and our angle counts from the vertical.
    to_joints, data = np.eye(5), mujoco.MjData(theirs)
    to_joints[3, 0] = -1.0 * (name == "boom")
    data.qpos[order], data.qvel[order] = to_joints @ start[:5], to_joints @ start[5:]

    model, mount = Model.of(crane.machine), mount_of(crane)
    x, u = ca.SX.sym("x", 10), ca.SX.sym("u", 3)
    later = model.integrate(x, u, 0.1, 20, model.pendulum(0.0, ca.SX(list(leans))))
    step, modelled = ca.Function("step", [x, u], [later]), start
    simulated = GantryCrane(start, leans=leans, mount=mount)
    for k, control in enumerate(np.random.default_rng(0).uniform(-1, 1, (20, 3)) * most, start=1):
        simulated.drive(*control, k * 0.1, lambda sample: None)
        modelled = step(modelled, control).full().ravel()
        data.qfrc_applied[order[:3]] = INERTIA * control
        mujoco.mj_step(theirs, data, 200)

    mujoco.mj_kinematics(theirs, data)
    truth = np.linalg.solve(to_joints, np.transpose([data.qpos[order], data.qvel[order]])).T.ravel()
    assert modelled == pytest.approx(truth, abs=1e-6) and truth[1] > np.pi
    assert simulated.state == pytest.approx(truth, abs=1e-6)
    load = load_position(np.array(simulated.state), mount)
    assert data.site("load").xpos == pytest.approx(load, abs=1e-5)
