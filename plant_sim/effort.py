"""How hard the drives are worked, judged by the accelerations that they are asked for."""

from collections.abc import Sequence

from fslp_rt.config import Config

# A slope that lasts for less than this share of the period reaches no drive.
_BLIP = 0.01


class Effort:
    def __init__(self, config: Config) -> None:
        axes = config.crane.axes.values()
        self._max_acc = [axis.max_acc for axis in axes]
        self._max_jerk = [axis.max_jerk for axis in axes]
        self._period = config.controller.period_ms / 1e3
        self.begin_with([0.0] * len(axes))
        self.change = 0.0
        """The sum of all changes of the accelerations, each as a share of its limit."""
        self.jerk_excess = [0.0] * len(axes)
        """The most by which an acceleration has changed too quickly."""
        self.driven_until = 0.0
        """Since when all setpoints have been exactly zero."""

    def begin_with(self, slopes: Sequence[float]) -> None:
        self._slopes = list(slopes)
        # The lowest and the highest that each acceleration may be by now.
        self._reach = [(slope, slope) for slope in slopes]

    def note(
        self, start: float, end: float, slopes: Sequence[float], setpoints: Sequence[float]
    ) -> None:
        """The setpoints had these `slopes` from `start` to `end`."""
        if any(slopes) or any(setpoints):
            self.driven_until = end
        if end - start < _BLIP * self._period:
            return
        for axis, (slope, jerk) in enumerate(zip(slopes, self._max_jerk, strict=True)):
            self.change += abs(slope - self._slopes[axis]) / self._max_acc[axis]
            self._slopes[axis] = slope
            if jerk is not None:
                (low, high), grown = self._reach[axis], jerk * (end - start)
                excess = max(low - slope, slope - high) - jerk * self._period
                self.jerk_excess[axis] = max(self.jerk_excess[axis], excess)
                self._reach[axis] = max(low - grown, slope), min(high + grown, slope)
