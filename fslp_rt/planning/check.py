"""The judge of the promise. It trusts no optimiser: published states come from its own
integration, and `feasible` from its bounds on the whole path."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.geometry.distance import DistanceQuery
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Point
from fslp_rt.machine.motion import Motion
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.planning import sweep
from fslp_rt.planning.playback import Playback
from fslp_rt.values import MAX_MAGNITUDE, Array, Trajectory

_ROUND_OFF = 1e-7
# A motion that needs more calls than this, about half a million steps, is not vouched for.
_MAX_SWEEPS = 7000


@dataclass(frozen=True, slots=True)
class CheckResult:
    motion: Motion
    """With accurate states."""
    breaches: dict[str, float]
    """The excess over each limit that is exceeded. docs/reference/protocol.md lists the names."""
    speed: Array | None = None
    """The setpoints that give the motion, if it is one to be sent."""

    @property
    def feasible(self) -> bool:
        return not self.breaches

    @property
    def obstruction(self) -> float:
        """How far the load gets into a margin, or the rope into an obstacle."""
        return max(self.breaches.get("load_radius", 0.0), self.breaches.get("rope", 0.0))

    @property
    def has_diverged(self) -> bool:
        """The model gives no meaningful states for it, as when the rope's length passes zero."""
        return not (self.feasible or np.abs(self.motion.x).max() <= MAX_MAGNITUDE)


class Checker:
    def __init__(self, scene: Scene, compile: bool = True, period: float = 0.0) -> None:
        """The sampling `period` is part of the jerk limits."""
        model, self._scene, self.period = scene.ensemble, scene, period
        (function,), self.compiled = compile_once(sweep.functions, compile, model)
        self._sweep, self._sweeps_left = BufferedFunction(function), 0
        self._carry, self.playback = sweep.Carried(model), Playback(scene, compile)
        self._bound = bound = sweep.Bounds(model)
        self._carried, self._times, controls, self._count, bounds = self._sweep.inputs
        self._controls, self._bounds = controls.reshape(sweep.PIECES + 1, -1), bounds
        path, self._states = (each.reshape(sweep.STEPS, -1) for each in self._sweep.outputs[1:])
        bounds[bound.lowest], bounds[bound.highest] = scene.lowest, scene.highest
        bounds[bound.max_vel], bounds[bound.max_acc] = scene.max_vel, scene.max_acc
        bounds[bound.max_angle], bounds[bound.max_jerk] = scene.max_angle, scene.max_jerk
        self._queries = [
            DistanceQuery(scene, path[:, hull], compile) for hull in sweep.Hulls(model).members
        ]

        self._jerky: list[int] = np.flatnonzero(np.isfinite(scene.max_jerk)).tolist()
        jerks = (f"max_{model.axes[axis]}_jerk" for axis in self._jerky)
        self._names = (*sweep.path_breaches(model), "load_radius", "rope", *jerks, "rest")
        self._in_radii = {"load_radius": 10.0, "rope": 10.0}
        self._costs = {"rest": 10.0, "max_angle": 1 / scene.max_angle}
        for axis, arm in zip(scene.machine.axes, scene.arms.tolist(), strict=True):
            self._in_radii[f"{axis.name}_range"] = 5.0 * arm
            self._costs[f"max_{axis.name}_vel"] = 1 / axis.max_vel
            self._costs[f"max_{axis.name}_acc"] = 1 / axis.max_acc
            self._costs[f"max_{axis.name}_jerk"] = 1 / axis.max_acc

    def narrow_ranges(self, lowest: Array, highest: Array) -> None:
        """Judge the axes by these ranges instead of the crane's."""
        self._bounds[self._bound.lowest], self._bounds[self._bound.highest] = lowest, highest

    def check(
        self,
        motion: Motion,
        before: Array | None = None,
        gains: Array | None = None,
        speed: Array | None = None,
    ) -> CheckResult:
        """Integrate `motion.u` from `motion.x[0]`; its other states are not used.

        `before` is the slope of the setpoints that leads into the motion, if that is known. With
        the drives' `gains`, the slopes are `u / gains`, and must keep the limits too.
        """
        scene, bounds, carry, t, u = self._scene, self._bounds, self._carry, motion.t, motion.u
        bounds[self._bound.pendulum] = scene.pendulum.packed
        bounds[self._bound.load_radius] = scene.load_radius
        bounds[self._bound.gains] = 1.0 if gains is None else gains
        x, into_margin, rope_inside = scene.pendulum.widened(motion.x).copy(), 0.0, 0.0
        self._carried[:], self._carried[carry.state] = 0.0, x[0]
        if self._jerky:
            first = u[0] / bounds[self._bound.gains] if before is None else before
            self._carried[carry.ceiling] = self._carried[carry.floor] = first
        self._sweeps_left, is_whole = _MAX_SWEEPS, True
        for start in range(0, len(u), sweep.PIECES):
            nodes = slice(start, start + sweep.PIECES + 1)
            is_whole, load, rope = self._integrate(t[nodes], x[nodes], u[start : nodes.stop - 1])
            into_margin, rope_inside = max(into_margin, load), max(rope_inside, rope)
            if not is_whole:
                break
        reached = self._carried.tolist()
        sizes = [*reached[carry.excess], into_margin, rope_inside]
        # A slope may change by the limit times any span, and a period more. After it comes none.
        for axis in self._jerky:
            at_end = -reached[carry.ceiling][axis], reached[carry.floor][axis]
            allowed = scene.max_jerk.item(axis) * self.period
            sizes.append(max(reached[carry.jerk_excess][axis], *at_end) - allowed)
        # NaN and infinity carry through the integration, so the last state shows them.
        sound = is_whole and math.isfinite(sum(reached[carry.state]))
        sizes.append(scene.rest.excess(x[-1]) if sound else math.inf)
        named = zip(self._names, sizes, strict=True)
        breaches = {
            name: min(MAX_MAGNITUDE, size) for name, size in named if not size <= _ROUND_OFF
        }
        return CheckResult(Motion(t, x[:, : motion.x.shape[1]], u), breaches, speed)

    def violation_cost(self, result: CheckResult) -> float:
        """One number for all breaches: a tenth of `load_radius` into an obstacle's margin counts 1,
        as does twice the speed limit. A speed that the crane starts with is no motion's fault.
        """
        if result.feasible:
            return 0.0
        scene, breaches = self._scene, dict(result.breaches)
        at_start = np.abs(result.motion.x[0, scene.layout.axis_vel]) - scene.max_vel
        for axis, excess in zip(scene.layout.axes, at_start.tolist(), strict=True):
            if breaches.get(f"max_{axis}_vel", math.inf) <= excess + _ROUND_OFF:
                del breaches[f"max_{axis}_vel"]
        return sum(
            size * (self._costs.get(name) or self._in_radii[name] / scene.load_radius)
            for name, size in breaches.items()
        )

    def reaches(self, result: CheckResult, target: Point | None) -> bool:
        if target is None or "rest" in result.breaches:
            return False
        scene = self._scene
        return math.dist(scene.load(result.motion.x[-1]), target) <= scene.rest.distance

    def trajectory(
        self, result: CheckResult, target: Point | None = None, gains: Array | None = None
    ) -> Trajectory:
        t, u, name = result.motion.t, result.motion.u, ""
        x = result.motion.x[:, : self._scene.layout.size]
        if not result.feasible:
            name = max(result.breaches, key=result.breaches.__getitem__)
            x, u = (np.nan_to_num(array, posinf=0.0, neginf=0.0) for array in (x, u))
            # A plant refuses larger numbers, and this may be the trajectory that stops it.
            x = np.clip(x, -MAX_MAGNITUDE, MAX_MAGNITUDE)
        flags = result.feasible, self.reaches(result, target), result.breaches.get(name, 0.0), name
        gain = (1.0,) * u.shape[1] if gains is None else tuple(gains.tolist())
        lean, *side_lean = self._scene.pendulum.lean
        return Trajectory(t, x, u, *flags, result.speed, lean, gain, *side_lean)

    def _integrate(self, t: Array, x: Array, u: Array) -> tuple[bool, float, float]:
        """Fill in `x` after its first row. Returns whether all of it was reached, and the worst of
        `DistanceQuery.hull_breaches`."""
        count, carried, carry = len(u), self._carried, self._carry
        self._times[: count + 1], self._controls[:count] = t, u
        self._count[0], carried[carry.done] = count, 0.0
        done, into_margin, rope_inside = 0, 0.0, 0.0
        while done < count and self._sweeps_left:
            self._sweeps_left -= 1
            self._sweep.evaluate()
            carried[:] = self._sweep.outputs[0]
            for query in self._queries:
                load, rope = query.hull_breaches()
                into_margin, rope_inside = max(into_margin, load), max(rope_inside, rope)
            before, done = done, int(carried.item(carry.done))
            # No step at all means a piece whose duration is not a positive number.
            if done == before and not carried.item(carry.elapsed) > 0:
                break
            x[before + 1 : done + 1] = self._states[: done - before]
        return done == count, into_margin, rope_inside
