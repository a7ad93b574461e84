"""Turns a plan for ideal drives into the trajectory that the real ones need, for one period."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.control.guidance.mismatch import MismatchRollout, Outlook
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.link.setpoints import playable, setpoints_for, summed
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import SHORTEST_INTERVAL, Motion
from fslp_rt.machine.planar import (
    ANGLE,
    ANGLE_VEL,
    AXIS_COUNT,
    AXIS_POS,
    AXIS_VEL,
    CART,
    ROPE,
)
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.goal import Mismatch
from fslp_rt.values import Array

# In periods: for how long a trajectory is likely to be followed, and how long it lasts at least.
_FOLLOWED, _SHORTEST = 1.25, 1.5
# Under jerk limits the two kinds of control are blended over this share of the window.
_BLEND = 0.35
_ROUND_OFF = 1e-12
_NO_CONTROL = np.zeros((1, AXIS_COUNT))


@dataclass(frozen=True, slots=True)
class InitialCondition:
    """Where a trajectory starts.

    For a plant that plays `speed`, its `x` and `u` are what those setpoints make the drives do.

    Any other plant integrates `u` into setpoints, and `u` must still reproduce `x` on ideal drives.
    So for as long as it will be followed, `u` is the setpoints' slope; after that it is the true
    acceleration. The first state is moved a little so that the rest is the true motion.
    """

    scene: Scene
    smoother: Smoother
    period: float
    x: Array
    """The lag-free state at the plan's start."""
    setpoints: Array
    """At the trajectory's start."""
    gains: Array
    plays_speed: bool = True
    lead_in: Motion | None = None
    """The slopes that earlier trajectories have promised, up to the plan's start."""
    outlook: Outlook | None = None
    """The crane as built, if that is not near enough to the planner's model."""
    past: Motion | None = None
    """The unsmoothed slopes so far."""
    before: Array | None = None
    """The slope up to the trajectory's start."""

    @property
    def surplus(self) -> Array:
        """By how much the setpoints ask for more speed than the first state has."""
        first = self.x if self.lead_in is None else self.lead_in.x[0]
        return np.asarray(self.gains * self.setpoints - first[AXIS_VEL])

    def slopes(self, plan: Motion) -> Motion:
        """What the drives are asked for, from the plan's start."""
        if (unsmoothed := self.unsmoothed(plan)) is not None:
            return self.smoother.smoothed(unsmoothed, plan.t.item(0), self.x)
        return plan if self._is_ideal else Motion(plan.t, plan.x, plan.u / self.gains)

    def mismatch(self, rollout: MismatchRollout, plan: Motion) -> Mismatch | None:
        window, outlooks = self.smoother.window, []
        if window:  # What is published must be clear too, and is smoothed but does not lag.
            outlooks.append(Outlook.ideal(self.x, self.gains))
        if self.outlook is not None:
            outlooks.append(self.outlook)
        return rollout.mismatch(plan, self.slopes(plan), window, outlooks) if outlooks else None

    def unsmoothed(self, plan: Motion) -> Motion | None:
        if not self.smoother.window:
            return None
        kept = 4 * self.period + (self.lead_in.duration if self.lead_in else 0.0)
        return self.smoother.with_past(self.past, Motion(plan.t, plan.x, plan.u / self.gains), kept)

    def dressed(self, plan: Motion) -> Motion:
        """What to check and send. Only its first state counts."""
        start, motion = plan.t.item(0), self.slopes(plan)
        if motion.t[-1] < start + _SHORTEST * self.period:
            times = np.array([motion.t[-1], start + 2 * _SHORTEST * self.period])
            motion = motion.then(Motion(times, motion.x[[-1, -1]], _NO_CONTROL))
        motion = motion if self.lead_in is None else self.lead_in.then(motion)
        if self.plays_speed:
            return self._as_played(motion)
        return motion if self._is_ideal else self._in_true_terms(motion, start)

    def result(self, checker: Checker, plan: Motion) -> CheckResult:
        """On what would be sent for `plan`."""
        gains = self.gains if self.plays_speed and not self._is_ideal else None
        return checker.check(self.dressed(plan), self.before, gains)

    def speed(self, motion: Motion, plan_start: float) -> Array:
        """The setpoints for a dressed motion."""
        if self.plays_speed:
            return self._held(summed(motion.t, self.setpoints, motion.u / self.gains))
        slopes = motion.u if self._is_ideal else motion.u / self._scales(motion.t, plan_start)
        return setpoints_for(motion, self.setpoints, slopes, self.scene)

    @property
    def _is_ideal(self) -> bool:
        return set(self.gains.tolist()) == {1.0}

    def _as_played(self, slopes: Motion) -> Motion:
        """The motion under setpoints with these slopes. The last interval brings them to zero."""
        scene, t, x = self.scene, slopes.t.copy(), slopes.x.copy()
        speed = self._held(summed(t, self.setpoints, slopes.u))
        braking = max((np.abs(speed[-2]) / scene.max_acc).tolist())
        if braking > t.item(-1) - t.item(-2):
            t[-1] = t.item(-2) + braking + SHORTEST_INTERVAL
        x[0, AXIS_VEL] = self.gains * speed[0]
        return Motion(t, x, self.gains * (speed[1:] - speed[:-1]) / (t[1:] - t[:-1])[:, None])

    def _held(self, speed: Array) -> Array:
        """Playable, and exactly zero wherever it is zero but for round-off."""
        speed = playable(speed, self.scene)
        speed[np.abs(speed) < _ROUND_OFF] = 0.0
        return speed

    def _blend_times(self, plan_start: float) -> Array:
        steps = math.ceil(_BLEND * self.smoother.window / self.period)
        return plan_start + self.period * (
            np.arange(2.0, steps + 3) if steps else np.array([_FOLLOWED])
        )

    def _scales(self, t: Array, plan_start: float) -> Array:
        """Each interval's `u` over its slope."""
        times = self._blend_times(plan_start)
        share = times.searchsorted((t[1:] + t[:-1]) / 2) / len(times)
        return np.asarray(1 + share[:, None] * (self.gains - 1))

    def _in_true_terms(self, slopes: Motion, plan_start: float) -> Motion:
        times = self._blend_times(plan_start)
        apart = np.abs(times[:, None] - slopes.t).min(axis=1) > 10 * SHORTEST_INTERVAL
        t = np.sort(np.append(slopes.t, times[apart & (times < slopes.t[-1])]))
        middles, scales = (t[1:] + t[:-1]) / 2, self._scales(t, plan_start)
        u = slopes.u[slopes.t.searchsorted(middles) - 1]
        # The changes of speed that `u` leaves out, carried back to the start.
        missing, ages = (self.gains - scales) * u * np.diff(t)[:, None], middles - t[0]
        x, pendulum = slopes.x[0].copy(), self.scene.pendulum
        rate = pendulum.rate(x[ROPE])
        kicks = missing[:, CART] * math.cos(x[ANGLE]) / max(x[ROPE] + pendulum.offset, 1e-3)
        x[AXIS_VEL] += missing.sum(axis=0)
        x[AXIS_POS] -= ages @ missing
        x[ANGLE] += kicks @ np.sin(rate * ages) / rate
        x[ANGLE_VEL] -= kicks @ np.cos(rate * ages)
        return Motion(t, np.tile(x, (len(t), 1)), u * scales)
