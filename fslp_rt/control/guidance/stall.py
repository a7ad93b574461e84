"""Notices an axis that is asked for so little that the supervisor takes it for a dead band."""

import math
from collections.abc import Sequence

import numpy as np

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Array

# A setpoint past this share of its limit is all that a plan will ask for.
_AT_THE_LIMIT = 0.9
# The way asked for must be this many standard deviations of the position, so that half of it is
# five. It is asked for over at least half a swing, which is far more than a healthy drive's lag.
_SIGMAS = 10.0
# In arrival distances: how far an axis may be sent, at any speed, while the crane seems to stand.
# No correction is as long. A swing more is then allowed for a late drive to show.
_UNSEEN = 10.0


class StallWatch:
    def __init__(self, scene: Scene, noise: Sequence[float]) -> None:
        """`noise` is that of each axis's position."""
        self._scene, self._least_ways = scene, _SIGMAS * np.array(noise)
        self._since: dict[int, tuple[float, float]] = {}
        """For each axis that is asked for its limit: from when, and where it was then."""
        self._time = math.inf
        self.begin_goal()

    def begin_goal(self) -> None:
        self._since.clear()
        self._stand_at(np.full(self._scene.layout.axis_count, np.inf))

    def unseen_way(self, at: InitialCondition, estimate: Array) -> str:
        """Why no more may be asked of an axis, or "". Ask in every period.

        While another axis moves, a plan may well ask this one for less than its dead band.
        """
        scene, elapsed, self._time = self._scene, max(at.time - self._time, 0.0), at.time
        place, distances = estimate[scene.layout.axis_pos], scene.rest.distance / scene.metres(at.x)
        if (np.abs(place - self._place) > distances).any():
            self._stand_at(place)
            return ""  # However long ago the last period was, it has not stood since then.
        self._ways += at.setpoints * elapsed
        k = int(np.abs(self._ways / distances).argmax())
        if (way := abs(self._ways.item(k))) > _UNSEEN * distances[k]:
            self._overdue += elapsed
        if self._overdue * scene.pendulum.rate(at.x.item(scene.layout.rope)) < math.tau:
            return ""
        axis = scene.machine.axes[k]
        return (
            f"the {axis.name} seems to stand, though it has been sent {way:.2g} {axis.unit}; its "
            "encoder may be frozen, or its drive blocked"
        )

    def _stand_at(self, place: Array) -> None:
        """From here, count the way asked of each axis, and the time since one became too long."""
        self._place, self._ways, self._overdue = place.copy(), np.zeros(len(place)), 0.0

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
            if at.time - time > half_a_swing and asked > self._least_ways[k]:
                if abs(position - start) < asked / 2:
                    return (
                        f"the {axis.name} drive does not follow {abs(speed):.2g} {axis.unit}/s, "
                        "which is all that the override allows; it cannot go so slowly, or it is "
                        "blocked"
                    )
                del self._since[k]
        return ""
