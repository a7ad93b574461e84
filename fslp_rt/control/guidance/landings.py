"""The last part of a move that lands: straight down, but only while the load hangs straight."""

import math

from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.control.guidance.settler import STANDS_WITHIN
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.rest import SETTLED
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.profile import Profile
from fslp_rt.planning.tracking import Tracker
from fslp_rt.values import Array


class Landings:
    """Each method is for a goal that has a `land`."""

    def __init__(self, scene: Scene, tracker: Tracker, regulator: Regulator) -> None:
        self._scene, self._tracker, self._regulator = scene, tracker, regulator

    def hover_place(self, x: Array, goal: Goal) -> Place:
        """Where the load waits until it hangs straight. It is not lifted again for that."""
        assert goal.target is not None
        return *goal.target[:-1], max(goal.target[-1], self._braked_rope(x, goal))

    def error(self, x: Array, goal: Goal) -> float:
        """Like `Rest.unsettled`, but for the hoist. A load that is down is past correcting."""
        assert goal.target is not None and goal.land is not None
        layout, level = self._scene.layout, x.copy()
        if (rope := x.item(layout.rope)) > goal.land.rope - self._scene.rest.distance:
            return 0.0
        level[layout.rope_vel] = 0.0
        return self._scene.rest.unsettled(level, (*goal.target[:-1], rope))

    def has_ended(self, x: Array, goal: Goal) -> bool:
        """Braking would end at the target. The slower the hoist, the further short it may end, so
        that noise does not set it off again."""
        assert goal.land is not None
        slowness = 1 - x.item(self._scene.layout.rope_vel) / goal.land.speed
        allowed = SETTLED / 2 * self._scene.rest.distance * max(slowness, 0.0)
        return goal.land.rope - self._braked_rope(x, goal) <= allowed

    def descent(self, time: float, x: Array, goal: Goal) -> Motion:
        assert goal.land is not None
        profile = Profile(self._scene, x, goal.limits)
        if not self.has_ended(x, goal):
            profile.creep(*goal.land, stops=True)
        return self._tracker.follow(profile.exact(time), x, goal.steering)

    def after(self, motion: Motion | None, time: float, x: Array, goal: Goal) -> Motion:
        """`motion` from state `x`, if there is one; a wait, if need be; and the descent."""
        if motion is not None:
            time, x = motion.t.item(-1), motion.x[-1]
        if motion is None or not self.error(x, goal) <= STANDS_WITHIN:
            wait = self._wait(time, x, goal)
            motion = motion.then(wait) if motion else wait
        if not math.isfinite(motion.x[-1].sum()):
            return motion
        return motion.then(self.descent(motion.t.item(-1), motion.x[-1], goal))

    def _wait(self, time: float, x: Array, goal: Goal) -> Motion:
        """The regulator would be slow to stop a hoist that is lowering, so a ramp does that."""
        assert goal.land is not None
        place, settle = self.hover_place(x, goal), self._regulator.settle
        if x[self._scene.layout.rope_vel] <= SETTLED / 2 * goal.land.speed:
            return settle(time, x, place, goal.limits)
        ramp = self._tracker.follow(
            Profile(self._scene, x, goal.limits).exact(time), x, goal.steering
        )
        return ramp.then(settle(ramp.t.item(-1), ramp.x[-1], place, goal.limits))

    def _braked_rope(self, x: Array, goal: Goal) -> float:
        rope, speed = x.item(self._scene.layout.rope), x.item(self._scene.layout.rope_vel)
        return rope + speed * abs(speed) / (2 * goal.limits.max_acc.item(-1))
