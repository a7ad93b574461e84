"""The regulator's rollout: it brings any state to rest at a place, or gives the load a velocity.

Either way it takes out the sway, so every trajectory can end at rest.
"""

import functools
import math
from collections.abc import Callable

import casadi as ca
import numpy as np

from fslp_rt.control.guidance import lqr
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.limits import Limits, LimitSymbols
from fslp_rt.machine.model import Model
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.rest import REST_VEL, SETTLED
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.native.packing import Packing
from fslp_rt.planning.goal import Goal
from fslp_rt.values import GRAVITY, Array

# Holding weighs the load's position and speed, and a little the angle. Cruising weighs the load's
# speed, and a little the pivot's and the angle.
_HOLDING = (1.0, 0.0, 1.0, 0.0), (0.0, 1.0, 0.0, 1.0), (0.0, 0.0, 0.5, 0.0)
_CRUISING = (0.0, 1.0, 0.0, 1.0), (0.0, 0.5, 0.0, 0.0), (0.0, 0.0, 0.5, 0.0)
_HOISTING = (1.0, 0.0, 0.0, 0.0), (0.0, math.sqrt(0.5), 0.0, 0.0)
_FIRM_EFFORT, _CRUISE_EFFORT = 0.05, 0.5
# Firm gains that saturate the drive for most of a swing feed a large sway. So they give way to
# those of ever higher efforts, until the sway asks for at most this many times what a drive has.
_GENTLE_EFFORTS, _MOST_DEMAND = (3.0, 30.0, 300.0, 3000.0), 4.0
# A speed that rides its limits does this much more than a sine wave that touches them.
_SQUARE_WAVE = 1.5
# Past this share of the arrival bounds the gains start to rise; within it, noise meets gentle ones.
_FIRM_FROM = 0.8
# A change of speed uses these shares of the acceleration and of the angle. Sway gets the rest.
_OF_ACCELERATION, _OF_ANGLE = 0.8, 0.6
# In a cruise, the hoist's speed closes this share of its error in a step.
_HOIST_GAIN = 0.8
_CHUNK, _MAX_CHUNKS = 16, 16
# A load that is settled already is held for so many steps, and at least so many seconds.
_HOLD_STEPS, _HOLD_TIME = 4, 0.25


class _Settings(Packing):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self.place, self.speeds = self.block(model.axis_count), self.block(model.axis_count)
        self.travel_gains, self.hoist_gains = self.block(2 + 2 * model.members), self.block(2)
        self.step, self.most_push = self.entry(), self.block(model.sway_count)
        self.limits = self.block(4 * model.axis_count)
        self.pendulum = self.block(model.pendulum_size)


class Regulator:
    def __init__(self, scene: Scene, compile: bool = True) -> None:
        self._scene, self._parts = scene, _Settings(scene.ensemble)
        (rollout,), self.compiled = compile_once(_rollout, compile, scene.ensemble)
        self._rollout = BufferedFunction(rollout)
        place, tolerance = (
            tuple(scene.machine.spans[:, 1].tolist()),
            scene.pendulum.tolerance or 0.0,
        )
        self._gains = functools.partial(lqr.gains, scene.ensemble, place, tolerance=tolerance)
        self._firm, self._gentle = (
            np.append(self._gains(_HOLDING, effort), self._gains(_HOISTING, effort)[:2])
            for effort in (_FIRM_EFFORT, _GENTLE_EFFORTS[0])
        )

    def settle(self, time: float, x: Array, place: Place, limits: Limits) -> Motion:
        """A motion from `x` to rest at `place`. A short one, if `x` is settled already."""
        parts, settings, rest = self._parts, self._rollout.inputs[1], self._scene.rest
        error, step = rest.unsettled(x, place), self._step(place[-1])
        gains = self._gentle + min(max(error - _FIRM_FROM, 0.0), 1.0) * (self._firm - self._gentle)
        settings[parts.place], settings[parts.speeds] = place, 0
        settings[parts.most_push] = math.inf
        settings[parts.hoist_gains] = gains[-2:]

        def chunk(time: float, x: Array) -> Motion:
            settings[parts.travel_gains] = self._for_spread(self._tamed(gains[:-2], x, limits), x)
            return self._run(time, x, step, limits)

        if error <= SETTLED and not rest.is_moving(x):
            return chunk(time, x).first(max(_HOLD_STEPS, math.ceil(_HOLD_TIME / step)))
        return _until(lambda x: rest.may_end(x, place, SETTLED / 2), chunk, time, x)

    def cruise(self, time: float, x: Array, speeds: Array, duration: float, goal: Goal) -> Motion:
        """From `x`, for `duration`, with the axes heading for `speeds`."""
        longest = self._step(x.item(self._scene.layout.rope))
        count = min(math.ceil(duration / longest), _CHUNK)
        self._aim_at_speeds(x, speeds, goal)
        return self._run(time, x, min(duration / count, longest), goal.steering).first(count)

    def halt(self, time: float, x: Array, goal: Goal) -> Motion:
        """A cruise at no speed, until the load rests wherever that is."""
        layout, rest = self._scene.layout, self._scene.rest
        self._aim_at_speeds(x, 0 * goal.limits.max_vel, goal)

        def is_at_rest(x: Array) -> bool:
            return max(rest.speed_of(x) / REST_VEL, rest.unsettled(x)) <= SETTLED / 2

        def chunk(time: float, x: Array) -> Motion:
            return self._run(time, x, self._step(x.item(layout.rope)), goal.steering)

        return _until(is_at_rest, chunk, time, x)

    def _aim_at_speeds(self, x: Array, speeds: Array, goal: Goal) -> None:
        parts, settings = self._parts, self._rollout.inputs[1]
        settings[parts.travel_gains] = gains = self._for_spread(
            self._gains(_CRUISING, _CRUISE_EFFORT), x
        )
        settings[parts.speeds], settings[parts.hoist_gains] = speeds, (0.0, _HOIST_GAIN / lqr.STEP)
        for_angle = _OF_ANGLE * GRAVITY * goal.max_angle / self._scene.metres(x)
        most = np.minimum(_OF_ACCELERATION * goal.steering.max_acc, for_angle)
        # A steady acceleration leans the load, which the gain on the angle then works against.
        settings[parts.most_push] = most[:-1] * (1 - gains[2::2].sum())

    def _for_spread(self, gains: Array, x: Array) -> Array:
        """On a short rope an ensemble's members differ by more than the gains were made for."""
        pendulum = self._scene.pendulum
        made_for = (pendulum.tolerance or 0.0) * (x.item(self._scene.layout.rope) + pendulum.offset)
        if pendulum.spread <= max(made_for, 0.0):
            return gains
        members = gains[2:].reshape(-1, 2)
        mean = members.mean(axis=0)
        return np.append(gains[:2], mean + made_for / pendulum.spread * (members - mean))

    def _step(self, rope: float) -> float:
        return lqr.STEP / self._scene.pendulum.rate(rope)

    def _run(self, time: float, x: Array, step: float, limits: Limits) -> Motion:
        rollout, parts, settings = self._rollout, self._parts, self._rollout.inputs[1]
        rollout.inputs[0][:], settings[parts.step] = x, step
        settings[parts.limits] = limits.packed
        settings[parts.pendulum] = self._scene.pendulum.packed
        rollout.evaluate()
        states, controls = (each.reshape(_CHUNK, -1) for each in rollout.outputs)
        t = time + step * np.arange(_CHUNK + 1)
        return Motion(t, np.concatenate([x[None], states]), controls.copy())

    def _tamed(self, gains: Array, x: Array, limits: Limits) -> Array:
        scene, pendulum = self._scene, self._scene.pendulum
        for_speed = _SQUARE_WAVE * limits.max_vel * pendulum.rate(x.item(scene.layout.rope))
        has = min((np.minimum(limits.max_acc, for_speed) * scene.metres(x)).tolist()[:-1])
        phasors = pendulum.phasors(x)
        for effort in _GENTLE_EFFORTS:
            demand = GRAVITY * np.linalg.norm((gains[2::2] - 1j * gains[3::2]) @ phasors)
            if demand <= _MOST_DEMAND * has:
                break
            gains = self._gains(_HOLDING, effort)
        return gains


def _until(
    is_done: Callable[[Array], bool], chunk: Callable[[float, Array], Motion], time: float, x: Array
) -> Motion:
    motion = None
    for _ in range(_MAX_CHUNKS):
        part = chunk(time, x)
        count = next((k for k in range(2, _CHUNK + 1, 2) if is_done(part.x[k])), None)
        part = part.first(count or _CHUNK)
        motion, time, x = motion.then(part) if motion else part, part.t.item(-1), part.x[-1]
        if count:
            break
    assert motion is not None
    return motion


def _rollout(model: Model) -> list[ca.Function]:
    parts = _Settings(model)
    x, settings = ca.SX.sym("x", model.size), ca.SX.sym("settings", parts.size)
    limits = LimitSymbols(*ca.vertsplit(settings[parts.limits], model.axis_count))
    step, pendulum, most = settings[parts.step], settings[parts.pendulum], settings[parts.most_push]
    length = model.swing_length(x, pendulum)
    # No quicker than the steps were chosen for, or the loop would not be stable.
    rate = ca.fmin(ca.sqrt(GRAVITY / length), lqr.STEP / step)
    # A far place is approached as a near one that moves, which keeps the drives out of saturation.
    reach = ca.fmin(limits.max_vel / rate, limits.max_acc / rate**2)
    error = ca.fmin(ca.fmax(x[model.axis_pos] - settings[parts.place], -reach), reach)
    axes = ca.horzcat(rate**2 * error, rate * (x[model.axis_vel] - settings[parts.speeds]))
    lean, states = model.lean(x, pendulum), model.states(x)
    swing = ca.horzcat(
        *(ca.horzcat(s[model.angles] - lean, s[model.angle_vels] / rate) for s in states)
    )
    gains = settings[parts.travel_gains]
    push = ca.fmin(ca.fmax(axes[model.travel, :] @ gains[:2], -most), most)
    push += ca.solve(model.coupling(x[model.axis_pos]), GRAVITY * swing @ gains[2:])
    u = -ca.vertcat(push, axes[model.rope, :] @ settings[parts.hoist_gains])
    u = limits.clipped(u, x[model.axis_vel], step)
    one_step = ca.Function("regulate", [x, settings], [model.integrate(x, u, step, 2, pendulum), u])
    start, shared = ca.MX.sym("x", model.size), ca.MX.sym("settings", parts.size)
    outputs = one_step.mapaccum("steps", _CHUNK, {"base": -1})(start, shared)
    return [ca.Function("regulator_rollout", [start, shared], list(outputs))]
