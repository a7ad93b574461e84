"""The extended Kalman filter's prediction, as CasADi functions on the model in model.py."""

import casadi as ca

from fslp_rt.control.estimation.correction import correction
from fslp_rt.control.estimation.model import PlantModel, dense_function, symmetric
from fslp_rt.machine.model import Model
from fslp_rt.values import GRAVITY

# Process noise, as spectral densities. It is low, which keeps the drives calm; the correction opens
# the filter up when that proves too hopeful. A setpoint drifts by a share of top speed, and by a
# share of the control. The load is pushed about, and more so the further it swings.
_SPEED_DRIFT, _DRIVE_ERROR = 0.0007, 0.003
_WIND, _SWING_ERROR = 0.0015, 0.005
_LEAN_DRIFT, _OFFSET_DRIFT = 1e-4, 1e-5
# The drives change slowly, and a sling's effect on the swing changes with the rope.
_DRIVE_DRIFT, _LENGTH_DRIFT = 2e-4, 0.003
# Shares of top speed: the sharpest edge of a dead band, and the slowest setpoint that tells of one.
_SHARPEST_EDGE, _TELLING = 0.001, 0.004
# A setpoint that lingers near that edge stays on one side of it for this many radians of swing.
_EDGE_PHASE = 0.3


def functions(model: Model) -> list[ca.Function]:
    """The step of the state alone; its lag-free form; the prediction; the correction; and what
    to believe given some of the flaws."""
    plant = PlantModel(model)
    state, fixed = ca.SX.sym("state", plant.belief.order), ca.SX.sym("fixed", plant.fixed.size)
    step, held = ca.SX.sym("step", plant.step.size), ca.SX.sym("held", model.axis_count, 2)
    lag_free = plant.lag_free(state, held[:, 0], held[:, 1], fixed)
    return [
        dense_function("kalman_advance", [state, step, fixed], plant.advanced(state, step, fixed)),
        dense_function("kalman_lag_free", [state, held, fixed], lag_free),
        _prediction(plant),
        correction(plant),
        _conditional(plant),
    ]


def _conditional(plant: PlantModel) -> ca.Function:
    """(Belief, the pendulum's length and the gains) -> the state, if they have those values."""
    at, (belief, state, covariance) = plant.belief, plant.belief_symbols()
    chosen = slice(at.length, at.gains.stop)
    values = ca.SX.sym("values", chosen.stop - chosen.start)
    weights = (values - state[chosen]) / (ca.diag(covariance)[chosen] + 1e-18)
    given = state + covariance[:, chosen] @ weights
    given[at.parameters] = ca.fmax(given[at.parameters], 0)
    given[chosen] = values
    return dense_function("kalman_given", [belief, values], given)


def _prediction(plant: PlantModel) -> ca.Function:
    """(Belief, Step, Fixed) -> Belief."""
    at, (belief, state, covariance) = plant.belief, plant.belief_symbols()
    step, fixed = ca.SX.sym("step", plant.step.size), ca.SX.sym("fixed", plant.fixed.size)
    nominal, extra = ca.SX.sym("nominal", at.order), ca.SX.sym("extra", plant.model.axis_count)
    following = plant.advanced(state, step, fixed, nominal, extra)
    slopes = [ca.jacobian(following, each) for each in (state, extra, step[plant.step.control])]
    following, transition, on_extra, on_control = ca.substitute(
        [following, *slopes], [nominal, extra], [state, ca.SX.zeros(plant.model.axis_count)]
    )
    duration, u, top = (
        step[plant.step.duration],
        step[plant.step.control],
        fixed[plant.fixed.max_vel],
    )
    length = ca.fmax(plant.model.swing_length(state[at.true], plant.pendulum(state, fixed)), 0.01)
    band_slopes, edge_noise = _dead_band(plant, state, covariance, step, top, length)
    transition[:, at.bands] += on_extra @ ca.diag(band_slopes)

    control_noise = ((_SPEED_DRIFT * top) ** 2 + (_DRIVE_ERROR * u) ** 2) / duration
    own_noise = _own_noise(plant, state, fixed, length)
    own_noise *= ca.diag(covariance) < plant.widest_variances(fixed)
    spread = transition @ covariance @ transition.T + ca.diag(duration * own_noise)
    spread += on_control @ ca.diag(control_noise + step[plant.step.doubt] ** 2) @ on_control.T
    spread += on_extra @ ca.diag(edge_noise + step[plant.step.slip] ** 2) @ on_extra.T
    following = ca.vertcat(following, ca.vec(symmetric(spread)))
    return dense_function("kalman_predict", [belief, step, fixed], following)


def _own_noise(plant: PlantModel, state: ca.SX, fixed: ca.SX, length: ca.SX) -> ca.SX:
    at, model = plant.belief, plant.model
    noise, windy = ca.SX.zeros(at.order), fixed[plant.fixed.windy]
    sway = state[model.angles] - windy * plant.steady_turn(state, fixed) @ state[at.steady]
    noise[model.angle_vels] = (_WIND**2 + (_SWING_ERROR * GRAVITY * sway) ** 2) / length**2
    noise[at.steady] = (_OFFSET_DRIFT + windy * _LEAN_DRIFT) ** 2
    noise[at.length] = (_LENGTH_DRIFT * state[model.rope_vel]) ** 2 * ca.sqrt(length / GRAVITY)
    noise[at.gains] = noise[at.lags] = noise[at.delays] = _DRIVE_DRIFT**2
    return noise


def _dead_band(
    plant: PlantModel, state: ca.SX, covariance: ca.SX, step: ca.SX, top: ca.SX, length: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """How the speed that a drive heeds falls as its dead band grows, and that speed's variance.

    The band's edge is taken to be as blurred as it is uncertain.
    """
    at, (first, middle, last) = plant.belief, plant.late_setpoints(state, step)
    swept = (last - first) ** 2 / 12
    blur = ca.sqrt(ca.diag(covariance)[at.bands] + swept + (_SHARPEST_EDGE * top) ** 2)
    nearness = ca.exp(-(((ca.fabs(middle) - state[at.bands]) / blur) ** 2) / 2)
    slopes = -middle * nearness / (ca.sqrt(2 * ca.pi) * blur) * (ca.fabs(middle) > _TELLING * top)
    lingers = ca.fmin(blur / (4 * ca.fabs(last - first) + 1e-12), 1)
    steps = lingers * _EDGE_PHASE * ca.sqrt(length / GRAVITY) / step[plant.step.duration]
    return slopes, nearness * (middle**2 + swept) / 4 * ca.fmin(ca.fmax(steps, 1), 100)
