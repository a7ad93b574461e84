"""The setpoints of a stop without feedback: a ramp, or a profile that cancels the sway."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.link.setpoints import Node
from fslp_rt.control.supervision.dead_reckoning import Hypothesis
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.planning.check import Checker
from fslp_rt.planning.profile import Effects, cancelling, sway_along, sway_of
from fslp_rt.values import GRAVITY, Array, Trajectory

Curve = tuple[list[float], list[float]]
"""One axis's setpoint: times, and speeds that are linear in between."""
Setpoints = tuple[Array, Array]
"""Times (n+1,) and the setpoints (n+1, axis) at them."""

# In swings: how long a sway-free stop may take.
_LENGTHS = (0.5, 0.7, 1.0, 1.5)
_PIECES, _ROUNDS = 12, 2
# Times in a piece at which the angle is bounded.
_SAMPLES = 4
# Those of `np.allclose`, which itself takes longer than the solve that it would check.
_MISS, _MISSED_SHARE = 1e-8, 1e-5


class Stops:
    def __init__(self, scene: Scene, checker: Checker, compile: bool, noise: float = 0.0) -> None:
        """The sway is known no better than to the angle's `noise`, so a stop leaves that free."""
        self._scene, self._checker = scene, checker
        self._max_angle = max(scene.max_angle - noise, scene.max_angle / 2)
        self._smoother = Smoother(scene, checker.period, compile)
        # A sudden acceleration swings the load to twice the angle at which it would hang.
        for_angle = GRAVITY * scene.max_angle / 2 / scene.arms
        self._gentle_acc = np.minimum(self._smoother.max_acc, np.append(for_angle[:-1], math.inf))

    @property
    def can_be_gentler(self) -> bool:
        """Full braking may pass `max_angle` or a jerk limit."""
        return bool(self._smoother.window or (self._gentle_acc < self._scene.max_acc).any())

    def braked(self, curves: Sequence[Curve], max_acc: Array | None = None) -> Setpoints:
        """Each curve, and then braking."""
        limits = self._scene.max_acc if max_acc is None else max_acc
        ended = [
            ([*times, times[-1] + max(abs(speeds[-1]) / limit, 1e-4)], [*speeds, 0.0])
            for (times, speeds), limit in zip(curves, limits, strict=True)
        ]
        t = np.unique(np.concatenate([times for times, _ in ended]))
        t = t[np.append(np.diff(t) > 10 * SHORTEST_INTERVAL, True)]
        return t, np.column_stack([np.interp(t, *curve) for curve in ended])

    def gentle(
        self, start: Node, last: Trajectory | None, hypothesis: Hypothesis, free: list[int]
    ) -> Iterator[Setpoints]:
        """A stop that keeps `max_angle` and the jerk limits, if one is found."""
        (time, speeds), smoother, slopes = start, self._smoother, np.zeros(len(start[1]))
        if smoother.window and last is not None and last.speed is not None:
            before = [np.interp(time - smoother.period, last.t, axis) for axis in last.speed.T]
            slopes = np.subtract(speeds, before) / min(smoother.period, max(time - last.t[0], 1e-3))
            slopes = slopes.clip(-smoother.max_acc, smoother.max_acc)
        # The unsmoothed setpoints are half a window ahead of the smoothed.
        curves = [([time], [each]) for each in (speeds + slopes * smoother.window / 2).tolist()]

        def finished(curves: Sequence[Curve]) -> Setpoints:
            t, unsmoothed = self.braked(curves, self._gentle_acc)
            if not smoother.window:
                return t, unsmoothed
            u = np.vstack([slopes, np.diff(unsmoothed, axis=0) / np.diff(t)[:, None]])
            whole = Motion(np.append(time - smoother.window, t), hypothesis.x[None], u)
            smooth = smoother.smoothed(whole, time, hypothesis.x)
            first, ideal = np.array(speeds), np.ones(len(speeds))
            t, _, played = self._checker.playback.played(smooth.t, smooth.u, first, ideal)
            return t, played

        if free:
            yield from self._cancelling(curves, hypothesis, free, None, self._gentle_acc, finished)
        else:
            yield finished(curves)

    def sway_free(
        self,
        curves: Sequence[Curve],
        hypothesis: Hypothesis,
        free: list[int],
        end: Array | None = None,
    ) -> Iterator[Setpoints]:
        """After `curves`, a stop in which the `free` axes cancel the sway and end at `end`."""
        return self._cancelling(curves, hypothesis, free, end, self._scene.max_acc, self.braked)

    def _cancelling(
        self,
        curves: Sequence[Curve],
        hypothesis: Hypothesis,
        free: list[int],
        end: Array | None,
        max_acc: Array,
        finished: Callable[[Sequence[Curve]], Setpoints],
    ) -> Iterator[Setpoints]:
        """The shortest, if any. Its accelerations are the smallest that cancel the sway of a linear
        pendulum; a second round takes out what that leaves on the true one."""
        scene, begin = self._scene, curves[free[0]][0][-1]
        speeds = np.array([curves[axis][1][-1] for axis in free])
        rate = scene.pendulum.rate(hypothesis.x.item(scene.layout.rope))
        braking = max(np.abs(speeds) * (1 / max_acc[free] - 0.7 / scene.max_acc[free]))

        def profile(edges: Array, steps: Array) -> Setpoints:
            extended = list(curves)
            for axis, later in zip(free, (speeds + steps.cumsum(axis=0)).T.tolist(), strict=True):
                extended[axis] = [*curves[axis][0], *edges[1:].tolist()], [*curves[axis][1], *later]
            return finished(extended)

        for length in _LENGTHS:
            edges = begin + np.linspace(0.0, length * math.tau / rate + braking, _PIECES + 1)
            steps: Array | None = np.tile(-speeds / _PIECES, (_PIECES, 1))
            for _ in range(_ROUNDS):
                if steps is not None:
                    tried = motion_of(profile(edges, steps), hypothesis.x, hypothesis.stuck)
                    steps = self._mended(tried, edges, steps, speeds, free, end, max_acc)
            if steps is not None:
                yield profile(edges, steps)
                return

    def _mended(
        self,
        tried: Motion,
        edges: Array,
        steps: Array,
        speeds: Array,
        free: list[int],
        end: Array | None,
        max_acc: Array,
    ) -> Array | None:
        """The `steps` of speed between the `edges` that take out what is left after `tried`."""
        scene, x = self._scene, self._checker.check(tried).motion.x[-1]
        is_gentle = max_acc is self._gentle_acc
        if not np.isfinite(x).all():
            return None
        rate = scene.pendulum.rate(x.item(scene.layout.rope))
        effects = Effects.of(edges - tried.t[-1], np.tri(_PIECES + 1, _PIECES, -1), rate)
        if is_gentle:
            effects = effects._replace(sway=effects.sway * self._smoother.response(rate))
        way = None if end is None else end[free] - x[free]
        rows, errors = cancelling(effects, sway_of(scene, x)[free], 0 * speeds, way)
        found = []
        for k, axis in enumerate(free):
            # Each limit is a row of `shares @ steps + offsets`, and holds from -1 to 1.
            max_step, max_vel = max_acc[axis] * (edges[1] - edges[0]), scene.max_vel[axis]
            shares = np.vstack([np.eye(_PIECES) / max_step, np.tri(_PIECES) / max_vel])
            offsets = np.repeat([0.0, speeds[k] / max_vel], _PIECES)
            if is_gentle:
                slopes, used = self._use_of_the_angle(tried, edges, axis, rate)
                shares = np.vstack([shares, slopes])
                offsets = np.append(offsets, used - slopes @ steps[:, k])
            if (own := _smallest(rows, rows @ steps[:, k] + errors[:, k], shares, offsets)) is None:
                return None
            found.append(own)
        return np.column_stack(found)

    def _use_of_the_angle(
        self, tried: Motion, edges: Array, axis: int, rate: float
    ) -> tuple[Array, Array]:
        """At times between the `edges`: what each step of an axis adds to the sway along it, and
        what that is under `tried`. Both are shares of what the axis may use of `max_angle`."""
        scene, times = self._scene, np.linspace(edges[0], edges[-1], _SAMPLES * _PIECES + 1)
        late = times[1:] + self._smoother.window / 2
        most = self._max_angle / math.sqrt(scene.layout.rope)
        # The nodes are added, so that the check gives the states there.
        t = np.union1d(tried.t, late[late < tried.t[-1]].round(5))
        t = t[np.diff(t, prepend=-math.inf) > SHORTEST_INTERVAL]
        u = tried.u[tried.t.searchsorted((t[1:] + t[:-1]) / 2) - 1]
        path = self._checker.check(Motion(t, np.tile(tried.x[0], (len(t), 1)), u)).motion
        along = scene.model.coupling_at(tried.x[0, scene.layout.axis_pos])[:, axis]
        used = (
            np.interp(late, t, path.x[:, scene.layout.angles] @ along)
            / most
            / np.linalg.norm(along)
        )
        ramps = ((times[:, None] - edges[:-1]) / (edges[1] - edges[0])).clip(0.0, 1.0)
        per_metre = scene.metres(tried.x[0])[axis] * rate**2 / GRAVITY
        # A stop cannot help the angle that it begins with.
        scale = max(abs(used.item(0)), 1.0)
        return sway_along(times, ramps, rate).real * per_metre / most / scale, used / scale


def _smallest(rows: Array, values: Array, shares: Array, offsets: Array) -> Array | None:
    """Small steps with `rows @ steps = values` that keep the limits, if found."""
    while len(rows) <= _PIECES:
        steps = np.linalg.lstsq(rows, values)[0].astype(float)
        if not (np.abs(rows @ steps - values) <= _MISS + _MISSED_SHARE * np.abs(values)).all():
            return None
        used = shares @ steps + offsets
        worst = np.abs(used).argmax()
        if abs(used[worst]) <= 1:
            return steps
        # The limit that is passed furthest is held, just inside, from here on.
        rows = np.vstack([rows, shares[worst]])
        values = np.append(values, math.copysign(1 - 1e-6, used[worst]) - offsets[worst])
    return None


def motion_of(setpoints: Setpoints, x: Array, stuck: Collection[int] = ()) -> Motion:
    """The motion from `x` under these setpoints. Its swing is not filled in."""
    t, speeds = setpoints[0], setpoints[1].copy()
    speeds[:, list(stuck)] = 0.0
    return Motion.through(t, x, speeds)
