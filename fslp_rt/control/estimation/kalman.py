"""The extended Kalman filter's prediction, as CasADi functions on the model in model.py."""

import casadi as ca

from fslp_rt.control.estimation.correction import correction
from fslp_rt.control.estimation.model import (
    Belief,
    Fixed,
    Pending,
    Step,
    advanced,
    belief_symbols,
    dense_function,
    lag_free,
    late_setpoints,
    pendulum_of,
    symmetric,
    widest_variances,
)
from fslp_rt.machine.dynamics import swing_length
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, AXIS_COUNT, ROPE_VEL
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


def functions() -> list[ca.Function]:
    """The step of the state alone; its lag-free form; the prediction; the correction; and what
    to believe given some of the flaws."""
    state, fixed = ca.SX.sym("state", Belief.ORDER), ca.SX.sym("fixed", Fixed.SIZE)
    step, pending = ca.SX.sym("step", Step.SIZE), ca.SX.sym("pending", Pending.SIZE)
    return [
        dense_function("kalman_advance", [state, step, fixed], advanced(state, step, fixed)),
        dense_function("kalman_lag_free", [state, pending, fixed], lag_free(state, pending, fixed)),
        _prediction(),
        correction(),
        _conditional(),
    ]


def _conditional() -> ca.Function:
    """(Belief, the pendulum's length and the gains) -> the state, if they have those values."""
    belief, state, covariance = belief_symbols()
    chosen = slice(Belief.LENGTH, Belief.GAINS.stop)
    values = ca.SX.sym("values", chosen.stop - chosen.start)
    surprise = (values - state[chosen]) / (ca.diag(covariance)[chosen] + 1e-18)
    given = state + covariance[:, chosen] @ surprise
    given[Belief.FLAWS] = ca.fmax(given[Belief.FLAWS], 0)
    given[chosen] = values
    return dense_function("kalman_given", [belief, values], given)


def _prediction() -> ca.Function:
    """(Belief, Step, Fixed) -> Belief."""
    belief, state, covariance = belief_symbols()
    step, fixed = ca.SX.sym("step", Step.SIZE), ca.SX.sym("fixed", Fixed.SIZE)
    nominal, extra = ca.SX.sym("nominal", Belief.ORDER), ca.SX.sym("extra", AXIS_COUNT)
    following = advanced(state, step, fixed, nominal, extra)
    slopes = [ca.jacobian(following, each) for each in (state, extra, step[Step.CONTROL])]
    following, transition, on_extra, on_control = ca.substitute(
        [following, *slopes], [nominal, extra], [state, ca.SX.zeros(AXIS_COUNT)]
    )
    duration, u, top = step[Step.DURATION], step[Step.CONTROL], fixed[Fixed.MAX_VEL]
    length = ca.fmax(swing_length(state[Belief.TRUE], pendulum_of(state, fixed)), 0.01)
    band_slopes, edge_noise = _dead_band(state, covariance, step, top, length)
    transition[:, Belief.BANDS] += on_extra @ ca.diag(band_slopes)

    control_noise = ((_SPEED_DRIFT * top) ** 2 + (_DRIVE_ERROR * u) ** 2) / duration
    own_noise = _own_noise(state, fixed, length) * (ca.diag(covariance) < widest_variances(fixed))
    spread = transition @ covariance @ transition.T + ca.diag(duration * own_noise)
    spread += on_control @ ca.diag(control_noise + step[Step.DOUBT] ** 2) @ on_control.T
    spread += on_extra @ ca.diag(edge_noise + step[Step.SLIP] ** 2) @ on_extra.T
    following = ca.vertcat(following, ca.vec(symmetric(spread)))
    return dense_function("kalman_predict", [belief, step, fixed], following)


def _own_noise(state: ca.SX, fixed: ca.SX, length: ca.SX) -> ca.SX:
    noise, windy = ca.SX.zeros(Belief.ORDER), fixed[Fixed.WINDY]
    sway = state[ANGLE] - windy * state[Belief.STEADY]
    noise[ANGLE_VEL] = (_WIND**2 + (_SWING_ERROR * GRAVITY * sway) ** 2) / length**2
    noise[Belief.STEADY] = (_OFFSET_DRIFT + windy * _LEAN_DRIFT) ** 2
    noise[Belief.LENGTH] = (_LENGTH_DRIFT * state[ROPE_VEL]) ** 2 * ca.sqrt(length / GRAVITY)
    noise[Belief.GAINS] = noise[Belief.LAGS] = noise[Belief.DELAYS] = _DRIVE_DRIFT**2
    return noise


def _dead_band(
    state: ca.SX, covariance: ca.SX, step: ca.SX, top: ca.SX, length: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """How the speed that a drive heeds falls as its dead band grows, and that speed's variance.

    The band's edge is taken to be as blurred as it is uncertain.
    """
    first, middle, last = late_setpoints(state, step)
    swept = (last - first) ** 2 / 12
    blur = ca.sqrt(ca.diag(covariance)[Belief.BANDS] + swept + (_SHARPEST_EDGE * top) ** 2)
    nearness = ca.exp(-(((ca.fabs(middle) - state[Belief.BANDS]) / blur) ** 2) / 2)
    slopes = -middle * nearness / (ca.sqrt(2 * ca.pi) * blur) * (ca.fabs(middle) > _TELLING * top)
    lingers = ca.fmin(blur / (4 * ca.fabs(last - first) + 1e-12), 1)
    steps = lingers * _EDGE_PHASE * ca.sqrt(length / GRAVITY) / step[Step.DURATION]
    return slopes, nearness * (middle**2 + swept) / 4 * ca.fmin(ca.fmax(steps, 1), 100)
