"""Where a plan starts, and which setpoints make the drives follow it from there."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fslp_rt.control.guidance.mismatch import MismatchRollout, Outlook
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.check import Checker, CheckResult
from fslp_rt.planning.goal import Mismatch
from fslp_rt.values import Array

# In periods: how long a trajectory lasts at least.
_SHORTEST = 1.5


@dataclass
class InitialCondition:
    """A trajectory's `x` and `u` are what its setpoints make drives with these `gains` do."""

    scene: Scene
    smoother: Smoother
    time: float
    x: Array
    """The state of a crane without lag or smoothing at the plan's start, which is `time`."""
    smoothed_x: Array
    """The same with smoothing."""
    setpoints: Array
    """At the trajectory's start."""
    gains: Array
    bands: tuple[float, ...]
    """The speeds below which the drives may ignore a setpoint."""
    lead_in: Motion | None = None
    """The slopes that earlier trajectories have promised, up to the plan's start."""
    outlook: Callable[[], Outlook] | None = None
    """Gives the crane as built, if that is not near enough to the planner's model."""
    past: Motion | None = None
    """The unsmoothed slopes so far."""
    before: Array | None = None
    """The slope up to the trajectory's start."""
    resolution: float = 0.0
    """A place this many metres away may be where the crane is, for all that the filter knows."""
    least_sway: float = 0.0
    """In radians: the smallest that the sensors can vouch for."""
    lift: Motion | None = None
    """Only for the optimiser, whose plan begins where this ends: at `time`, in state `x`."""
    _smoothed: tuple[Motion, Motion, Motion] | None = field(default=None, init=False)
    """The last plan, with `unsmoothed` and `slopes` of it. A period asks up to three times."""

    def __post_init__(self) -> None:
        self.is_ideal = set(self.gains.tolist()) == {1.0}

    @property
    def first_speeds(self) -> Array:
        """Those from which a ramp to a standstill must begin."""
        return self.x[self.scene.layout.axis_vel]

    @property
    def has_run_out(self) -> bool:
        """The smoothing has nothing left to add."""
        speeds = self.scene.layout.axis_vel
        return bool(np.abs(self.x[speeds] - self.smoothed_x[speeds]).max() < 1e-6)

    def after(self, lift: Motion | None) -> "InitialCondition":
        return self if lift is None else replace(self, time=lift.t[-1], x=lift.x[-1], lift=lift)

    def top_speeds(self) -> tuple[list[float], list[float]]:
        """Backward and forward, those that keep the setpoints within their limits."""
        top = list(map(operator.mul, self.gains.tolist(), self.scene.max_vel.tolist()))
        for axis in self.scene.fixed_axes:
            top[axis] = 0.0
        return top, top

    def slopes(self, plan: Motion) -> Motion:
        """What the drives are asked for, from the plan's start."""
        return self._smooth(plan)[2] if self.smoother.window else self._asked_for(plan)

    def unsmoothed(self, plan: Motion) -> Motion | None:
        return self._smooth(plan)[1] if self.smoother.window else None

    def mismatch(self, rollout: MismatchRollout, plan: Motion, with_loads: bool) -> Mismatch | None:
        outlooks = []
        # What is published must be clear too, and is smoothed but does not lag.
        if self.smoother.window:
            outlooks.append(rollout.ideal(self.smoothed_x, self.gains))
        if self.outlook is not None:
            outlooks.append(self.outlook())
        return rollout.mismatch(plan, self.slopes(plan), outlooks, with_loads) if outlooks else None

    def check(self, checker: Checker, plan: Motion) -> CheckResult:
        """What would be sent for `plan`, with its setpoints."""
        slopes, gains = self._whole(plan), self.gains
        t, u, speed = checker.playback.played(slopes.t, slopes.u, self.setpoints, gains)
        x = slopes.x.copy()
        x[0, self.scene.layout.axis_vel] = speed[0] if self.is_ideal else gains * speed[0]
        return checker.check(Motion(t, x, u), self.before, gains, speed)

    def _smooth(self, plan: Motion) -> tuple[Motion, Motion, Motion]:
        if self._smoothed is None or self._smoothed[0] is not plan:
            smoother = self.smoother
            kept = 4 * smoother.period + (self.lead_in.duration if self.lead_in else 0.0)
            whole = smoother.with_past(self.past, self._asked_for(plan), kept)
            self._smoothed = plan, whole, smoother.smoothed(whole, self.time, self.smoothed_x)
        return self._smoothed

    def _asked_for(self, plan: Motion) -> Motion:
        if self.is_ideal and not self.scene.fixed_axes:
            return plan
        slopes = plan.u / self.gains
        for axis in self.scene.fixed_axes:  # The solver holds them only to its tolerance.
            slopes[:, axis] = 0.0
        return Motion(plan.t, plan.x, slopes)

    def _whole(self, plan: Motion) -> Motion:
        """The slopes from the trajectory's start, for long enough to reach the next trajectory."""
        motion, period = self.slopes(plan), self.smoother.period
        if motion.t.item(-1) < self.time + _SHORTEST * period:
            times = np.array([motion.t[-1], self.time + 2 * _SHORTEST * period])
            motion = motion.then(Motion(times, motion.x[[-1, -1]], np.zeros_like(motion.u[:1])))
        return motion if self.lead_in is None else self.lead_in.then(motion)
