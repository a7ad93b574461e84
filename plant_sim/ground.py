"""Contact between a box and what is under it, and the slack rope that follows.

The box neither bounces nor slides. It is lifted as soon as the rope is taut again.
"""

import math
from collections.abc import Sequence

import numpy as np

from plant_sim.mount import Mount
from plant_sim.physics import Body, Recorder, lag_terms
from plant_sim.spherical import across, state_of
from plant_sim.state import State, entries_of, load_position
from plant_sim.world import World

# Seconds. A touchdown or a lift-off is found this much late at the most.
_SHORTEST_STRETCH = 1e-3
# A rope with this share of its length to spare sags by all of `plant.slack_angle`.
_FULL_SAG = 1e-3


class LandedLoad(Body):
    """`state` has the line from the pivot to the load, and `at_pivot` the rope that is paid out."""

    def __init__(
        self, body: Body, height: float, lags: Sequence[float], sag: float, mount: Mount
    ) -> None:
        """The load of `body` comes to stand at that `height`."""
        super().__init__(body.at_pivot, lags)
        self._entries, self._sag, self._mount = entries_of(body.state), sag, mount
        self._point = (*map(float, load_position(np.array(body.state), mount)[:-1]), height)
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
        (*travel, _), speeds = self._positions, self._speeds
        if len(travel) == 1:
            along, depth = self._point[0] - travel[0], -self._point[1]
            length = math.hypot(along, depth)
            self.state = *travel, length, math.atan2(along, depth), *speeds, -speeds[0] / length
            return
        axes = [*self._positions, *speeds]
        line = [at - pivot for at, pivot in zip(self._point, self._mount.pivot(axes), strict=True)]
        axes[2] = length = math.hypot(*line)
        swing = across(*line, *(-speed / length for speed in self._mount.velocity(axes)))
        self.state = state_of(axes, swing[:3], swing[3:], self._mount)


def sinking_speed(body: Body, mount: Mount) -> float:
    """That of a load which hangs straight."""
    state, entries = body.state, entries_of(body.state)
    rising = mount.velocity(state[:3] + state[5:8])[2] if entries.axes == 3 else 0.0
    return float(state[entries.axis_vels][-1] - rising)


def time_to_contact(body: Body, world: World) -> float:
    """Until the load touches down or lifts off, if the axes keep their speeds."""
    speed = sinking_speed(body, world.mount)
    if isinstance(body, LandedLoad):
        way, speed = body.slack, -speed
    else:
        load = [float(each) for each in load_position(np.array(body.state), world.mount)]
        way = load[-1] - world.floor_under(load)
    return max(way / speed, _SHORTEST_STRETCH) if speed > 0 else math.inf
