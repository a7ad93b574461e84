"""The derived equations, against Newton's law in space and against finite differences."""

import casadi as ca
import numpy as np
import pytest

from fslp_rt.config import Config
from fslp_rt.config.control import CraneConfig
from fslp_rt.machine.model import Model
from fslp_rt.machine.state import StateLayout
from tests.machine.cranes import small_crane

PLANAR = Config().crane.machine
MACHINES = {name: small_crane(name).crane.machine for name in ("planar", "gantry", "jib", "boom")}
each_machine = pytest.mark.parametrize("machine", MACHINES.values(), ids=MACHINES)


def number(expression):
    return np.array(ca.evalf(expression)).squeeze()


def moving(model, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(0, 0.4, model.size)
    x[model.axis_pos] = rng.uniform(0.5, 1.5, model.axis_count)
    return ca.SX(x), ca.SX(rng.normal(0, 1, model.axis_count))


def test_pushing_the_cart_swings_the_load_backwards():
    start, still = ca.SX([0, 0.9, 0, 0, 0, 0]), ca.SX([0, 0])
    x = Model.of(PLANAR).integrate(start, ca.SX([1, 0]), ca.SX(0.5), 25, still)
    assert float(x[2]) == pytest.approx(-0.110026, abs=1e-6)


@each_machine
@pytest.mark.parametrize("seed", range(3))
def test_nothing_but_gravity_pulls_the_load_across_its_rope(machine, seed):
    model, step = Model.of(machine), 1e-3
    (x, u), pendulum = moving(model, seed), ca.SX.zeros(model.pendulum_size)
    path = [number(model.load(model.rk4_step(x, u, dt, pendulum))) for dt in (-step, 0, step)]
    pull = (path[0] - 2 * path[1] + path[2]) / step**2 + [0, 0, 9.81]
    rope = path[1] - np.array(machine.pivot(number(x[model.axis_pos]).tolist()), float)
    assert np.cross(pull, rope) == pytest.approx([0, 0, 0], abs=1e-4)


@each_machine
def test_the_pose_changes_at_its_velocity(machine):
    model = Model.of(machine)
    (x, u), pendulum = moving(model, 0), ca.SX.zeros(model.pendulum_size)
    before, after = (number(model.pose(model.rk4_step(x, u, dt, pendulum))) for dt in (-1e-5, 1e-5))
    assert number(model.pose_velocity(x)) == pytest.approx((after - before) / 2e-5, abs=1e-7)


@each_machine
def test_about_rest_the_swing_has_the_pendulums_rate_and_the_stated_coupling(machine):
    model = Model.of(machine)
    x, u, rest = ca.SX.sym("x", model.size), ca.SX.sym("u", model.axis_count), np.zeros(model.size)
    rest[model.axis_pos] = q = np.linspace(1.4, 0.8, model.axis_count)
    swing = model.derivative(x, u, ca.SX.zeros(model.pendulum_size))[model.angle_vels]
    slopes = [ca.jacobian(swing, each) for each in (x[model.angles], u[model.travel])]
    on_angles, on_travel = map(np.array, ca.Function("slopes", [x, u], slopes)(rest, 0))
    assert on_angles == pytest.approx(-9.81 / 0.8 * np.eye(model.sway_count))
    assert on_travel == pytest.approx(-model.coupling_at(q) / 0.8)


@each_machine
def test_a_wind_holds_the_load_at_its_lean(machine):
    model = Model.of(machine)
    lean, x = ca.SX([0.2, -0.3][: model.sway_count]), ca.SX.zeros(model.size)
    x[model.axis_pos], pendulum = 1.0, model.pendulum(0.1, lean)
    if model.sway_count == 2:
        x[1] = 0.0  # where the angles are measured along x and y
    x[model.angles] = lean
    assert number(model.lean(x, pendulum)) == pytest.approx(number(lean))
    assert number(model.derivative(x, ca.SX.zeros(model.axis_count), pendulum)) == pytest.approx(0)


def test_the_compile_key_follows_the_kinematics_and_not_the_limits():
    assert Model.of(CraneConfig(max_cart_vel=9.0).machine) is Model.of(PLANAR)
    machines = [*MACHINES.values(), small_crane("jib").crane.machine]
    assert len({repr(Model(each)) for each in machines}) == len(MACHINES)


def test_a_machine_needs_a_travel_axis_for_each_angle():
    with pytest.raises(ValueError, match="a travel axis for each"):
        StateLayout(("cart", "rope"), ("angle", "side_angle"))
