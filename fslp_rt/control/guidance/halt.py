"""Brings the crane to rest after a trip, without feedback and without the optimiser.

A stop is chosen once, as a profile of setpoints. Each candidate is tried on the model under every
hypothesis of what has failed, with a swing of waiting after it, and the worst outcome counts.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fslp_rt.control.link.setpoints import Node
from fslp_rt.control.supervision.dead_reckoning import Hypothesis
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.planar import ANGLE, ANGLE_VEL, AXIS_COUNT, AXIS_VEL, CART, ROPE
from fslp_rt.planning.check import BREACHES, Checker
from fslp_rt.values import Array, Trajectory

Curve = tuple[list[float], list[float]]
"""One axis's setpoint: times, and speeds that are linear in between."""
Profile = tuple[Array, Array]
"""Times (n+1,) and the setpoints (n+1, axis) at them."""

# The model is all that is left, so a stop keeps this many load radii more than a move would.
_CAUTION = 0.25
# A stop that leaves the load swinging counts as coming this share of the caution too near.
_COST_OF_SWAY = 0.15
# A stop may use this share of the caution before later ones are tried.
_SAFE_ENOUGH = 0.8
# In swings: how long a sway-free stop may take, how long the last trajectory may go on first, and
# how long the cart may stand first.
_LENGTHS, _WAITS = (0.5, 0.7, 1.0, 1.5), (0.0, 0.1, 0.2, 0.35, 0.5)
_PAUSES = (0.25, 0.5)
_PIECES = 12
_PLACES = [BREACHES.index(name) for name in ("cart_range", "rope_range", "load_radius", "rope")]


class Halt:
    def __init__(self, scene: Scene, checker: Checker, compile: bool) -> None:
        self._scene, self._pendulum, self._checker = scene, scene.pendulum, checker
        self._max_vel, self._max_acc = scene.max_vel, scene.max_acc
        self._cautious = Scene(scene.crane, (), scene.pendulum)
        self._cautious_checker = Checker(self._cautious, compile)
        self._profile: Profile | None = None
        self.follow_scene()

    def follow_scene(self) -> None:
        """After a change of it. A stop that is under way has no feedback, and goes on."""
        radius, (low, high) = self._scene.crane.load_radius, self._scene.crane.cart_range
        self._caution = _CAUTION * radius
        self._cautious.rearrange(self._scene.obstacles, radius + self._caution)
        inset = min(self._caution, (high - low) / 4)
        self._cautious_checker.narrow_rail(low + inset, high - inset)
        self._spare = np.array([inset, 0.0, self._caution, 0.0])

    @property
    def under_way(self) -> bool:
        return self._profile is not None

    def cancel(self) -> None:
        self._profile = None

    def plan(
        self,
        start: Node,
        hypotheses: Sequence[Hypothesis],
        last: Trajectory | None,
        held: Collection[int],
    ) -> None:
        """Choose the stop. The `held` axes brake at once, whatever the others do."""
        tried: list[tuple[float, float, Profile]] = []
        for wait in _WAITS if last is not None and len(held) < AXIS_COUNT else _WAITS[:1]:
            for cost, profile in self._candidates(start, hypotheses[0], last, held, wait):
                risk = max(self._risk(profile, hypothesis) for hypothesis in hypotheses)
                tried.append((cost + risk, risk, profile))
                if risk == 0:
                    break
            _, risk, self._profile = min(tried, key=lambda each: each[0])
            # To go on blind is a risk of its own, and is only for when no stop is safe yet.
            if risk < _SAFE_ENOUGH:
                return

    def braking_is_safe(self, x: Array) -> bool:
        curves = [([0.0], [speed]) for speed in x[AXIS_VEL].tolist()]
        return self._risk(self._braked(curves), Hypothesis(x, x, ())) <= 1

    def remainder(self, sent: Sequence[Node]) -> Profile | None:
        """The rest of the stop after the setpoints already `sent`, or None once it is over."""
        if self._profile is None or sent[-1][0] >= self._profile[0][-1] - SHORTEST_INTERVAL:
            self._profile = None
            return None
        nodes = list(sent)
        for time, wanted in zip(*self._profile, strict=True):
            then, speeds = nodes[-1]
            if time > then + SHORTEST_INTERVAL:
                # A lost trajectory may have left the setpoints off the profile.
                reach = self._max_acc * (time - then)
                nodes.append((time, np.clip(wanted, speeds - reach, speeds + reach).tolist()))
        return np.array([time for time, _ in nodes]), np.array([speeds for _, speeds in nodes])

    def _candidates(
        self,
        start: Node,
        hypothesis: Hypothesis,
        last: Trajectory | None,
        held: Collection[int],
        wait: float,
    ) -> Iterator[tuple[float, Profile]]:
        """Stops after `wait` swings more of `last`, each with its cost, the cheapest first."""
        (time, speeds), swing = start, math.tau / self._pendulum.rate(hypothesis.x[ROPE])
        curves: list[Curve] = [([time], [speed]) for speed in speeds]
        if wait and last is not None and last.speed is not None:
            until = time + wait * swing
            times = [*last.t[(last.t > time + 1e-4) & (last.t < until - 1e-4)].tolist(), until]
            for axis in set(range(AXIS_COUNT)) - set(held):
                later = np.interp(times, last.t, last.speed[:, axis]).tolist()
                curves[axis] = [time, *times], [speeds[axis], *later]
        if CART not in held:
            speed = speeds[CART]
            braked_at = hypothesis.x[CART] + speed * abs(speed) / (2 * self._max_acc[CART])
            for end in [None] if wait else [None, braked_at, braked_at - speed * swing / 6]:
                yield from ((wait / 5, each) for each in self._sway_free(curves, hypothesis, end))
            # Braking at once and cancelling the sway when the load has swung away from the danger.
            for pause in [] if wait else _PAUSES:
                braked = time + max(abs(speed) / self._max_acc[CART], 1e-4)
                paused = [([time, braked, braked + pause * swing], [speed, 0.0, 0.0]), *curves[1:]]
                yield from ((pause / 5, each) for each in self._sway_free(paused, hypothesis, None))
        yield _COST_OF_SWAY + wait / 5, self._braked(curves)

    def _braked(self, curves: Sequence[Curve]) -> Profile:
        """Each curve, and then full braking."""
        ended = [
            ([*times, times[-1] + max(abs(speeds[-1]) / limit, 1e-4)], [*speeds, 0.0])
            for (times, speeds), limit in zip(curves, self._max_acc, strict=True)
        ]
        t = np.unique(np.concatenate([times for times, _ in ended]))
        t = t[np.append(np.diff(t) > 10 * SHORTEST_INTERVAL, True)]
        return t, np.column_stack([np.interp(t, *curve) for curve in ended])

    def _sway_free(
        self, curves: Sequence[Curve], hypothesis: Hypothesis, end: float | None
    ) -> list[Profile]:
        """The shortest gentle stop after `curves` that cancels the sway and ends at `end`, if any.

        The cart's accelerations are the smallest that do so on a linear pendulum; a second round
        takes out what that leaves on the true one.
        """
        times, speeds = curves[CART]
        rate = self._pendulum.rate(hypothesis.x[ROPE])
        for length in _LENGTHS:
            duration = length * math.tau / rate + 0.3 * abs(speeds[-1]) / self._max_acc[CART]
            edges, step = times[-1] + np.linspace(0.0, duration, _PIECES + 1), duration / _PIECES
            u = np.full(_PIECES, -speeds[-1] / duration)
            for rounds_left in (2, 1, 0):
                cart = [*times, *edges[1:].tolist()], [*speeds, *(speeds[-1] + step * u.cumsum())]
                profile = self._braked([cart, *curves[CART + 1 :]])
                if not rounds_left:
                    return [profile]
                x = self._checker.check(
                    motion_of(profile, hypothesis.x, hypothesis.stuck)
                ).motion.x[-1]
                rope, rate = x[ROPE] + self._pendulum.offset, self._pendulum.rate(x[ROPE])
                left = rate * (profile[0][-1] - edges)
                effects = [np.ones(_PIECES), -np.diff(np.cos(left)), np.diff(np.sin(left))]
                errors = [
                    0.0,
                    (x[ANGLE] - self._pendulum.lean) * rope * rate**2,
                    x[ANGLE_VEL] * rope * rate,
                ]
                if end is not None:
                    effects.append(step * (edges[-1] - edges[1:] + step / 2))
                    errors.append(x[CART] - end)
                better = self._gentlest(
                    np.array(effects), np.dot(effects, u) - errors, speeds[-1], step
                )
                if better is None:
                    break
                u = better
        return []

    def _gentlest(self, rows: Array, values: Array, speed: float, step: float) -> Array | None:
        """Small accelerations with `rows @ u = values` that keep the cart's limits, if found."""
        max_vel, max_acc = self._max_vel[CART], self._max_acc[CART]
        shares = np.vstack([np.eye(_PIECES) / max_acc, np.tri(_PIECES) * step / max_vel])
        offsets = np.repeat([0.0, speed / max_vel], _PIECES)
        while len(rows) <= _PIECES and np.isfinite(values).all():
            u = np.linalg.lstsq(rows, values)[0].astype(float)
            if not np.allclose(rows @ u, values):
                return None
            used = shares @ u + offsets
            worst = np.abs(used).argmax()
            if abs(used[worst]) <= 1:
                return u
            # The limit that is passed furthest is held, just inside, from here on.
            rows = np.vstack([rows, shares[worst]])
            values = np.append(values, math.copysign(1 - 1e-6, used[worst]) - offsets[worst])
        return None

    def _risk(self, profile: Profile, hypothesis: Hypothesis) -> float:
        """0 with the caution to spare, 1 at the margin or a range's end, and far more beyond."""
        (t, speeds), swing = profile, math.tau / self._pendulum.rate(hypothesis.x[ROPE])
        waited = np.append(t, t[-1] + swing), np.vstack([speeds, speeds[-1]])
        excess = self._cautious_checker.check(
            motion_of(waited, hypothesis.x, hypothesis.stuck)
        ).excess[_PLACES]
        beyond = np.maximum(excess - self._spare, 0.0)
        return float((excess.max() + 10 * beyond.sum()) / self._caution)


def motion_of(profile: Profile, x: Array, stuck: Collection[int] = ()) -> Motion:
    """The motion from `x` under the profile's setpoints. Only its first state is filled in."""
    t, speeds = profile[0], profile[1].copy()
    speeds[:, list(stuck)] = 0.0
    states = np.tile(x, (len(t), 1))
    states[0, AXIS_VEL] = speeds[0]
    return Motion(t, states, np.diff(speeds, axis=0) / np.diff(t)[:, None])
