"""Which of the scripted failures are in force."""

import math
from collections.abc import Sequence

from fslp_rt.config.plant import FailureConfig


class Failures:
    """Nothing fails before `start`."""

    def __init__(self, script: Sequence[FailureConfig], axes: Sequence[str]) -> None:
        self._script, self._axes = script, axes
        self._spans: list[tuple[float, float, FailureConfig]] = []
        self.active: list[FailureConfig] = []
        self.next_change = math.inf
        self.emergency_stop = self.reported = False

    def start(self, origin: float) -> None:
        for failure in self._script:
            begins = origin + failure.time
            self._spans.append((begins, begins + (failure.duration or math.inf), failure))
        self.next_change = origin if self._spans else math.inf

    def update(self, now: float) -> None:
        # The allowance keeps a change on a period's boundary from slipping a period by round-off.
        now += 1e-9
        if now < self.next_change:
            return
        self.active = [failure for begins, ends, failure in self._spans if begins <= now < ends]
        changes = (time for *times, _ in self._spans for time in times if time > now)
        self.next_change = min(changes, default=math.inf)
        self.emergency_stop = any(failure.kind == "emergency_stop" for failure in self.active)
        self.reported = any(failure.reported for failure in self.active)

    def jams(self, axis: int) -> bool:
        return bool(self._of_axis("jammed", axis))

    def slip(self, axis: int) -> float:
        """The speed that the axis has on top of what its drive gives it."""
        return sum(each.size or 0.0 for each in self._of_axis("slipping", axis))

    def _of_axis(self, kind: str, axis: int) -> list[FailureConfig]:
        return [each for each in self.active if (each.kind, each.part) == (kind, self._axes[axis])]

    @property
    def finished(self) -> bool:
        """Nothing more will begin or end."""
        return self.next_change == math.inf and len(self._spans) == len(self._script)
