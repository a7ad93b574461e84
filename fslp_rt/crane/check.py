"""The judge of the promise: integrates controls accurately and checks the whole path.

Nothing here trusts the optimiser. Published states come from this integration, and `feasible`
from these bounds. Over one small step the path is a parabola to well below the tolerance, so it
stays in the triangle of that parabola's control points, and the bounds hold between the steps too.
"""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.crane import geometry
from fslp_rt.crane.course import Course
from fslp_rt.crane.dynamics import pose, pose_velocity, rk4_step
from fslp_rt.crane.scene import GRAVITY, Scene, payload
from fslp_rt.solver.functions import BufferedFunction, compile_once
from fslp_rt.values import Array, Trajectory

ARRIVAL_DISTANCE = 0.005
REST_ANGLE, REST_VEL, REST_ANGLE_VEL = 0.01, 0.02, 0.05
BREACHES = (
    *("cart_range", "rope_range", "max_angle", "max_cart_vel", "max_rope_vel"),
    *("max_cart_acc", "max_rope_acc", "load_radius", "rope", "rest"),
)
_ROUND_OFF = 1e-7
_CHUNK = 64
# Radians of swing in one step: RK4 then drifts by 1e-7 of the amplitude per radian.
_PHASE_STEP = 0.06
# The load moves this share of its radius in one step, which makes the clearance bound pessimistic
# by at most PESSIMISM radii.
_RADIUS_STEP = 0.1
PESSIMISM = 0.002
# A course that needs more steps is not vouched for. One that is lost anyway gets fewer.
_MAX_STEPS, _MAX_STEPS_WHEN_LOST = 500_000, 3_000
_BEYOND_MEASURE = 1e6


@dataclass(frozen=True, slots=True)
class Verdict:
    course: Course
    """With accurate states."""
    excess: Array
    """For each of `BREACHES`, by how much it is exceeded; zero if it is kept."""
    feasible: bool

    def reaches(self, target: Pair | None) -> bool:
        if target is None or self.excess[-1] > 0:
            return False
        return math.dist(payload(self.course.x[-1]), target) <= ARRIVAL_DISTANCE

    def trajectory(self, target: Pair | None) -> Trajectory:
        t, x, u = self.course.t, self.course.x, self.course.u
        if self.feasible:
            return Trajectory(t, x, u, True, self.reaches(target))
        worst = int(self.excess.argmax())
        size = float(self.excess[worst])
        x, u = (np.nan_to_num(array, posinf=0.0, neginf=0.0) for array in (x, u))
        return Trajectory(t, x, u, False, self.reaches(target), size, BREACHES[worst])


def unrest(x: Array) -> float:
    """By how much a state exceeds the bounds of rest; negative if it is at rest."""
    _, _, angle, cart_vel, rope_vel, angle_vel = np.abs(x).tolist()
    speed = max(cart_vel, rope_vel)
    return max(angle - REST_ANGLE, speed - REST_VEL, angle_vel - REST_ANGLE_VEL)


class Checker:
    def __init__(self, scene: Scene, compile: bool = True) -> None:
        crane = scene.crane
        (chunk,), self.compiled = compile_once(_chunk, compile, *scene.polygons.shape[:2])
        self._chunk = BufferedFunction(chunk)
        limits = [*scene.lowest, *scene.highest, crane.max_angle, *scene.max_vel, *scene.max_acc]
        self._chunk.inputs[2][:] = [*limits, crane.load_radius, *scene.polygons.ravel()]
        top_speed = math.hypot(1.5 * crane.max_cart_vel, crane.max_rope_vel)
        self._radius_rate = top_speed / (_RADIUS_STEP * crane.load_radius)
        self._scene, self._max_vel = scene, scene.max_vel
        per_radius = 10 / crane.load_radius
        ranges, limits = [per_radius / 2] * 2, [crane.max_angle, *scene.max_vel, *scene.max_acc]
        self._harms = np.array([*ranges, *(1 / x for x in limits), per_radius, per_radius, 10.0])

    def check(self, course: Course) -> Verdict:
        """Integrate `course.u` from `course.x[0]`; the other states only help to size the steps."""
        durations = course.t[1:] - course.t[:-1]
        counts, accurate = self._step_counts(course, durations)
        last_steps = counts.cumsum() - 1
        steps = np.zeros((-(-(last_steps[-1] + 1) // _CHUNK) * _CHUNK, 3))
        pieces = np.concatenate([course.u, (durations / counts)[:, None]], axis=1)
        steps[: last_steps[-1] + 1] = pieces.repeat(counts, axis=0)

        chunk, states, excess = self._chunk, np.empty((len(steps), 6)), np.zeros(len(BREACHES))
        chunk.inputs[0][:] = course.x[0]
        for start in range(0, len(steps), _CHUNK):
            chunk.inputs[1][:] = steps[start : start + _CHUNK].ravel()
            chunk.evaluate()
            states[start : start + _CHUNK] = chunk.outputs[0].reshape(_CHUNK, 6)
            chunk.inputs[0][:] = chunk.outputs[0][-6:]
            np.maximum(excess[:-1], chunk.outputs[1], out=excess[:-1])
        x = np.concatenate([course.x[:1], states[last_steps]])
        # NaN and infinity carry through the integration, so the last state shows them.
        excess[-1] = unrest(x[-1]) if math.isfinite(x[-1].sum()) else math.inf
        excess[excess <= _ROUND_OFF] = 0.0
        if not accurate and not excess.any():
            excess[-1] = math.inf
        return Verdict(
            Course(course.t, x, course.u), np.fmin(excess, _BEYOND_MEASURE), not excess.any()
        )

    def harm(self, verdict: Verdict) -> float:
        """One number for all breaches: a tenth of `load_radius` into an obstacle's margin counts 1,
        as does twice the speed limit. A speed that the crane starts with is no course's fault.
        """
        if verdict.feasible:
            return 0.0
        excess = verdict.excess.copy()
        excess[3:5] *= excess[3:5] > np.abs(verdict.course.x[0, 3:5]) - self._max_vel + _ROUND_OFF
        return float(excess @ self._harms)

    def _step_counts(self, course: Course, durations: Array) -> tuple[np.ndarray, bool]:
        rope = np.fmax(np.fmin(course.x[1:, 1], course.x[:-1, 1]), 1e-3)
        swing = np.sqrt((GRAVITY + np.fmin(np.abs(course.u[:, 0]), 1e3)) / rope)
        rate = np.fmax(swing, 2 * self._max_vel[1] / rope) / _PHASE_STEP
        wanted = durations * np.fmax(rate, np.fmin(self._radius_rate, 4 * rate))
        total = allowed = wanted.sum()
        if total > _MAX_STEPS_WHEN_LOST:
            axes, scene = course.x[:, :2], self._scene
            slack = scene.crane.load_radius
            lost = not ((axes > scene.lowest - slack) & (axes < scene.highest + slack)).all()
            lost = lost or not np.abs(course.x[:, 2]).max() < math.pi / 2 or rope.min() <= 1e-3
            allowed = min(total, _MAX_STEPS_WHEN_LOST if lost else _MAX_STEPS)
            wanted *= allowed / total
        return wanted.astype(np.int64) + 1, allowed == total


def _chunk(obstacle_count: int, edge_count: int) -> list[ca.Function]:
    """(state, [u, dt] of each step, limits and scene) -> (states, largest excesses)."""
    step = _step(obstacle_count, edge_count)
    x, scene = ca.MX.sym("x", 6), ca.MX.sym("scene", step.size1_in(2))
    inputs = ca.MX.sym("steps", 3, _CHUNK)
    carried = ca.vertcat(x, ca.DM.zeros(len(BREACHES) - 1))
    # One flat loop: CasADi's default is a tree of nested calls.
    result = step.mapaccum("steps", _CHUNK, {"base": -1})(carried, inputs, scene)
    return [ca.Function("check_chunk", [x, inputs, scene], [result[:6, :], result[6:, -1]])]


def _step(obstacle_count: int, edge_count: int) -> ca.Function:
    carried, inputs = ca.SX.sym("carried", 6 + len(BREACHES) - 1), ca.SX.sym("inputs", 3)
    limits = ca.SX.sym("limits", 10)
    polygons = [geometry.polygon_symbol(edge_count) for _ in range(obstacle_count)]
    x, u, dt = carried[:6], inputs[:2], inputs[2]
    end = rk4_step(x, u, dt)

    turn = ca.fmin(ca.fmax(-x[3:5] * u / (u**2 + 1e-30), 0), dt)
    positions = [x[:2], end[:2], x[:2] + turn * (x[3:5] + turn / 2 * u)]
    angles = [ca.fabs(angle) for angle in (x[2], x[2] + dt / 2 * x[5], end[2])]
    hull = ca.horzcat(pose(x), pose(x) + dt / 2 * pose_velocity(x), pose(end))
    hull_gaps = _hull_gaps(edge_count)
    gaps = geometry.smallest([ca.SX.ones(2) * 1e30, *(hull_gaps(hull, p) for p in polygons)])
    excess = ca.vertcat(
        ca.fmax(
            limits[:2] - geometry.smallest(positions), geometry.largest(positions) - limits[2:4]
        ),
        geometry.largest(angles) - limits[4],
        ca.fmax(ca.fabs(x[3:5]), ca.fabs(end[3:5])) - limits[5:7],
        ca.fabs(u) - limits[7:9],
        limits[9] - gaps[0],
        -gaps[1],
    )
    scene = ca.vertcat(limits, *map(ca.vec, polygons))
    result = ca.vertcat(end, ca.fmax(carried[6:], excess))
    return ca.Function("check_step", [carried, inputs, scene], [result], {"cse": True})


def _hull_gaps(edge_count: int) -> ca.Function:
    """Lower bounds on the payload's and the rope's distance, over the hull of three poses."""
    hull, polygon = ca.SX.sym("hull", 3, 3), geometry.polygon_symbol(edge_count)
    point = ca.SX.sym("point", 2)
    distance = geometry.signed_distance(point, polygon)
    # The distance is convex, so its tangent plane at the middle of the step lies below it.
    tangent = [distance + ca.jtimes(distance, point, p - point) for p in ca.horzsplit(hull[1:, :])]
    bound = ca.substitute(geometry.smallest(tangent), point, (hull[1:, 0] + hull[1:, 2]) / 2)
    gaps = ca.vertcat(bound, geometry.rope_gap(ca.horzsplit(hull), polygon))
    return ca.Function("hull_gaps", [hull, polygon], [gaps], {"never_inline": True, "cse": True})
