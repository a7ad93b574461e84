"""Leaves a plant to finish the trajectory that the controller before the restart gave it.

That trajectory was checked, and ends at rest. Any answer would replace it by one made from an
estimate that is a few samples old, so none is sent until the crane stands.
"""

import math

from fslp_rt.config import Config
from fslp_rt.machine.kinds import layout_of
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.service.restart.kept import Kept
from fslp_rt.values import Measurement

# In radians of swing. The longest pause within a trajectory is the half swing between two steps
# that cancel each other's sway. Positions are averaged over a sixth of that, against noise.
_LONGEST_PAUSE = math.pi
_AVERAGING = _LONGEST_PAUSE / 6


class Handover:
    def __init__(self, config: Config, kept: Kept) -> None:
        self._distance, self._offset = config.arrival_bounds.distance, config.estimator.rope_offset
        self._is_tripped, self._trip_stop = kept.trip is not None, kept.trip_stop
        self._time = self._since = math.inf
        self._layout, self._machine = layout_of(config.crane.geometry), config.crane.machine
        self._mean = self._stands_at = [0.0] * self._layout.axis_count
        self.has_stood = False

    def is_over(self, state: Measurement) -> bool:
        """Ask for each state, until it is."""
        has_a_past = state.seq if state.trajectory_seq is None else state.trajectory_seq
        if not has_a_past or state.enabled is False:
            return True
        if self._is_tripped:  # Then the sensors may lie, but the stop's end is known.
            return not (self._trip_stop and self._trip_stop[0] <= state.t < self._trip_stop[1])
        positions = [each or 0.0 for each in state.x[self._layout.axis_pos]]
        self.has_stood = self._stands(state.t, positions)
        return self.has_stood

    def _stands(self, time: float, positions: list[float]) -> bool:
        rate, elapsed = swing_rate(positions[-1] + self._offset), time - self._time
        self._time = time
        for k in self._machine.wrapping:
            positions[k] = self._mean[k] + math.remainder(positions[k] - self._mean[k], math.tau)
        kept = math.exp(-elapsed * rate / _AVERAGING) if elapsed > 0 else 0.0
        self._mean = [
            new + kept * (old - new) for old, new in zip(self._mean, positions, strict=True)
        ]
        moved = self._machine.arms * self._mean - self._machine.arms * self._stands_at
        if elapsed <= 0 or math.hypot(*moved) > self._distance:
            self._stands_at, self._since = self._mean, time
        return (time - self._since) * rate > _LONGEST_PAUSE + _AVERAGING
