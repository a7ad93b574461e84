"""Integrates piecewise-constant controls accurately, and bounds the whole path on the way.

Over one small step the path is a parabola to well below the tolerance, so it stays in the triangle
of that parabola's control points, and the bounds hold between the steps too. The axes are
bounded exactly. Obstacles are left to a `DistanceQuery`, which gets each triangle. The function
chooses its own steps, so that a check costs few calls from Python.
"""

from functools import reduce

import casadi as ca

from fslp_rt.machine.model import Model
from fslp_rt.native.packing import Packing
from fslp_rt.values import GRAVITY

STEPS, PIECES = 72, 256


def path_breaches(model: Model) -> tuple[str, ...]:
    return (
        *(f"{axis}_range" for axis in model.axes),
        "max_angle",
        *(f"max_{axis}_vel" for axis in model.axes),
        *(f"max_{axis}_acc" for axis in model.axes),
    )


class Carried(Packing):
    """What a step hands to the next."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.state, self.excess = self.block(model.size), self.block(len(path_breaches(model)))
        self.done, self.elapsed = self.entry(), self.entry()
        """How many pieces are done, and how much of the present one."""
        self.ceiling, self.floor = self.block(model.axis_count), self.block(model.axis_count)
        """The slopes of the setpoints that the jerk limits allow for the present piece."""
        self.jerk_excess = self.block(model.axis_count)


class Hulls(Packing):
    """Round one step's path, for each member."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.members = [self.block(3 * model.pose_size) for _ in range(model.members)]


class Bounds(Packing):
    """The crane's limits."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.lowest, self.highest = self.block(model.axis_count), self.block(model.axis_count)
        self.max_vel, self.max_acc = self.block(model.axis_count), self.block(model.axis_count)
        self.max_jerk, self.max_angle = self.block(model.axis_count), self.entry()
        self.load_radius, self.gains = self.entry(), self.block(model.axis_count)
        self.pendulum = self.block(model.pendulum_size)


# Radians of swing in one step: RK4 then drifts by 1e-7 of the amplitude per radian.
_PHASE_STEP = 0.06
# The load moves this share of its radius in one step, which makes the clearance bound pessimistic
# by at most PESSIMISM radii.
_RADIUS_STEP = 0.1
PESSIMISM = 0.002
# The steps for a piece once the load is over the top or reeled in, and nothing can be promised.
_STEPS_WHEN_LOST = 8


def functions(model: Model) -> list[ca.Function]:
    """(Carried, times, controls, count, Bounds) -> (Carried, Hulls of each step, states).

    It goes on through `count` pieces of constant control. The states are those at the ends of the
    pieces that it finishes.
    """
    step, parts, axes = _step(model), Carried(model), model.axis_count
    carried, bounds = (ca.MX.sym("input", step.size1_in(k)) for k in (0, 2))
    t, u = ca.MX.sym("t", PIECES + 2), ca.MX.sym("u", axes * (PIECES + 1))
    count, states = ca.MX.sym("count"), ca.MX.zeros(model.size * STEPS)
    # Written out, because CasADi's own loop would copy the pieces and the bounds for every step.
    path, latest = [], carried
    for _ in range(STEPS):
        done = latest[parts.done]
        control, times = u.nz[axes * done + ca.DM(range(axes))], t.nz[done + ca.DM([0, 1])]
        latest, hulls = step(latest, ca.vertcat(control, times, count), bounds)
        row = model.size * (done - carried[parts.done])
        states.nz[row + ca.DM(range(model.size))] = latest[parts.state]
        path.append(hulls)
    inputs, outputs = [carried, t, u, count, bounds], [latest, ca.horzcat(*path), states]
    return [ca.Function("sweep", inputs, outputs)]


def _step(model: Model) -> ca.Function:
    parts, bound = Carried(model), Bounds(model)
    carried, limits = ca.SX.sym("carried", parts.size), ca.SX.sym("limits", bound.size)
    piece = ca.SX.sym("piece", model.axis_count + 3)
    x, done, elapsed = carried[parts.state], carried[parts.done], carried[parts.elapsed]
    began, ends, count = ca.vertsplit(piece[model.axis_count :])
    u = ca.if_else(done < count, piece[: model.axis_count], 0)
    duration = ca.if_else(done < count, ends - began, 0)
    left = duration - elapsed
    steps_left = ca.fmax(ca.ceil(left * _step_rate(model, x, u, duration, limits)), 1)
    dt, finishes = left / steps_left, steps_left == 1
    end = model.rk4_step(x, u, dt, limits[bound.pendulum])

    excess = ca.fmax(carried[parts.excess], _excess(model, x, u, dt, end, limits))
    is_done = finishes * (duration > 0)
    jerk = _jerk(carried, parts, u / limits[bound.gains], limits[bound.max_jerk] * duration)
    jerk = ca.if_else(is_done, jerk, carried[parts.ceiling.start :])
    following = ca.vertcat(end, excess, done + is_done, ca.if_else(finishes, 0, elapsed + dt), jerk)
    plain, hulls = model.plain, list[ca.SX]()
    for first, last in zip(model.states(x), model.states(end), strict=True):
        pose = plain.pose(first)
        hulls += pose, pose + dt / 2 * plain.pose_velocity(first), plain.pose(last)
    outputs = [following, ca.densify(ca.vertcat(*hulls))]
    options = {"cse": True, "never_inline": True}
    return ca.Function("sweep_step", [carried, piece, limits], outputs, options)


def _jerk(carried: ca.SX, parts: Carried, slope: ca.SX, change: ca.SX) -> ca.SX:
    """Those parts of `Carried` after a piece with this `slope`, in which the limits allow that much
    `change`. Each piece bounds all that come later."""
    ceiling, floor = carried[parts.ceiling], carried[parts.floor]
    excess = ca.fmax(carried[parts.jerk_excess], ca.fmax(slope - ceiling, floor - slope))
    return ca.vertcat(ca.fmin(ceiling + change, slope), ca.fmax(floor - change, slope), excess)


def _step_rate(model: Model, x: ca.SX, u: ca.SX, duration: ca.SX, limits: ca.SX) -> ca.SX:
    """Steps a second."""
    bound = Bounds(model)
    rope, max_vel, hoist = x[model.rope], limits[bound.max_vel], model.rope
    pull = GRAVITY + ca.norm_2(model.pivot_acceleration(x, u))
    swing = ca.sqrt(pull / model.swing_length(x, limits[bound.pendulum]))
    reeling = 2 * ca.fmax(max_vel[hoist], ca.fabs(x[model.rope_vel])) / rope
    rate = ca.fmax(swing, reeling) / _PHASE_STEP
    travel = ca.fabs(model.coupling(x[model.axis_pos])) @ max_vel[model.travel]
    load_speed = ca.norm_2(ca.vertcat(1.5 * travel, max_vel[hoist]))
    for_radius = load_speed / (_RADIUS_STEP * limits[bound.load_radius])
    rate = ca.fmax(rate, ca.fmin(for_radius, 4 * rate))
    # False for NaN too.
    hangs = ca.norm_2(x[model.angles]) < ca.pi / 2
    sound = ca.logic_and(rope > limits[bound.lowest][hoist] / 4, hangs)
    return ca.if_else(sound, rate, _STEPS_WHEN_LOST / (duration + 1e-9))


def _excess(model: Model, x: ca.SX, u: ca.SX, dt: ca.SX, end: ca.SX, limits: ca.SX) -> ca.SX:
    """In the order of `path_breaches`."""
    bound, speeds, tilts = Bounds(model), x[model.axis_vel], list[ca.SX]()
    turn = ca.fmin(ca.fmax(-speeds * u / (u**2 + 1e-30), 0), dt)
    positions = [each[model.axis_pos] for each in (x, end, model.driven(x, u, turn))]
    below = limits[bound.lowest] - reduce(ca.fmin, positions)
    above = reduce(ca.fmax, positions) - limits[bound.highest]
    # The rope is no further from the vertical than the norm of its angles.
    for first, last in zip(model.states(x), model.states(end), strict=True):
        angles, rates = first[model.angles], first[model.angle_vels]
        tilts += map(ca.norm_2, (angles, angles + dt / 2 * rates, last[model.angles]))
    return ca.vertcat(
        ca.fmax(below, above),
        reduce(ca.fmax, tilts) - limits[bound.max_angle],
        ca.fmax(ca.fabs(speeds), ca.fabs(end[model.axis_vel])) - limits[bound.max_vel],
        ca.fmax(ca.fabs(u), ca.fabs(u / limits[bound.gains])) - limits[bound.max_acc],
    )
