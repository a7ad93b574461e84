"""The simulated crane as a whole. It has no sockets and no clock: its owner advances it."""

import math
import uuid
from collections import deque
from collections.abc import Sequence

from fslp_rt.config import Config
from fslp_rt.values import Measurement
from plant_sim.follower import Follower, Schedule
from plant_sim.judge import Judge, Verdict
from plant_sim.link import Link
from plant_sim.physics import Crane, pendulum_period, state_at_rest
from plant_sim.script import Script
from plant_sim.sensors import Sensors

_STANDSTILL = 1e-12
# A `t[0]` falls on a period's boundary but for this; a step across the gap would be wasted.
_ROUND_OFF = 1e-11
_LONGEST_STRETCH = 1.0
_REMEMBERED_STATES = 32_768


class Plant:
    """Physics, sensors, the link's two directions, the script and the judge.

    Each period: `advance(t)`, then `measure()`. States come out of `states`, and trajectories go
    in through `send`. The crane starts at rest at `move.start`, or in `state`. With `once`, the
    script does not repeat.
    """

    def __init__(
        self, config: Config, state: Sequence[float] | None = None, *, once: bool = False
    ) -> None:
        settings = config.plant
        repeat_every = None if once else settings.repeat_every
        self._config = config
        self.run = uuid.uuid4().hex[:12]
        self.crane = Crane(
            state_at_rest(config.move.start) if state is None else state,
            lag=settings.drive_lag_ms / 1e3,
            damping=settings.damping,
        )
        self.judge = Judge(config, self.crane.state)
        self.states: Link[Measurement] = Link(settings, "states")
        self.targets = Script(settings.targets, repeat_every)
        self.engaged_at: float | None = None
        """The time of the first state that a controller answered."""
        self.late = 0
        """Trajectories that were joined after their `t[0]`."""
        self._gusts = Script(settings.gusts, repeat_every)
        self._last_gust = -math.inf
        self._trajectories: Link[Schedule] = Link(settings, "trajectories")
        self._sensors = Sensors(settings)
        self._follower = Follower()
        self._measured = 0
        self._unanswered_times: deque[float] = deque(maxlen=_REMEMBERED_STATES)

    @property
    def t(self) -> float:
        return self.crane.t

    @property
    def following(self) -> bool:
        """A trajectory is being executed, or is about to be."""
        newest = self._follower.newest
        return newest is not None and self.t < newest.t[-1]

    def measure(self) -> Measurement:
        """Read the sensors, and put the reading on the link."""
        newest = self._follower.newest
        held = newest.seq if newest else 0
        reported = held if self._config.plant.report_trajectory_seq else None
        reading = self._sensors.read(self.crane.state)
        measurement = Measurement(self.run, self._measured, self.t, reading, reported)
        self._measured += 1
        if self.engaged_at is None:
            self._unanswered_times.append(self.t)
        self.states.send(measurement, self.t)
        return measurement

    def send(self, schedule: Schedule, now: float) -> None:
        """Put a trajectory on the link at plant time `now`, if it answers a state of this run."""
        if schedule.run != self.run or not 0 <= schedule.state_seq < self._measured:
            return
        if self.engaged_at is None:
            age = min(self._measured - schedule.state_seq, len(self._unanswered_times))
            self._engage(self._unanswered_times[-age])
        self._trajectories.send(schedule, now)

    def advance(self, until: float) -> None:
        """Move on to plant time `until`, stopping at every switch and gust on the way."""
        crane, judge = self.crane, self.judge
        while (arrival := self._trajectories.next_arrival) <= until:
            for schedule in self._trajectories.receive(arrival):
                if self._follower.accept(schedule, arrival) and schedule.t[0] < arrival:
                    self.late += 1
        while True:
            now = crane.t
            for gust in self._gusts.due(now):
                crane.push(gust.angle_vel)
                judge.record((now, *crane.state))
                self._last_gust = now
            if now >= until:
                return
            control, switch = self._follower.control(now + _ROUND_OFF)
            if control is None:
                control, stopped = self._brake()
                switch = min(switch, stopped)
            end = min(switch, self._gusts.next_time, now + _LONGEST_STRETCH)
            end = end if end < until - _ROUND_OFF else until
            crane.drive(control[0], control[1], end, judge.record)
            judge.note_command(control[0], control[1])

    def settled(self) -> bool:
        """The script is over, and the load has stayed at its target for a whole swing."""
        if not (self.targets.finished and self._gusts.finished):
            return False
        dwell = max(1.0, pendulum_period(self.crane.state[1]))
        return self.t - self._last_gust >= dwell and self.judge.has_rested(dwell)

    def verdict(self) -> Verdict:
        return self.judge.verdict()

    def _engage(self, origin: float) -> None:
        self.engaged_at = origin
        self.targets.start(origin)
        self._gusts.start(origin)
        move = self._config.move
        if self.judge.target is None and (move.target or self.targets.finished):
            self.judge.begin_move(move.target or move.start, origin)

    def _brake(self) -> tuple[list[float], float]:
        """Full braking on each axis that moves, and the time at which the first one stops."""
        limits = (self._config.crane.max_cart_acc, self._config.crane.max_rope_acc)
        control, switch = [0.0, 0.0], math.inf
        for axis, speed in enumerate(self.crane.coasting_speeds()):
            stopped = self.t + abs(speed) / limits[axis]
            if abs(speed) > _STANDSTILL and stopped > self.t:
                control[axis] = -math.copysign(limits[axis], speed)
                switch = min(switch, stopped)
        return control, switch
