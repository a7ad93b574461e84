"""The filter's model of the drives, and its Jacobians against finite differences."""

import casadi as ca
import numpy as np
import pytest

from fslp_rt.control.estimation import kalman
from fslp_rt.control.estimation.model import PlantModel
from tests.control.estimation.bench import each_machine, scene_of


def operating_point(plant):
    """A moving, swinging crane with flawed drives, one step and what is declared."""
    at, model, rng = plant.belief, plant.model, np.random.default_rng(0)
    state, step, fixed = np.zeros(at.order), np.zeros(plant.step.size), np.zeros(plant.fixed.size)
    state[at.true] = rng.uniform(-0.2, 0.2, model.size)
    state[model.axis_pos] += 1.0
    state[at.setpoints], state[at.gains], state[at.lags], state[at.steady] = 0.2, 0.95, 0.05, 0.01
    step[plant.step.control], step[plant.step.duration] = 0.8, 0.02
    fixed[plant.fixed.windy], fixed[plant.fixed.max_vel] = 1.0, 0.4
    return state, step, fixed


@each_machine
def test_the_covariance_is_carried_by_the_jacobian_of_the_step(machine):
    plant = PlantModel(scene_of(machine).model)
    at, (state, step, fixed) = plant.belief, operating_point(plant)
    advance, _, predict, *_ = kalman.functions(plant.model)

    def predicted(covariance):
        belief = predict(np.append(state, covariance), step, fixed).full()
        return belief[at.covariance].reshape(at.order, at.order)

    # The delays and the dead bands act through the step's look-up and an edge, not smoothly.
    smooth = np.eye(at.order)[: at.delays.start]
    ends = [
        [advance(state + h * e, step, fixed).full().ravel() for e in smooth] for h in (1e-6, -1e-6)
    ]
    slopes = np.subtract(*ends).T / 2e-6
    mixing = np.random.default_rng(1).normal(size=(len(smooth), len(smooth)))
    carried = predicted(smooth.T @ mixing @ mixing.T @ smooth) - predicted(
        np.zeros((at.order,) * 2)
    )
    assert carried == pytest.approx(slopes @ mixing @ mixing.T @ slopes.T, abs=1e-6)


@each_machine
def test_the_small_swing_agrees_with_finite_differences_of_the_model(machine):
    plant = PlantModel(scene_of(machine).model)
    model, pendulum = plant.model, ca.SX([0.2, *[0.0] * plant.model.sway_count])
    rest, idle = np.zeros(model.size), np.zeros(model.axis_count)
    rest[model.axis_pos] = 0.7

    def swing_acc(x, u):
        slope = model.derivative(ca.SX(x), ca.SX(u), pendulum)[model.angle_vels]
        return ca.evalf(slope).full().ravel()

    rates, carry = (ca.evalf(each).full() for each in plant.small_swing(ca.SX(rest), pendulum))
    tilted = [swing_acc(rest + 1e-6 * e, idle) for e in np.eye(model.size)[model.angles]]
    pushed = [swing_acc(rest, 1e-6 * e) for e in np.eye(model.axis_count)[model.travel]]
    assert np.diag(rates.ravel() ** 2) == pytest.approx(-1e6 * np.array(tilted), abs=1e-5)
    assert carry == pytest.approx(-1e6 * np.array(pushed).T, abs=1e-5)


@each_machine
def test_lagging_drives_come_to_rest_where_the_lag_free_state_stands(machine):
    plant = PlantModel(scene_of(machine).model)
    model, (state, step, fixed) = plant.model, operating_point(plant)
    advance, lag_free, *_ = kalman.functions(model)
    state[plant.belief.setpoints] = step[plant.step.control] = 0.0
    free = lag_free(state, 0, fixed).full().ravel()
    for _ in range(40):
        state = advance(state, step, fixed).full().ravel()
    assert state[model.axis_pos] == pytest.approx(free[model.axis_pos], abs=1e-6)
