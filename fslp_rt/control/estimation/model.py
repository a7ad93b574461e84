"""The crane as built, as CasADi expressions: the filter's state and how it moves on.

A drive takes up its setpoint after a dead time, ignores it within a dead band, multiplies it by a
gain, and follows that with a first-order lag. The planner knows none of this. It starts from the
*lag-free* state: the one that drives without lag or dead time would have reached by now. The true
crane then follows a smoothed and delayed copy of the plan, and comes to rest where that does.
"""

import casadi as ca

from fslp_rt.machine.dynamics import derivative, rk4_step, swing_length
from fslp_rt.machine.pendulum import OFFSET, PENDULUM_SIZE, WIND
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    CART,
    STATE_SIZE,
    SWING,
)
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY


class Belief:
    """The filter's state, then its covariance."""

    _parts = Packing()
    TRUE, SETPOINTS, STEADY = _parts.block(STATE_SIZE), _parts.block(AXIS_COUNT), _parts.entry()
    LENGTH = _parts.entry()
    """How much longer the pendulum swings than the rope and its declared offset."""
    GAINS, LAGS = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    DELAYS, BANDS = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    FLAWS = slice(LENGTH, BANDS.stop)
    ORDER = _parts.size
    COVARIANCE = _parts.block(ORDER**2)
    SIZE = _parts.size


class Fixed:
    """What is declared. `WINDY` is 1 if the steady angle is wind, and 0 if it is the sensor's."""

    _parts = Packing()
    ROPE_OFFSET, WINDY, ANGLE_DELAY = _parts.entry(), _parts.entry(), _parts.entry()
    MAX_VEL, VARIANCES = _parts.block(AXIS_COUNT), _parts.block(STATE_SIZE)
    LEAST, MOST = _parts.block(Belief.ORDER), _parts.block(Belief.ORDER)
    """What is believed of each entry, at the most."""
    SIZE = _parts.size


class Step:
    """One constant control. The doubt is how different it may have been.

    Then come how far the delayed setpoints are behind: at the start, on average and at the end.
    The slip is how far off the setpoints may have been, for this step alone.
    """

    _parts = Packing()
    CONTROL, DOUBT, DURATION = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT), _parts.entry()
    FIRST, MEAN, LAST = (
        _parts.block(AXIS_COUNT),
        _parts.block(AXIS_COUNT),
        _parts.block(AXIS_COUNT),
    )
    SLIP = _parts.block(AXIS_COUNT)
    SIZE = _parts.size


class Pending:
    """What the dead time still holds back: a change of speed, and of position beyond coasting."""

    _parts = Packing()
    SPEED, WAY = _parts.block(AXIS_COUNT), _parts.block(AXIS_COUNT)
    SIZE = _parts.size


def belief_symbols() -> tuple[ca.SX, ca.SX, ca.SX]:
    """A `Belief`, its state and its covariance."""
    belief = ca.SX.sym("belief", Belief.SIZE)
    covariance = ca.reshape(belief[Belief.COVARIANCE], Belief.ORDER, Belief.ORDER)
    return belief, belief[: Belief.ORDER], symmetric(covariance)


def symmetric(matrix: ca.SX) -> ca.SX:
    return ca.densify(ca.triu2symm(ca.triu(matrix)))


def dense_function(name: str, inputs: list[ca.SX], *outputs: ca.SX) -> ca.Function:
    return ca.Function(name, inputs, [ca.densify(each) for each in outputs], {"cse": True})


def widest_variances(fixed: ca.SX) -> ca.SX:
    """Nothing drifts further than this, however long the crane stands."""
    return ((fixed[Fixed.MOST] - fixed[Fixed.LEAST]) / 8) ** 2


def pendulum_of(state: ca.SX, fixed: ca.SX) -> ca.SX:
    pendulum = ca.SX.zeros(PENDULUM_SIZE)
    pendulum[OFFSET] = fixed[Fixed.ROPE_OFFSET] + state[Belief.LENGTH]
    pendulum[WIND] = GRAVITY * ca.tan(fixed[Fixed.WINDY] * state[Belief.STEADY])
    return pendulum


def late_setpoints(state: ca.SX, step: ca.SX) -> list[ca.SX]:
    """What the drives take up at a step's start, middle and end; the middle gives the mean."""
    setpoints, change = state[Belief.SETPOINTS], step[Step.CONTROL] * step[Step.DURATION]
    first, last = setpoints - step[Step.FIRST], setpoints + change - step[Step.LAST]
    return [first, 2 * (setpoints + change / 2 - step[Step.MEAN]) - (first + last) / 2, last]


def advanced(
    state: ca.SX,
    step: ca.SX,
    fixed: ca.SX,
    nominal: ca.SX | None = None,
    extra: ca.SX | float = 0.0,
) -> ca.SX:
    """The state after `step`, if the drives are asked for `extra` more.

    `nominal` is the same as `state`, but is not differentiated: the step was looked up with its
    delays, and the dead band's edge has no useful slope.
    """
    nominal = state if nominal is None else nominal
    half, x, lags = step[Step.DURATION] / 2, state[Belief.TRUE], state[Belief.LAGS] + 1e-9
    asked, known = late_setpoints(state, step), late_setpoints(nominal, step)
    later = state[Belief.DELAYS] - nominal[Belief.DELAYS]
    extra = extra - later * (known[-1] - known[0]) / (2 * half)
    speed, way, kept = x[AXIS_VEL], 0, ca.exp(-half / lags)
    for k in (0, 1):
        ignored = _within_band(known[k], known[k + 1], nominal[Belief.BANDS])
        first, last = (state[Belief.GAINS] * (asked[k + i] + extra - ignored) for i in (0, 1))
        behind = lags * (last - first) / half
        reached = last - behind + (speed - first + behind) * kept
        speed, way = reached, way + half * (first + last) / 2 - lags * (reached - speed)
    following = ca.SX(state)
    following[Belief.TRUE] = _glide(x, speed, way, 2 * half, pendulum_of(state, fixed))
    following[Belief.SETPOINTS] += step[Step.CONTROL] * step[Step.DURATION]
    return following


def lag_free(state: ca.SX, pending: ca.SX, fixed: ca.SX) -> ca.SX:
    x, pendulum = state[Belief.TRUE], pendulum_of(state, fixed)
    gains, lags, delays = state[Belief.GAINS], state[Belief.LAGS], state[Belief.DELAYS]
    # A first-order lag is undone exactly by adding its time constant times the rate of change.
    free = ca.SX(x)
    free[AXIS_POS] += lags * x[AXIS_VEL]
    free[AXIS_VEL] = gains * (state[Belief.SETPOINTS] - pending[Pending.SPEED])
    free[SWING] += lags[CART] * derivative(x, ca.SX.zeros(AXIS_COUNT), pendulum)[SWING]
    free[ANGLE_VEL] -= (free - x)[AXIS_VEL][CART] * ca.cos(x[ANGLE]) / swing_length(x, pendulum)

    speeds = gains * state[Belief.SETPOINTS]
    ways = speeds * delays + gains * pending[Pending.WAY]
    # The swing goes on for the cart's dead time, and the hoist may coast meanwhile.
    glide_speeds, glide_ways = free[AXIS_VEL], free[AXIS_VEL] * delays[CART]
    glide_speeds[CART], glide_ways[CART] = speeds[CART], ways[CART]
    ahead = _glide(free, glide_speeds, glide_ways, delays[CART] + 1e-9, pendulum)
    ahead[AXIS_POS], ahead[AXIS_VEL] = free[AXIS_POS] + ways, speeds
    return ahead


def _within_band(first: ca.SX, last: ca.SX, bands: ca.SX) -> ca.SX:
    """The mean of a linear setpoint, counting it only while it is within the band."""
    inner_first, inner_last = (ca.fmin(ca.fmax(each, -bands), bands) for each in (first, last))
    steady = ca.fabs(last - first) < 1e-9
    share = ca.if_else(
        steady, ca.fabs(first) < bands, (inner_last - inner_first) / (last - first + steady)
    )
    return share * (inner_first + inner_last) / 2


def _glide(x: ca.SX, speeds: ca.SX, ways: ca.SX, duration: ca.SX, pendulum: ca.SX) -> ca.SX:
    """Two equal steps of constant control, by which the axes cover `ways` and reach `speeds`."""
    middle, half = 2 * ways / duration - (x[AXIS_VEL] + speeds) / 2, duration / 2
    x = rk4_step(x, (middle - x[AXIS_VEL]) / half, half, pendulum)
    return rk4_step(x, (speeds - middle) / half, half, pendulum)
