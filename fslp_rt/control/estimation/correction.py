"""The extended Kalman filter's correction, as a CasADi function."""

import casadi as ca
import numpy as np

from fslp_rt.control.estimation.model import PlantModel, dense_function, symmetric
from fslp_rt.control.estimation.packings import Memory, Reading

# An innovation past this many standard deviations is an event, such as a gust, and not noise. So is
# their mean over this many radians of swing, past the second number.
_JUMP = 5.5
_DRIFT_PHASE, _DRIFT_SIGMAS = 0.6, 3.0
# The weight of the newest sample in the noise that is seen.
_MEMORY = 0.03
# A flaw that a correction has moved becomes more uncertain by this share of the move.
_REOPENED = 0.8


def correction(plant: PlantModel) -> ca.Function:
    """(Belief, Memory, Reading, Fixed) -> (Belief, Memory, Found)."""
    at, model, (belief, state, covariance) = plant.belief, plant.model, plant.belief_symbols()
    kept, read = Memory(model.axis_count), Reading(model.axis_count)
    memory, reading = ca.SX.sym("memory", kept.size), ca.SX.sym("reading", read.size)
    fixed = ca.SX.sym("fixed", plant.fixed.size)
    least, most, gap = fixed[plant.fixed.least], fixed[plant.fixed.most], reading[read.gap] + 1e-9
    rates, carry = plant.small_swing(state[at.true], plant.pendulum(state, fixed))
    rate = rates[0]
    present = ca.fabs(reading[read.state]) < 1e300
    measured = ca.fmin(ca.fmax(reading[read.state], least[at.true]), most[at.true])
    expected, slopes = _expected_reading(
        plant, state, reading[read.swing_then], fixed, rates, carry
    )
    seen, samples = memory[kept.noise_seen], memory[kept.samples] + reading[read.sure]
    noise, scatter = ca.fmax(fixed[plant.fixed.variances], seen), memory[kept.scatter]
    variances = ca.fmax(noise, scatter)
    innovations = ca.if_else(present, measured - expected, 0)
    joint = slopes @ covariance @ slopes.T + ca.diag(variances)
    spreads = ca.diag(joint)
    normalised = innovations**2 / spreads

    # After a jump, widen the covariance of its coordinate, so that the estimate follows at once.
    # A gust can pass for a drive's error until the axes' own readings have ruled that out.
    order = [*np.r_[model.axis_pos, model.axis_vel].tolist(), *model.swing]
    worst = ca.fmax(normalised, _normalised_in_turn(innovations, joint, present, order))
    jumped = ca.repmat(ca.fmax(worst[model.positions], worst[model.speeds]) > _JUMP**2, 2)
    top_speeds = ca.vertcat(fixed[plant.fixed.max_vel], 0.3 * rates)
    implied = ca.fmin(ca.fabs(innovations[model.positions]) / gap, top_speeds)
    guessed = ca.vertcat(innovations[model.positions], implied) ** 2
    widening = jumped * ca.if_else(
        ca.repmat(present[model.speeds], 2), 100 * innovations**2, guessed
    )
    # Innovations that keep to one side show a smaller event, which is followed more gently.
    weight, drift = ca.fmin(gap * rate / _DRIFT_PHASE, 0.3), memory[kept.drift]
    drift = (1 - jumped) * (drift + weight * (innovations - drift))
    drifted = ca.fmax(ca.fabs(drift) - _DRIFT_SIGMAS * ca.sqrt(spreads * weight / 2), 0)[
        model.positions
    ]
    widening[model.speeds] += weight * (drifted * weight / gap) ** 2
    leaning = plant.steady_turn(state, fixed).T ** 2 @ drifted[model.angles] ** 2
    spread = covariance + _widened(plant, widening, fixed[plant.fixed.windy] * weight * leaning)

    change = ca.SX.zeros(at.order)
    for i in range(model.size):
        cross = spread @ slopes[i, :].T
        gain = present[i] * cross / (slopes[i, :] @ cross + variances[i])
        change += gain * (innovations[i] - slopes[i, :] @ change)
        spread = symmetric(spread - gain @ cross.T)
    corrected = _within_bounds(plant, state + change, spread, least, most)
    # A flaw that has just moved was linearised in the wrong place, and is not as sure as it seems.
    reopened = ca.SX.zeros(at.order)
    reopened[at.parameters] = (_REOPENED * (corrected - state)[at.parameters]) ** 2
    spread += ca.diag(
        ca.fmin(reopened, ca.fmax(plant.widest_variances(fixed) - ca.diag(spread), 0))
    )

    # Sensors may be noisier than configured. Differences of innovations show that but ignore a slow
    # model error, and the cap ignores a single event.
    roughness = (innovations - memory[kept.innovations]) ** 2 / 2
    weight = reading[read.sure] * ca.fmax(_MEMORY, 1 / (samples + 4))
    loudest = fixed[plant.fixed.noise_factor] ** 2 * fixed[plant.fixed.variances]
    seen = ca.fmin(seen + weight * (ca.fmin(roughness, 9 * noise) - seen), loudest)
    roughness[model.swing] = ca.fmax(roughness, (innovations - drift) ** 2)[model.swing]
    scatter += weight * (ca.fmin(roughness, 9 * variances) - scatter)
    # A sling may swing by any multiple of a good sensor's noise. Nothing does that to an axis.
    for axes in (model.axis_pos, model.axis_vel):
        scatter[axes] = ca.fmin(scatter, loudest)[axes]
    moved = corrected - state
    swung = moved[model.swing] + ca.vertcat(
        carry @ moved[model.travel], carry @ moved[model.travel_vel]
    )
    return dense_function(
        "kalman_correct",
        [belief, memory, reading, fixed],
        ca.vertcat(corrected, ca.vec(spread)),
        ca.vertcat(seen, innovations, scatter, drift, samples),
        ca.vertcat(corrected[at.true], expected, ca.sqrt(normalised), ca.sqrt(noise), swung),
    )


def _normalised_in_turn(
    innovations: ca.SX, joint: ca.SX, present: ca.SX, order: list[int]
) -> ca.SX:
    """Each innovation's square over its variance, given those before it in the `order`."""
    found = ca.SX.zeros(len(order))
    for i in order:
        found[i] = present[i] * innovations[i] ** 2 / joint[i, i]
        gain = present[i] * joint[:, i] / joint[i, i]
        innovations, joint = innovations - gain * innovations[i], joint - gain @ joint[i, :]
    return found


def _within_bounds(
    plant: PlantModel, state: ca.SX, covariance: ca.SX, least: ca.SX, most: ca.SX
) -> ca.SX:
    """A flaw that has passed its bounds is brought back, along with all that hangs on it."""
    at = plant.belief
    for i in range(at.parameters.start, at.parameters.stop):
        excess = state[i] - ca.fmin(ca.fmax(state[i], least[i]), most[i])
        state = state - covariance[:, i] * excess / (covariance[i, i] + 1e-18)
    state[at.learnt] = ca.fmin(ca.fmax(state, least), most)[at.learnt]
    return state


def _expected_reading(
    plant: PlantModel, state: ca.SX, swing_then: ca.SX, fixed: ca.SX, rates: ca.SX, carry: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """And its slopes. An error in a late angle has since swung on freely."""
    at, model, windy = plant.belief, plant.model, fixed[plant.fixed.windy]
    delay, swing, expected = fixed[plant.fixed.angle_delay], model.swing, state[at.true]
    expected[swing] = ca.if_else(delay > 0, swing_then, expected[swing])
    expected[model.angles] += (1 - windy) * state[at.steady]
    cos, sin = ca.cos(rates * delay), ca.sin(rates * delay)
    rows = [cos, -sin / rates], [rates * sin, cos]
    back = ca.blockcat([[ca.diag(each) for each in row] for row in rows])
    slopes = ca.SX.eye(at.order)[at.true, :]
    slopes[swing, swing] = back
    # What swings freely is the load, so it takes an error of the pivot along.
    slopes[swing, model.travel] = (delay > 0) * back[:, : model.sway_count] @ carry
    slopes[swing, model.travel_vel] = (delay > 0) * back[:, model.sway_count :] @ carry
    on_steady = ca.vertcat(ca.diag(1 - windy * cos), ca.diag(-windy * rates * sin))
    slopes[swing, at.steady] = on_steady @ plant.steady_turn(state, fixed)
    return expected, slopes


def _widened(plant: PlantModel, variances: ca.SX, of_steady: ca.SX) -> ca.SX:
    """An axis's speed is taken to have changed because its setpoint has."""
    at, axis_vel = plant.belief, plant.model.axis_vel
    wider = ca.SX(at.order, at.order)
    wider[at.true, at.true], wider[at.steady, at.steady] = ca.diag(variances), ca.diag(of_steady)
    speeds = ca.diag(variances[axis_vel])
    wider[at.setpoints, at.setpoints] = speeds
    wider[at.setpoints, axis_vel] = wider[axis_vel, at.setpoints] = speeds
    return wider
