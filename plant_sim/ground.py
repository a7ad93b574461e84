"""Contact between a box and what is under it, and the slack rope that follows.

The box neither bounces nor slides. It is lifted as soon as the rope is taut again.
"""

import math
from collections.abc import Sequence

import numpy as np

from plant_sim.physics import Body, Recorder, lag_terms
from plant_sim.state import State, entries_of, load_position
from plant_sim.world import World

# Seconds. A touchdown or a lift-off is found this much late at the most.
_SHORTEST_STRETCH = 1e-3
# A rope with this share of its length to spare sags by all of `plant.slack_angle`.
_FULL_SAG = 1e-3


class LandedLoad(Body):
    """`state` has the line from the pivot to the load, and `at_pivot` the rope that is paid out."""

    def __init__(self, body: Body, height: float, lags: Sequence[float], sag: float) -> None:
        """The load of `body` comes to stand at that `height`."""
        super().__init__(body.at_pivot, lags)
        self._entries, self._sag = entries_of(body.state), sag
        self._point = (*map(float, load_position(np.array(body.state))[:-1]), height)
        self._positions = list(self.state[: self._entries.axes])
        self._speeds = list(self.state[self._axis_vels])
        self._place()

    @property
    def slack(self) -> float:
        return self._positions[-1] - self.state[self._entries.rope]

    @property
    def at_pivot(self) -> State:
        sag = self._sag * min(max(self.slack / (_FULL_SAG * self._positions[-1]), 0.0), 1.0)
        angles = (angle + sag for angle in self.state[self._entries.angles])
        return *self._positions, *angles, *self.state[self._entries.coordinates :]

    def push(self, *spins: float) -> None:
        """It does not move."""

    def drive(self, *arguments: float | Recorder) -> None:
        *commands, until, record = arguments
        assert isinstance(until, int | float) and callable(record)
        span = until - self.t
        for axis, command in enumerate(np.array(commands, float).tolist()):
            decay, to_speed, to_position = lag_terms(self._lags[axis], span)
            gap = self._acceleration[axis] - command
            self._positions[axis] += (self._speeds[axis] + command * span / 2) * span
            self._positions[axis] += gap * to_position
            self._speeds[axis] += command * span + gap * to_speed
            self._acceleration[axis] = command + gap * decay
        self.t = until
        self._place()
        record((until, *self.state))

    def _jolt(self, axis: int, change: float) -> None:
        self._speeds[axis] += change
        self._place()

    def _place(self) -> None:
        *travel, _ = self._positions
        along, *across = (at - pivot for at, pivot in zip(self._point, travel, strict=False))
        in_plane = math.hypot(along, self._point[-1])
        length = math.hypot(in_plane, *across)
        angles = math.atan2(along, -self._point[-1]), *(math.atan2(y, in_plane) for y in across)
        spins = (-speed / length for speed in self._speeds[:-1])
        self.state = (*travel, length, *angles, *self._speeds, *spins)


def time_to_contact(body: Body, world: World) -> float:
    """Until the load touches down or lifts off, if the hoist keeps its speed."""
    speed = body.state[entries_of(body.state).axis_vels][-1]
    if isinstance(body, LandedLoad):
        way, speed = body.slack, -speed
    else:
        load = [float(each) for each in load_position(np.array(body.state))]
        way = load[-1] - world.floor_under(load)
    return max(way / speed, _SHORTEST_STRETCH) if speed > 0 else math.inf
