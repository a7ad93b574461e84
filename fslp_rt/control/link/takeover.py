"""Finds out the drives' setpoints when the controller does not know them, as after a restart.

A plant with no trajectory brakes its setpoints to zero. Leaving it without one for long enough
therefore makes them known, whatever the sensors say. Where braking would swing the load into
something, or is needless because the plant plays `speed`, the measured speeds are adopted instead.
"""

import enum
import math
from collections.abc import Callable

import numpy as np

from fslp_rt.control.link.history import History
from fslp_rt.geometry.scene import Scene
from fslp_rt.values import Array, Measurement

# Shares of top speed: what counts as moving in one reading, and in a young estimate.
_READ_AS_MOVING, _ESTIMATED_AS_MOVING = 0.1, 0.2
_SWAYING = 0.01
# Samples for the estimator to find the speeds from positions, and for the plant to take up the
# first trajectories.
_LEARNING, _ADOPTING = 4, 6
_PATIENCE = 5


class _Stage(enum.Enum):
    KNOWN = enum.auto()
    WATCHING = enum.auto()
    """The plant goes on with an earlier controller's trajectory, while its speeds are measured."""
    BRAKING = enum.auto()
    ADOPTING = enum.auto()


class Takeover:
    _samples: int
    _heard_at: float

    def __init__(self, scene: Scene, period: float) -> None:
        self._layout, self._max_vel, self._period = scene.layout, scene.max_vel, period
        self._full_braking_time = 1.1 * float((scene.max_vel / scene.max_acc).max()) + period
        self._enter(_Stage.KNOWN)

    @property
    def is_done(self) -> bool:
        return self._stage is _Stage.KNOWN

    @property
    def holds_back(self) -> bool:
        """Nothing may be asked of the drives yet."""
        return self._stage in (_Stage.WATCHING, _Stage.BRAKING)

    @property
    def delay(self) -> float:
        """How much later than usual an answer must take effect."""
        return (_LEARNING + 2) * self._period if self._stage is _Stage.WATCHING else 0.0

    @property
    def headroom(self) -> float:
        """The share of top speed to leave unused, because the setpoints are only estimated."""
        return _ESTIMATED_AS_MOVING if self._stage is _Stage.ADOPTING else 0.0

    def meet(self, first: Measurement) -> None:
        """Judge from a plant's first state whether its setpoints can be anything but zero."""
        speeds = first.x[self._layout.axis_vel]
        moving = any(
            abs(speed or 0.0) > _READ_AS_MOVING * top
            for speed, top in zip(speeds, self._max_vel, strict=True)
        )
        has_a_past = first.trajectory_seq is None and first.seq > 0
        sways = any(abs(angle or 0.0) > _SWAYING for angle in first.x[self._layout.angles])
        may_move = has_a_past and (None in speeds or sways)
        if first.trajectory_seq and None in speeds:
            self._enter(_Stage.WATCHING)
        else:
            self._enter(
                _Stage.BRAKING if first.trajectory_seq or moving or may_move else _Stage.KNOWN
            )

    def begin(self, driven_for: float = math.inf) -> None:
        """The setpoints are unknown, after at most `driven_for` seconds away from zero."""
        if self.is_done or driven_for == math.inf:
            self._enter(_Stage.BRAKING)
            self._braking_time = min(driven_for, self._full_braking_time)

    def update(
        self,
        measurement: Measurement,
        speeds: Array,
        history: History,
        delay: float,
        may_resume: Callable[[bool], bool],
    ) -> list[float] | None:
        """The setpoints at the measurement's time, whenever more is known of them.

        `speeds` is their estimate. Trajectories take up to `delay` to arrive.
        `may_resume(plays_speed)` says whether a moving crane should go on without braking.
        """
        if self._stage is _Stage.KNOWN:
            return None
        self._samples += 1
        if self._stage is _Stage.WATCHING:
            if self._samples < _LEARNING:
                return None
            self._enter(_Stage.BRAKING)
        plays_speed = history.plays_speed
        if self._stage is _Stage.BRAKING:
            moving = bool((np.abs(speeds) > _ESTIMATED_AS_MOVING * self._max_vel).any())
            if not (moving and may_resume(plays_speed)):
                if history.heard:
                    self._heard_at = min(self._heard_at, measurement.t)
                waited = measurement.t - self._heard_at - delay
                # A speed that lasts far longer than braking takes is for the supervisor to judge.
                needed = 0.0 if plays_speed else self._braking_time
                if waited < (_PATIENCE * self._full_braking_time if moving else needed):
                    return None
                self._enter(_Stage.KNOWN)
                return [0.0] * len(speeds)
            self._enter(_Stage.ADOPTING)
        if not history.heard:
            self._samples = 0
        elif self._samples >= _ADOPTING:
            self._enter(_Stage.KNOWN)
        adopted: list[float] = speeds.tolist()
        return adopted

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._samples, self._heard_at = stage, 0, math.inf
        self._braking_time = self._full_braking_time
