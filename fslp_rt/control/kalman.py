"""The extended Kalman filter's two steps, as CasADi functions.

Drives with a first-order lag make the true state a smoothed copy of a lag-free one, which is ahead
of it by `lag` times its rate of change. The filter's state is that lag-free state, which obeys the
planner's model; then the two true accelerations; then the lag itself.
"""

import casadi as ca

from fslp_rt.crane.dynamics import derivative, integrate
from fslp_rt.crane.scene import GRAVITY

SIZE = 9
LAG = 8
STEPS = 2
_MAX_LAG = 0.5
# Process noise, as spectral densities. A crane at rest is predictable, so most of it grows with
# the motion: a drive's gain error, and an error in the pendulum's frequency or damping.
_SPEED_DRIFT = 0.004
_DRIVE_ERROR = 0.004
_WIND = 0.004
_SWING_ERROR = 0.015
_LAG_DRIFT = 5e-4


def functions() -> list[ca.Function]:
    return [_prediction(), _correction()]


def _prediction() -> ca.Function:
    """(state, covariance, [u, duration, doubt in u, top speeds]) -> (state, covariance)."""
    state, covariance = ca.SX.sym("state", SIZE), ca.SX.sym("covariance", SIZE, SIZE)
    inputs = ca.SX.sym("inputs", 7)
    u, duration, doubt, max_vel = inputs[:2], inputs[2], inputs[3:5], inputs[5:]
    drives = u + (state[6:8] - u) * ca.exp(-duration / (state[LAG] + 1e-5))
    following = ca.vertcat(integrate(state[:6], u, duration, STEPS), drives, state[LAG])
    transition, control = ca.jacobian(following, state), ca.jacobian(following, u)

    drive_noise = ((_SPEED_DRIFT * max_vel) ** 2 + (_DRIVE_ERROR * u) ** 2) / (duration + 1e-9)
    rope = ca.fmax(state[1], 0.01)
    own_noise = ca.SX.zeros(SIZE)
    own_noise[5] = (_WIND**2 + (_SWING_ERROR * GRAVITY * state[2]) ** 2) / rope**2
    own_noise[LAG] = _LAG_DRIFT**2
    spread = transition @ covariance @ transition.T + ca.diag(duration * own_noise)
    spread += control @ ca.diag(doubt**2) @ control.T
    spread[:6, :6] += control[:6, :] @ ca.diag(drive_noise) @ control[:6, :].T
    outputs = [following, _symmetric(spread)]
    return ca.Function("kalman_predict", [state, covariance, inputs], outputs, {"cse": True})


def _correction() -> ca.Function:
    """(state, covariance, measurement, variances, is measured) ->
    (state, covariance, innovations, their variances, the true state)."""
    state, covariance = ca.SX.sym("state", SIZE), ca.SX.sym("covariance", SIZE, SIZE)
    measured, variances, present = (ca.SX.sym(name, 6) for name in ("y", "variances", "present"))
    expected = _true_state(state)
    slopes = ca.jacobian(expected, state)
    innovations = present * (measured - expected)
    expected_variances = ca.diag(slopes @ covariance @ slopes.T) + variances

    change, spread = ca.SX.zeros(SIZE), covariance
    for i in range(6):
        cross = spread @ slopes[i, :].T
        gain = present[i] * cross / (slopes[i, :] @ cross + variances[i])
        change += gain * (innovations[i] - slopes[i, :] @ change)
        spread = _symmetric(spread - gain @ cross.T)
    corrected = state + change
    corrected[LAG] = ca.fmin(ca.fmax(corrected[LAG], 0), _MAX_LAG)
    return ca.Function(
        "kalman_correct",
        [state, covariance, measured, variances, present],
        [corrected, spread, innovations, expected_variances, _true_state(corrected)],
        {"cse": True},
    )


def _true_state(state: ca.SX) -> ca.SX:
    x = state[:6]
    for _ in range(2):
        x = state[:6] - state[LAG] * derivative(x, state[6:8])
    return x


def _symmetric(matrix: ca.SX) -> ca.SX:
    return ca.densify(ca.triu2symm(ca.triu(matrix)))
