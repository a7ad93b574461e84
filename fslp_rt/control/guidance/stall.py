"""Notices an override so low that a drive's dead band swallows all of it."""

import math

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Array

# A setpoint past this share of its limit is all that a plan will ask for.
_AT_THE_LIMIT = 0.9
# The way asked for must be this many standard deviations of the position, so that half of it is
# five. It is asked for over at least half a swing, which is far more than a healthy drive's lag.
_SIGMAS = 10.0


class StallWatch:
    def __init__(self, scene: Scene, position_noise: float) -> None:
        self._scene, self._least_way = scene, _SIGMAS * position_noise
        self._since: dict[int, tuple[float, float]] = {}
        """For each axis that is asked for its limit: from when, and where it was then."""

    def begin_goal(self) -> None:
        self._since.clear()

    def reason(self, at: InitialCondition, estimate: Array, limits: Array) -> str:
        """Why the move cannot be made at these speed `limits`, or "". Ask in every period."""
        half_a_swing = math.pi / self._scene.pendulum.rate(at.x.item(self._scene.layout.rope))
        for k, axis in enumerate(self._scene.machine.axes):
            speed, position = at.setpoints.item(k) * at.gains.item(k), estimate.item(k)
            if abs(speed) < _AT_THE_LIMIT * limits[k]:
                self._since.pop(k, None)
                continue
            time, start = self._since.setdefault(k, (at.time, position))
            asked = abs(speed) * (at.time - time)
            if at.time - time > half_a_swing and asked > self._least_way:
                if abs(position - start) < asked / 2:
                    return (
                        f"the {axis.name} drive does not follow {abs(speed):.2g} {axis.unit}/s, "
                        "which is all that the override allows; it cannot go so slowly, or it is "
                        "blocked"
                    )
                del self._since[k]
        return ""
