"""The extended Kalman filter's correction, as a CasADi function."""

import casadi as ca

from fslp_rt.control.estimation.model import (
    Belief,
    Fixed,
    belief_symbols,
    dense_function,
    pendulum_of,
    symmetric,
    widest_variances,
)
from fslp_rt.machine.dynamics import swing_length
from fslp_rt.machine.planar import (
    ANGLE,
    AXIS_VEL,
    CART,
    CART_VEL,
    POSITIONS,
    SPEEDS,
    STATE_SIZE,
    SWING,
)
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY


class Memory:
    """What one correction leaves to the next, for each entry of the state."""

    _parts = Packing()
    NOISE_SEEN, INNOVATIONS = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)
    SCATTER = _parts.block(STATE_SIZE)
    """Like the noise, but a sling's quick swing counts too."""
    DRIFT = _parts.block(STATE_SIZE)
    """The recent mean of the innovations."""
    SAMPLES = _parts.entry()
    SIZE = _parts.size


class Reading:
    """A measurement, with NaN for what was not measured, and the time since the last.

    `SWING_THEN` is the estimate for when a late angle was taken. `SURE` is 0 while it is in doubt
    what the drives were asked for.
    """

    _parts = Packing()
    STATE, GAP = _parts.block(STATE_SIZE), _parts.entry()
    SWING_THEN, SURE = _parts.block(len(SWING)), _parts.entry()
    SIZE = _parts.size


class Found:
    """The true state after a correction; the reading that was expected; each innovation's size in
    standard deviations; and the sensors' noise."""

    _parts = Packing()
    CORRECTED, EXPECTED = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)
    SURPRISE, NOISE = _parts.block(STATE_SIZE), _parts.block(STATE_SIZE)


# An innovation past this many standard deviations is an event, such as a gust, and not noise. So is
# their mean over this many radians of swing, past the second number.
_JUMP = 5.5
_DRIFT_PHASE, _DRIFT_SIGMAS = 0.6, 3.0
# The weight of the newest sample in the noise that is seen.
_MEMORY = 0.03
# A flaw that a correction has moved becomes more uncertain by this share of the move.
_REOPENED = 0.8


def correction() -> ca.Function:
    """(Belief, Memory, Reading, Fixed) -> (Belief, Memory, Found)."""
    belief, state, covariance = belief_symbols()
    memory, reading = ca.SX.sym("memory", Memory.SIZE), ca.SX.sym("reading", Reading.SIZE)
    fixed = ca.SX.sym("fixed", Fixed.SIZE)
    least, most, gap = fixed[Fixed.LEAST], fixed[Fixed.MOST], reading[Reading.GAP] + 1e-9
    rate = ca.sqrt(GRAVITY / swing_length(state[Belief.TRUE], pendulum_of(state, fixed)))
    present = ca.fabs(reading[Reading.STATE]) < 1e300
    measured = ca.fmin(ca.fmax(reading[Reading.STATE], least[Belief.TRUE]), most[Belief.TRUE])
    expected, slopes = _expected_reading(state, reading, fixed, rate)
    seen, samples = memory[Memory.NOISE_SEEN], memory[Memory.SAMPLES] + reading[Reading.SURE]
    noise, scatter = ca.fmax(fixed[Fixed.VARIANCES], seen), memory[Memory.SCATTER]
    variances = ca.fmax(noise, scatter)
    innovations = ca.if_else(present, measured - expected, 0)
    spreads = ca.diag(slopes @ covariance @ slopes.T) + variances
    surprise = innovations**2 / spreads

    # After a jump, widen the covariance of its coordinate, so that the estimate follows at once.
    jumped = ca.repmat(ca.fmax(surprise[POSITIONS], surprise[SPEEDS]) > _JUMP**2, 2)
    top_speeds = ca.vertcat(fixed[Fixed.MAX_VEL], 0.3 * rate)
    implied = ca.fmin(ca.fabs(innovations[POSITIONS]) / gap, top_speeds)
    guessed = ca.vertcat(innovations[POSITIONS], implied) ** 2
    widening = jumped * ca.if_else(ca.repmat(present[SPEEDS], 2), 100 * innovations**2, guessed)
    # Innovations that keep to one side show a smaller event, which is followed more gently.
    weight, drift = ca.fmin(gap * rate / _DRIFT_PHASE, 0.3), memory[Memory.DRIFT]
    drift = (1 - jumped) * (drift + weight * (innovations - drift))
    drifted = ca.fmax(ca.fabs(drift) - _DRIFT_SIGMAS * ca.sqrt(spreads * weight / 2), 0)[POSITIONS]
    widening[SPEEDS] += weight * (drifted * weight / gap) ** 2
    spread = covariance + _widened(widening, fixed[Fixed.WINDY] * weight * drifted[ANGLE] ** 2)

    change = ca.SX.zeros(Belief.ORDER)
    for i in range(STATE_SIZE):
        cross = spread @ slopes[i, :].T
        gain = present[i] * cross / (slopes[i, :] @ cross + variances[i])
        change += gain * (innovations[i] - slopes[i, :] @ change)
        spread = symmetric(spread - gain @ cross.T)
    corrected = _within_bounds(state + change, spread, least, most)
    # A flaw that has just moved was linearised in the wrong place, and is not as sure as it seems.
    reopened = ca.SX.zeros(Belief.ORDER)
    reopened[Belief.FLAWS] = (_REOPENED * (corrected - state)[Belief.FLAWS]) ** 2
    spread += ca.diag(ca.fmin(reopened, ca.fmax(widest_variances(fixed) - ca.diag(spread), 0)))

    # Sensors may be noisier than configured. Differences of innovations show that but ignore a slow
    # model error, and the cap ignores a single event.
    roughness = (innovations - memory[Memory.INNOVATIONS]) ** 2 / 2
    weight = reading[Reading.SURE] * ca.fmax(_MEMORY, 1 / (samples + 4))
    seen += weight * (ca.fmin(roughness, 9 * noise) - seen)
    roughness[SWING] = ca.fmax(roughness, (innovations - drift) ** 2)[SWING]
    scatter += weight * (ca.fmin(roughness, 9 * variances) - scatter)
    return dense_function(
        "kalman_correct",
        [belief, memory, reading, fixed],
        ca.vertcat(corrected, ca.vec(spread)),
        ca.vertcat(seen, innovations, scatter, drift, samples),
        ca.vertcat(corrected[Belief.TRUE], expected, ca.sqrt(surprise), ca.sqrt(noise)),
    )


def _within_bounds(state: ca.SX, covariance: ca.SX, least: ca.SX, most: ca.SX) -> ca.SX:
    """A flaw that has passed its bounds is brought back, along with all that hangs on it."""
    for i in range(Belief.FLAWS.start, Belief.FLAWS.stop):
        excess = state[i] - ca.fmin(ca.fmax(state[i], least[i]), most[i])
        state = state - covariance[:, i] * excess / (covariance[i, i] + 1e-18)
    state[Belief.STEADY :] = ca.fmin(ca.fmax(state, least), most)[Belief.STEADY :]
    return state


def _expected_reading(
    state: ca.SX, reading: ca.SX, fixed: ca.SX, rate: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """And its slopes. An error in a late angle has since swung on freely."""
    windy, phase = fixed[Fixed.WINDY], rate * fixed[Fixed.ANGLE_DELAY]
    expected = state[Belief.TRUE]
    expected[SWING] = ca.if_else(phase > 0, reading[Reading.SWING_THEN], expected[SWING])
    expected[ANGLE] += (1 - windy) * state[Belief.STEADY]
    slopes, cos, sin = ca.SX.eye(Belief.ORDER)[Belief.TRUE, :], ca.cos(phase), ca.sin(phase)
    slopes[SWING, SWING] = ca.blockcat([[cos, -sin / rate], [rate * sin, cos]])
    # What swings freely is the load, so it takes an error of the cart along.
    slopes[SWING, [CART, CART_VEL]] = (phase > 0) * slopes[SWING, SWING] * rate**2 / GRAVITY
    slopes[SWING, Belief.STEADY] = ca.vertcat(1 - windy * cos, -windy * rate * sin)
    return expected, slopes


def _widened(variances: ca.SX, of_steady: ca.SX) -> ca.SX:
    """An axis's speed is taken to have changed because its setpoint has."""
    wider = ca.SX(Belief.ORDER, Belief.ORDER)
    wider[Belief.TRUE, Belief.TRUE], wider[Belief.STEADY, Belief.STEADY] = (
        ca.diag(variances),
        of_steady,
    )
    speeds = ca.diag(variances[AXIS_VEL])
    wider[Belief.SETPOINTS, Belief.SETPOINTS] = speeds
    wider[Belief.SETPOINTS, AXIS_VEL] = wider[AXIS_VEL, Belief.SETPOINTS] = speeds
    return wider
