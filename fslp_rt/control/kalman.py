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
BELIEF = SIZE + SIZE**2
"""A belief is the state, then its covariance."""
STEPS = 2
# An innovation past this many standard deviations is an event, such as a gust, and not noise.
_JUMP = 5.5
# The weight of the newest sample in a running mean.
_MEMORY = 0.05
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
    """(belief, [u, duration, doubt in u, top speeds]) -> belief."""
    belief, state, covariance = _belief()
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
    following = ca.vertcat(following, ca.vec(_symmetric(spread)))
    return ca.Function("kalman_predict", [belief, inputs], [following], {"cse": True})


def _correction() -> ca.Function:
    """(belief, memory, [measurement, time since the last], settings) ->
    (belief, memory, [the true state, the largest squared surprise]).

    The memory is [noise seen, last innovations, jitter], the settings [assumed variances, least and
    most that is believed, top speeds]. An entry that was not measured is NaN.
    """
    belief, state, covariance = _belief()
    memory, reading = ca.SX.sym("memory", 18), ca.SX.sym("reading", 7)
    settings = ca.SX.sym("settings", 20)
    seen, last_innovations, jitter = ca.vertsplit(memory, 6)
    present = ca.fabs(reading[:6]) < 1e300
    measured = ca.fmin(ca.fmax(reading[:6], settings[6:12]), settings[12:18])
    variances, expected = ca.fmax(settings[:6], seen), _true_state(state)
    slopes = ca.jacobian(expected, state)
    innovations = ca.if_else(present, measured - expected, 0)
    surprise = innovations**2 / (ca.diag(slopes @ covariance @ slopes.T) + variances)

    # After a jump, widen the covariance of its axis, so that the estimate follows at once.
    jumped = ca.fmax(surprise[:3], surprise[3:]) > _JUMP**2
    top_speeds = ca.vertcat(settings[18:], 0.3 * ca.sqrt(GRAVITY / ca.fmax(state[1], 1e-3)))
    implied = ca.fmin(ca.fabs(innovations[:3]) / (reading[6] + 1e-9), top_speeds)
    guessed = ca.vertcat(innovations[:3], implied) ** 2
    widening = ca.if_else(ca.repmat(present[3:], 2), 100 * innovations**2, guessed)
    spread = covariance + ca.diag(ca.vertcat(ca.repmat(jumped, 2) * widening, 0, 0, 0))

    change = ca.SX.zeros(SIZE)
    for i in range(6):
        cross = spread @ slopes[i, :].T
        gain = present[i] * cross / (slopes[i, :] @ cross + variances[i])
        change += gain * (innovations[i] - slopes[i, :] @ change)
        spread = _symmetric(spread - gain @ cross.T)
    corrected = state + change
    corrected[LAG] = ca.fmin(ca.fmax(corrected[LAG], 0), _MAX_LAG)

    # Sensors may be noisier than configured. Differences of innovations show that but ignore a slow
    # model error, and the cap ignores a single event.
    roughness = ca.fmin((innovations - last_innovations) ** 2 / 2, 9 * variances)
    jitter += ca.if_else(ca.sum1(jumped) == 0, _MEMORY * (change[:6] ** 2 - jitter), 0)
    outputs = [
        ca.vertcat(corrected, ca.vec(spread)),
        ca.vertcat(seen + _MEMORY * (roughness - seen), innovations, jitter),
        ca.vertcat(_true_state(corrected), ca.mmax(surprise)),
    ]
    inputs = [belief, memory, reading, settings]
    return ca.Function("kalman_correct", inputs, outputs, {"cse": True})


def _belief() -> tuple[ca.SX, ca.SX, ca.SX]:
    belief = ca.SX.sym("belief", BELIEF)
    return belief, belief[:SIZE], ca.reshape(belief[SIZE:], SIZE, SIZE)


def _true_state(state: ca.SX) -> ca.SX:
    x = state[:6]
    for _ in range(2):
        x = state[:6] - state[LAG] * derivative(x, state[6:8])
    return x


def _symmetric(matrix: ca.SX) -> ca.SX:
    return ca.densify(ca.triu2symm(ca.triu(matrix)))
