"""The judge of the promise. It trusts no optimiser: published states come from its own
integration, and `feasible` from its bounds on the whole path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.geometry.distance import DistanceQuery
from fslp_rt.geometry.scene import Scene, payload
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.planar import AXES, AXIS_COUNT, AXIS_VEL, CART
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.planning import sweep
from fslp_rt.planning.jerk import jerk_excess, max_jerks
from fslp_rt.planning.sweep import Bound, Carried, Node, Piece
from fslp_rt.values import MAX_MAGNITUDE, Array, Trajectory

BREACHES = (
    *sweep.PATH_BREACHES,
    "load_radius",
    "rope",
    *(f"max_{axis}_jerk" for axis in AXES),
    "rest",
)
_NO_JERK, _IDEAL = [0.0] * AXIS_COUNT, (1.0,) * AXIS_COUNT
_SPEED_BREACHES = [BREACHES.index(f"max_{axis}_vel") for axis in AXES]
_ACC_BREACHES = [BREACHES.index(f"max_{axis}_acc") for axis in AXES]
_OBSTACLE_BREACHES = [BREACHES.index(name) for name in ("load_radius", "rope")]
_ROUND_OFF = 1e-7
# A motion that needs more calls than this, about half a million steps, is not vouched for.
_MAX_SWEEPS = 7000
_PIECE_NUMBERS = np.arange(1.0, sweep.PIECES + 1)


@dataclass(frozen=True, slots=True)
class CheckResult:
    motion: Motion
    """With accurate states."""
    excess: Array
    """For each of `BREACHES`, by how much it is exceeded; zero if it is kept."""
    feasible: bool
    reach: float
    """How near to a target the load must end."""
    lean: float

    @property
    def obstruction(self) -> float:
        """How far the load gets into a margin, or the rope into an obstacle."""
        return float(self.excess[_OBSTACLE_BREACHES].max())

    @property
    def has_diverged(self) -> bool:
        """The model gives no meaningful states for it, as when the rope's length passes zero."""
        return not (self.feasible or np.abs(self.motion.x).max() <= MAX_MAGNITUDE)

    def reaches(self, target: Pair | None) -> bool:
        if target is None or self.excess[-1] > 0:
            return False
        return math.dist(payload(self.motion.x[-1]), target) <= self.reach

    def trajectory(
        self, target: Pair | None, speed: Array | None = None, gain: tuple[float, ...] = _IDEAL
    ) -> Trajectory:
        t, x, u = self.motion.t, self.motion.x, self.motion.u
        if self.feasible:
            return Trajectory(t, x, u, True, self.reaches(target), 0.0, "", speed, self.lean, gain)
        worst = int(self.excess.argmax())
        size = float(self.excess[worst])
        x, u = (np.nan_to_num(array, posinf=0.0, neginf=0.0) for array in (x, u))
        # A plant refuses larger numbers, and this may be the trajectory that stops it.
        x = np.clip(x, -MAX_MAGNITUDE, MAX_MAGNITUDE)
        breach = size, BREACHES[worst]
        return Trajectory(t, x, u, False, self.reaches(target), *breach, speed, self.lean, gain)


class Checker:
    def __init__(self, scene: Scene, compile: bool = True, period: float = 0.0) -> None:
        """The sampling `period` is part of the jerk limits."""
        crane, self._pendulum, self._rest = scene.crane, scene.pendulum, scene.rest
        self._jerks, self._period = max_jerks(crane), period
        self._limits_jerk = bool(np.isfinite(self._jerks).any())
        (function,), self.compiled = compile_once(sweep.functions, compile)
        self._sweep = BufferedFunction(function)
        self._carried, self._sweeps_left = self._sweep.inputs[0], 0
        self._pieces = self._sweep.inputs[1].reshape(sweep.PIECES, Piece.SIZE)
        self._path = self._sweep.outputs[1].reshape(sweep.STEPS, Node.SIZE)
        bounds = self._sweep.inputs[2]
        bounds[Bound.LOWEST], bounds[Bound.HIGHEST] = scene.lowest, scene.highest
        bounds[Bound.MAX_VEL], bounds[Bound.MAX_ACC] = scene.max_vel, scene.max_acc
        bounds[Bound.MAX_ANGLE] = crane.max_angle
        self._scene, self._max_vel = scene, scene.max_vel
        self._query = DistanceQuery(scene, self._path[:, Node.HULL], compile)
        harms = {"load_radius": 10.0, "rope": 10.0, **{f"{axis}_range": 5.0 for axis in AXES}}
        self._in_radii = np.isin(BREACHES, list(harms))
        harms["rest"] = 10.0
        harms |= {
            f"max_{axis}_jerk": 1 / most for axis, most in zip(AXES, scene.max_acc, strict=True)
        }
        self._harms = np.array([harms.get(name) or 1 / getattr(crane, name) for name in BREACHES])

    def narrow_rail(self, low: float, high: float) -> None:
        """Judge the cart by this range instead of the crane's."""
        bounds = self._sweep.inputs[2]
        bounds[Bound.LOWEST][CART], bounds[Bound.HIGHEST][CART] = low, high

    def check(
        self, motion: Motion, before: Array | None = None, gains: Array | None = None
    ) -> CheckResult:
        """Integrate `motion.u` from `motion.x[0]`; its other states are not used.

        `before` is the slope of the setpoints that leads into the motion, if that is known. With
        the drives' `gains`, the slopes are `u / gains`, and must keep the limits too.
        """
        bounds, t, u = self._sweep.inputs[2], motion.t, motion.u
        bounds[Bound.PENDULUM] = self._pendulum.packed
        bounds[Bound.LOAD_RADIUS] = self._scene.crane.load_radius
        x, into_margin, rope_inside = motion.x.copy(), 0.0, 0.0
        self._carried[:], self._carried[Carried.STATE] = 0.0, x[0]
        self._sweeps_left, is_whole = _MAX_SWEEPS, True
        for first in range(0, len(u), sweep.PIECES):
            nodes = slice(first, first + sweep.PIECES + 1)
            is_whole, load, rope = self._integrate(t[nodes], x[nodes], u[first : nodes.stop - 1])
            into_margin, rope_inside = max(into_margin, load), max(rope_inside, rope)
            if not is_whole:
                break
        reached = self._carried.tolist()
        # NaN and infinity carry through the integration, so the last state shows them.
        sound = is_whole and math.isfinite(sum(reached[Carried.STATE]))
        jerks, asked = _NO_JERK, motion if gains is None else replace(motion, u=u / gains)
        if self._limits_jerk:
            jerks = jerk_excess(asked, before, self._jerks, self._period).tolist()
        unrest = self._rest.excess(x[-1]) if sound else math.inf
        sizes = [*reached[Carried.EXCESS], into_margin, rope_inside, *jerks, unrest]
        if gains is not None:
            steepest = np.abs(asked.u).max(axis=0) - self._scene.max_acc
            for index, size in zip(_ACC_BREACHES, steepest.tolist(), strict=True):
                sizes[index] = max(sizes[index], size)
        excess = [0.0 if size <= _ROUND_OFF else min(MAX_MAGNITUDE, size) for size in sizes]
        model = self._rest.distance, self._pendulum.lean
        return CheckResult(Motion(t, x, u), np.array(excess), not any(excess), *model)

    def _integrate(self, t: Array, x: Array, u: Array) -> tuple[bool, float, float]:
        """Fill in `x` after its first row. Returns whether all of it was reached, and the worst of
        `DistanceQuery.hull_breaches`."""
        count, pieces, carried, path = len(u), self._pieces, self._carried, self._path
        pieces[:count, Piece.CONTROL], pieces[:count, Piece.DURATION] = u, t[1:] - t[:-1]
        pieces[count:] = carried[Carried.DONE] = 0.0
        done, into_margin, rope_inside = 0, 0.0, 0.0
        while done < count and self._sweeps_left:
            self._sweeps_left -= 1
            self._sweep.evaluate()
            carried[:] = self._sweep.outputs[0]
            load, rope = self._query.hull_breaches()
            into_margin, rope_inside = max(into_margin, load), max(rope_inside, rope)
            before, done = done, int(carried.item(Carried.DONE))
            # No step at all means a piece whose duration is not a positive number.
            if done == before and not carried.item(Carried.ELAPSED) > 0:
                break
            nodes = path[:, Node.DONE].searchsorted(_PIECE_NUMBERS[before:done])
            x[before + 1 : done + 1] = path.take(nodes, axis=0)[:, Node.STATE]
        return done == count, into_margin, rope_inside

    def violation_cost(self, result: CheckResult) -> float:
        """One number for all breaches: a tenth of `load_radius` into an obstacle's margin counts 1,
        as does twice the speed limit. A speed that the crane starts with is no motion's fault.
        """
        if result.feasible:
            return 0.0
        excess = result.excess.copy()
        at_start = np.abs(result.motion.x[0, AXIS_VEL]) - self._max_vel
        excess[_SPEED_BREACHES] *= excess[_SPEED_BREACHES] > at_start + _ROUND_OFF
        excess[self._in_radii] /= self._scene.crane.load_radius
        return float(excess @ self._harms)
