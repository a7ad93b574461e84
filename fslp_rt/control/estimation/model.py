"""The crane as built, as CasADi expressions: the filter's state and how it moves on.

A drive takes up its setpoint after a dead time, ignores it within a dead band, multiplies it by a
gain, and follows that with a first-order lag. The planner knows none of this. It starts from the
*lag-free* state: the one that drives without lag or dead time would have reached by now. The true
crane then follows a smoothed and delayed copy of the plan, and comes to rest where that does.
"""

import casadi as ca

from fslp_rt.control.estimation.packings import Belief, Fixed, Step
from fslp_rt.machine.model import Model


class PlantModel:
    """A machine's model with drives. A `state` is the start of a `Belief`."""

    def __init__(self, model: Model) -> None:
        self.model, axes = model, model.axis_count
        self.belief, self.fixed, self.step = Belief(axes), Fixed(axes), Step(axes)

    def belief_symbols(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """A `Belief`, its state and its covariance."""
        at = self.belief
        belief = ca.SX.sym("belief", at.size)
        covariance = ca.reshape(belief[at.covariance], at.order, at.order)
        return belief, belief[: at.order], symmetric(covariance)

    def widest_variances(self, fixed: ca.SX) -> ca.SX:
        """Nothing drifts further than this, however long the crane stands."""
        return ((fixed[self.fixed.most] - fixed[self.fixed.least]) / 8) ** 2

    def pendulum(self, state: ca.SX, fixed: ca.SX) -> ca.SX:
        offset = fixed[self.fixed.rope_offset] + state[self.belief.length]
        return self.model.pendulum(offset, fixed[self.fixed.windy] * state[self.belief.steady])

    def steady_turn(self, state: ca.SX, fixed: ca.SX) -> ca.SX:
        """It takes the steady angles into the crane's frame. A sensor's offset turns with the
        crane, and the wind does not."""
        turn, same = self.model.turn(state).T, ca.SX.eye(self.model.sway_count)
        return ca.sparsify(same + fixed[self.fixed.windy] * (turn - same))

    def late_setpoints(self, state: ca.SX, step: ca.SX) -> list[ca.SX]:
        """What the drives take up at a step's start, middle and end; the middle gives the mean."""
        of = self.step
        setpoints, change = state[self.belief.setpoints], step[of.control] * step[of.duration]
        first, last = setpoints - step[of.first], setpoints + change - step[of.last]
        return [first, 2 * (setpoints + change / 2 - step[of.mean]) - (first + last) / 2, last]

    def advanced(
        self,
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
        at, nominal = self.belief, state if nominal is None else nominal
        half, x, lags = step[self.step.duration] / 2, state[at.true], state[at.lags] + 1e-9
        asked, known = self.late_setpoints(state, step), self.late_setpoints(nominal, step)
        later = state[at.delays] - nominal[at.delays]
        extra = extra - later * (known[-1] - known[0]) / (2 * half)
        speed, way, kept = x[self.model.axis_vel], 0, ca.exp(-half / lags)
        for k in (0, 1):
            ignored = _within_band(known[k], known[k + 1], nominal[at.bands])
            first, last = (state[at.gains] * (asked[k + i] + extra - ignored) for i in (0, 1))
            behind = lags * (last - first) / half
            reached = last - behind + (speed - first + behind) * kept
            speed, way = reached, way + half * (first + last) / 2 - lags * (reached - speed)
        following = ca.SX(state)
        following[at.true] = self.glide(x, speed, way, 2 * half, self.pendulum(state, fixed))
        following[at.setpoints] += step[self.step.control] * step[self.step.duration]
        return following

    def lag_free(self, state: ca.SX, held_speed: ca.SX, held_way: ca.SX, fixed: ca.SX) -> ca.SX:
        """The dead times still hold back a change of speed, and of position beyond coasting."""
        at, model = self.belief, self.model
        x, pendulum = state[at.true], self.pendulum(state, fixed)
        gains, lags, delays = state[at.gains], state[at.lags], state[at.delays]
        # A first-order lag is undone exactly by adding its time constant times the rate of change.
        free, u = ca.SX(x), ca.SX.sym("u", model.axis_count)
        free[model.axis_pos] += lags * x[model.axis_vel]
        free[model.axis_vel] = gains * (state[at.setpoints] - held_speed)
        slope = model.derivative(x, u, pendulum)[model.swing]
        change = ca.repmat(lags[model.travel], 2) * slope
        change += ca.jtimes(slope, u, (free - x)[model.axis_vel])
        free[model.swing] += ca.substitute(change, u, ca.SX.zeros(model.axis_count))

        speeds = gains * state[at.setpoints]
        ways = speeds * delays + gains * held_way
        ahead = ca.SX(free)
        ahead[model.axis_pos], ahead[model.axis_vel] = free[model.axis_pos] + ways, speeds
        for axis in range(model.sway_count):
            # An angle goes on for its travel axis's dead time, and the others may coast meanwhile.
            glide_speeds, glide_ways = free[model.axis_vel], free[model.axis_vel] * delays[axis]
            glide_speeds[axis], glide_ways[axis] = speeds[axis], ways[axis]
            glided = self.glide(free, glide_speeds, glide_ways, delays[axis] + 1e-9, pendulum)
            own = model.swing[axis :: model.sway_count]
            ahead[own] = glided[own]
        return ahead

    def small_swing(self, x: ca.SX, pendulum: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Linearised about rest: each angle's natural frequency, and by what angles the load is
        displaced when the travel axes are."""
        model = self.model
        angles, u = ca.SX.sym("angles", model.sway_count), ca.SX.sym("u", model.axis_count)
        rest = ca.SX.zeros(model.size)
        rest[model.axis_pos], rest[model.angles] = x[model.axis_pos], angles
        swing_acc, variables = model.derivative(rest, u, pendulum)[model.angle_vels], [angles, u]
        slopes = [-ca.jacobian(swing_acc, each) for each in variables]
        stiffness, carry = ca.substitute(slopes, variables, [0 * each for each in variables])
        return ca.sqrt(ca.diag(stiffness)), carry[:, model.travel]

    def glide(
        self, x: ca.SX, speeds: ca.SX, ways: ca.SX, duration: ca.SX, pendulum: ca.SX
    ) -> ca.SX:
        """Two equal steps of constant control, in which the axes go `ways` and reach `speeds`."""
        model, half = self.model, duration / 2
        middle = 2 * ways / duration - (x[model.axis_vel] + speeds) / 2
        x = model.rk4_step(x, (middle - x[model.axis_vel]) / half, half, pendulum)
        return model.rk4_step(x, (speeds - middle) / half, half, pendulum)


def symmetric(matrix: ca.SX) -> ca.SX:
    return ca.densify(ca.triu2symm(ca.triu(matrix)))


def dense_function(name: str, inputs: list[ca.SX], *outputs: ca.SX) -> ca.Function:
    return ca.Function(name, inputs, [ca.densify(each) for each in outputs], {"cse": True})


def _within_band(first: ca.SX, last: ca.SX, bands: ca.SX) -> ca.SX:
    """The mean of a linear setpoint, counting it only while it is within the band."""
    inner_first, inner_last = (ca.fmin(ca.fmax(each, -bands), bands) for each in (first, last))
    steady = ca.fabs(last - first) < 1e-9
    share = ca.if_else(
        steady, ca.fabs(first) < bands, (inner_last - inner_first) / (last - first + steady)
    )
    return share * (inner_first + inner_last) / 2
