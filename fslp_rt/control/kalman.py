"""The extended Kalman filter's two steps, as CasADi functions.

Drives with a first-order lag make the true state a smoothed copy of a lag-free one, which is ahead
of it by `lag` times its rate of change. The filter's state is that lag-free state, which obeys the
planner's model; then the two true accelerations; then the lag itself.
"""

import casadi as ca

from fslp_rt.crane.dynamics import derivative, integrate
from fslp_rt.crane.scene import GRAVITY
from fslp_rt.crane.state import ANGLE, ANGLE_VEL, AXIS_COUNT, POSITIONS, ROPE, SPEEDS, STATE_SIZE
from fslp_rt.native.packing import Packing


class Belief:
    """The filter's state, then its covariance."""

    _parts = Packing()
    LAG_FREE, DRIVE_ACC, LAG = _parts.block(STATE_SIZE), _parts.block(AXIS_COUNT), _parts.entry()
    ORDER = _parts.size
    COVARIANCE = _parts.block(ORDER**2)
    SIZE = _parts.size


class Step:
    """What a prediction is told. The doubt is how different the control may have been."""

    _parts = Packing()
    CONTROL, DOUBT = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    DURATION, MAX_VEL = _parts.entry(), _parts.block(AXIS_COUNT)
    SIZE = _parts.size


class Memory:
    """What one correction leaves to the next, for each entry of the state."""

    _parts = Packing()
    NOISE_SEEN = _parts.block(STATE_SIZE)
    INNOVATIONS = _parts.block(STATE_SIZE)
    JITTER = _parts.block(STATE_SIZE)
    SIZE = _parts.size


class Reading:
    """A measurement, with NaN for what was not measured, and the time since the last."""

    _parts = Packing()
    STATE, GAP = _parts.block(STATE_SIZE), _parts.entry()
    SIZE = _parts.size


class Settings:
    """The sensors' assumed variances, the least and the most that is believed, and top speeds."""

    _parts = Packing()
    VARIANCES = _parts.block(STATE_SIZE)
    LEAST, MOST = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)
    MAX_VEL = _parts.block(AXIS_COUNT)
    SIZE = _parts.size


class Found:
    """The true state after a correction and before it; each innovation's size in standard
    deviations; and the sensors' noise."""

    _parts = Packing()
    CORRECTED, EXPECTED = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)
    SURPRISE, NOISE = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)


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
    """(Belief, Step) -> Belief."""
    belief, state, covariance = _belief()
    inputs = ca.SX.sym("inputs", Step.SIZE)
    u, doubt = inputs[Step.CONTROL], inputs[Step.DOUBT]
    duration, max_vel = inputs[Step.DURATION], inputs[Step.MAX_VEL]
    x, lag = state[Belief.LAG_FREE], state[Belief.LAG]
    drives = u + (state[Belief.DRIVE_ACC] - u) * ca.exp(-duration / (lag + 1e-5))
    following = ca.vertcat(integrate(x, u, duration, STEPS), drives, lag)
    transition, control = ca.jacobian(following, state), ca.jacobian(following, u)

    drive_noise = ((_SPEED_DRIFT * max_vel) ** 2 + (_DRIVE_ERROR * u) ** 2) / (duration + 1e-9)
    rope = ca.fmax(x[ROPE], 0.01)
    own_noise = ca.SX.zeros(Belief.ORDER)
    own_noise[ANGLE_VEL] = (_WIND**2 + (_SWING_ERROR * GRAVITY * x[ANGLE]) ** 2) / rope**2
    own_noise[Belief.LAG] = _LAG_DRIFT**2
    spread = transition @ covariance @ transition.T + ca.diag(duration * own_noise)
    spread += control @ ca.diag(doubt**2) @ control.T
    on_motion = control[Belief.LAG_FREE, :]
    spread[Belief.LAG_FREE, Belief.LAG_FREE] += on_motion @ ca.diag(drive_noise) @ on_motion.T
    following = ca.vertcat(following, ca.vec(_symmetric(spread)))
    return ca.Function("kalman_predict", [belief, inputs], [following], {"cse": True})


def _correction() -> ca.Function:
    """(Belief, Memory, Reading, Settings) ->
    (Belief, Memory, Found)."""
    belief, state, covariance = _belief()
    memory, reading = ca.SX.sym("memory", Memory.SIZE), ca.SX.sym("reading", Reading.SIZE)
    settings = ca.SX.sym("settings", Settings.SIZE)
    seen, jitter = memory[Memory.NOISE_SEEN], memory[Memory.JITTER]
    present = ca.fabs(reading[Reading.STATE]) < 1e300
    measured = ca.fmax(reading[Reading.STATE], settings[Settings.LEAST])
    measured = ca.fmin(measured, settings[Settings.MOST])
    variances, expected = ca.fmax(settings[Settings.VARIANCES], seen), _true_state(state)
    slopes = ca.jacobian(expected, state)
    innovations = ca.if_else(present, measured - expected, 0)
    surprise = innovations**2 / (ca.diag(slopes @ covariance @ slopes.T) + variances)

    # After a jump, widen the covariance of its axis, so that the estimate follows at once.
    jumped = ca.fmax(surprise[POSITIONS], surprise[SPEEDS]) > _JUMP**2
    fast_swing = 0.3 * ca.sqrt(GRAVITY / ca.fmax(state[ROPE], 1e-3))
    top_speeds = ca.vertcat(settings[Settings.MAX_VEL], fast_swing)
    implied = ca.fmin(ca.fabs(innovations[POSITIONS]) / (reading[Reading.GAP] + 1e-9), top_speeds)
    guessed = ca.vertcat(innovations[POSITIONS], implied) ** 2
    widening = ca.if_else(ca.repmat(present[SPEEDS], 2), 100 * innovations**2, guessed)
    wider = ca.SX(Belief.ORDER, 1)
    wider[Belief.LAG_FREE] = ca.repmat(jumped, 2) * widening
    spread = covariance + ca.diag(wider)

    change = ca.SX.zeros(Belief.ORDER)
    for i in range(STATE_SIZE):
        cross = spread @ slopes[i, :].T
        gain = present[i] * cross / (slopes[i, :] @ cross + variances[i])
        change += gain * (innovations[i] - slopes[i, :] @ change)
        spread = _symmetric(spread - gain @ cross.T)
    corrected = state + change
    corrected[Belief.LAG] = ca.fmin(ca.fmax(corrected[Belief.LAG], 0), _MAX_LAG)

    # Sensors may be noisier than configured. Differences of innovations show that but ignore a slow
    # model error, and the cap ignores a single event.
    roughness = ca.fmin((innovations - memory[Memory.INNOVATIONS]) ** 2 / 2, 9 * variances)
    jitter += ca.if_else(ca.sum1(jumped) == 0, _MEMORY * (change[Belief.LAG_FREE] ** 2 - jitter), 0)
    outputs = [
        ca.vertcat(corrected, ca.vec(spread)),
        ca.vertcat(seen + _MEMORY * (roughness - seen), innovations, jitter),
        ca.vertcat(_true_state(corrected), expected, ca.sqrt(surprise), ca.sqrt(variances)),
    ]
    inputs = [belief, memory, reading, settings]
    return ca.Function("kalman_correct", inputs, outputs, {"cse": True})


def _belief() -> tuple[ca.SX, ca.SX, ca.SX]:
    belief = ca.SX.sym("belief", Belief.SIZE)
    covariance = ca.reshape(belief[Belief.COVARIANCE], Belief.ORDER, Belief.ORDER)
    return belief, belief[: Belief.ORDER], covariance


def _true_state(state: ca.SX) -> ca.SX:
    x = state[Belief.LAG_FREE]
    for _ in range(2):
        x = state[Belief.LAG_FREE] - state[Belief.LAG] * derivative(x, state[Belief.DRIVE_ACC])
    return x


def _symmetric(matrix: ca.SX) -> ca.SX:
    return ca.densify(ca.triu2symm(ca.triu(matrix)))
