"""Brings the crane to rest after a trip, without feedback and without the optimiser.

A stop is chosen once, as a profile of setpoints. Each candidate is tried on the model under every
hypothesis of what has failed, with a swing of waiting after it, and the worst outcome counts.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fslp_rt.budget import Budget
from fslp_rt.control.guidance.stops import Curve, Setpoints, Stops, motion_of
from fslp_rt.control.link.setpoints import Node
from fslp_rt.control.supervision.dead_reckoning import Hypothesis
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL
from fslp_rt.planning.check import Checker
from fslp_rt.values import Array, Trajectory

# The model is all that is left, so a stop keeps this many load radii more than a move would.
_CAUTION = 0.25
# A stop that leaves the load swinging counts as coming this share of the caution too near. One that
# may pass `max_angle` or a jerk limit counts half of that.
_COST_OF_SWAY = 0.15
# A stop may use this share of the caution before later ones are tried.
_SAFE_ENOUGH = 0.8
# In swings: how long the last trajectory may go on first, and how long the crane may stand first.
_WAITS, _PAUSES = (0.0, 0.1, 0.2, 0.35, 0.5), (0.25, 0.5)


class Halt:
    def __init__(self, scene: Scene, checker: Checker, compile: bool, angle_noise: float) -> None:
        self._scene, self._stops = scene, Stops(scene, checker, compile, angle_noise)
        self._cautious = scene.rearranged((), scene.load_radius)
        self._cautious_checker = Checker(self._cautious, compile)
        self._profile: Setpoints | None = None
        self.follow_scene()

    def follow_scene(self) -> None:
        """After a change of it. A stop that is under way has no feedback, and goes on."""
        scene, self._cautious.outline = self._scene, self._scene.outline
        self._cautious.rearrange(scene.obstacles, scene.load_radius + _CAUTION * scene.load_radius)

    def _follow_ranges(self) -> None:
        scene, caution = self._scene, _CAUTION * self._scene.load_radius
        metres = scene.arms
        insets = np.minimum(caution, metres * (scene.highest - scene.lowest) / 4)
        insets[scene.layout.rope] = 0.0
        self._cautious_checker.narrow_ranges(
            scene.lowest + insets / metres, scene.highest - insets / metres
        )
        self._caution, self._spare = caution, np.append(insets, [caution, 0.0])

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
        budget: Budget,
    ) -> None:
        """Choose the stop. The `held` axes brake at once, whatever the others do.

        The search ends with the `budget`, but only once it has found a stop that is safe.
        """
        self._follow_ranges()
        best = math.inf, math.inf
        for wait in _WAITS if last is not None and len(held) < len(start[1]) else _WAITS[:1]:
            for cost, profile in self._candidates(start, hypotheses[0], last, held, wait):
                risk = max(self._risk(profile, hypothesis) for hypothesis in hypotheses)
                if not cost + risk >= best[0] or best[0] == math.inf:
                    best, self._profile = (cost + risk, risk), profile
                if risk == 0 or (best[1] < _SAFE_ENOUGH and budget.expired()):
                    break
            # To go on blind is a risk of its own, and is only for when no stop is safe yet.
            if best[1] < _SAFE_ENOUGH:
                return

    def braking_is_safe(self, x: Array) -> bool:
        self._follow_ranges()
        curves = [([0.0], [speed]) for speed in x[self._scene.layout.axis_vel].tolist()]
        return self._risk(self._stops.braked(curves), Hypothesis(x, x, ())) <= 1

    def remainder(self, sent: Sequence[Node]) -> Setpoints | None:
        """The rest of the stop after the setpoints already `sent`, or None once it is over."""
        if self._profile is None or sent[-1][0] >= self._profile[0][-1] - SHORTEST_INTERVAL:
            self._profile = None
            return None
        nodes = list(sent)
        for time, wanted in zip(*self._profile, strict=True):
            then, speeds = nodes[-1]
            if time > then + SHORTEST_INTERVAL:
                # A lost trajectory may have left the setpoints off the profile.
                reach = self._scene.max_acc * (time - then)
                nodes.append((time, np.clip(wanted, speeds - reach, speeds + reach).tolist()))
        return np.array([time for time, _ in nodes]), np.array([speeds for _, speeds in nodes])

    def _candidates(
        self,
        start: Node,
        likeliest: Hypothesis,
        last: Trajectory | None,
        held: Collection[int],
        wait: float,
    ) -> Iterator[tuple[float, Setpoints]]:
        """Stops after `wait` swings more of `last`, each with its cost, the cheapest first."""
        (time, speeds), scene, stops = start, self._scene, self._stops
        swing, cost = self._swing(likeliest.x), wait / 5
        free = [axis for axis in range(scene.layout.rope) if axis not in held]
        curves: list[Curve] = [([time], [speed]) for speed in speeds]
        if wait and last is not None and last.speed is not None:
            until = time + wait * swing
            times = [*last.t[(last.t > time + 1e-4) & (last.t < until - 1e-4)].tolist(), until]
            for axis in set(range(len(speeds))) - set(held):
                later = np.interp(times, last.t, last.speed[:, axis]).tolist()
                curves[axis] = [time, *times], [speeds[axis], *later]
        if stops.can_be_gentler and not wait:
            yield from ((0.0, each) for each in stops.gentle(start, last, likeliest, free))
        cost += _COST_OF_SWAY / 2 * stops.can_be_gentler
        if free:
            brakes = np.abs(speeds) / scene.max_acc
            braked_at = likeliest.x[scene.layout.axis_pos] + speeds * brakes / 2
            for end in (
                [None] if wait else [None, braked_at, braked_at - np.multiply(speeds, swing / 6)]
            ):
                yield from ((cost, each) for each in stops.sway_free(curves, likeliest, free, end))
            # Braking at once and cancelling the sway when the load has swung away from the danger.
            for pause in [] if wait else _PAUSES:
                paused, until = list(curves), time + brakes[free].max() + pause * swing
                for axis in free:
                    paused[axis] = (
                        [time, time + max(brakes[axis], 1e-4), until],
                        [speeds[axis], 0.0, 0.0],
                    )
                yield from (
                    (cost + pause / 5, each) for each in stops.sway_free(paused, likeliest, free)
                )
        yield cost + _COST_OF_SWAY, stops.braked(curves)

    def _swing(self, x: Array) -> float:
        return math.tau / self._scene.pendulum.rate(x.item(self._scene.layout.rope))

    def _risk(self, profile: Setpoints, hypothesis: Hypothesis) -> float:
        """0 with the caution to spare, 1 at the margin or a range's end, and far more beyond."""
        (t, speeds), x = profile, hypothesis.x
        waited = np.append(t, t[-1] + self._swing(x)), np.vstack([speeds, speeds[-1]])
        breaches = self._cautious_checker.check(motion_of(waited, x, hypothesis.stuck)).breaches
        names = *(f"{axis}_range" for axis in self._scene.layout.axes), "load_radius", "rope"
        excess = np.array([breaches.get(name, 0.0) for name in names]) * [*self._scene.arms, 1, 1]
        beyond = np.maximum(excess - self._spare, 0.0)
        return float((excess.max() + 10 * beyond.sum()) / self._caution)
