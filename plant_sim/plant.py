"""The simulated crane as a whole. It has no sockets and no clock: its owner advances it."""

import math
import uuid
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.plant import PlantConfig
from fslp_rt.config.scene import SceneChange
from fslp_rt.values import Measurement
from plant_sim.adapter import ROUND_OFF, Adapter
from plant_sim.drives import Drives
from plant_sim.failures import Failures
from plant_sim.follower import Schedule
from plant_sim.ground import LandedLoad, sinking_speed, time_to_contact
from plant_sim.judge import Judge, Verdict
from plant_sim.link import Link
from plant_sim.mount import Mount, mount_of
from plant_sim.physics import Body, Crane, pendulum_period
from plant_sim.script import Script
from plant_sim.sensors import Sensors
from plant_sim.sling import SlungCrane
from plant_sim.spherical import GantryCrane
from plant_sim.spherical_sling import SlungGantryCrane
from plant_sim.state import Entries, State, load_position, state_at_rest

_LONGEST_STRETCH = 1.0
_REMEMBERED_STATES = 32_768


class Plant:
    """Adapter, drives, physics, sensors, the link's two directions, the script and the judge.

    Each period: `advance(t)`, then `measure()`. States come out of `states`, and trajectories go
    in through `send`. The crane starts at rest at `move.start`, or in `state`. With `once`, the
    script does not repeat.
    """

    def __init__(
        self, config: Config, state: Sequence[float] | None = None, *, once: bool = False
    ) -> None:
        settings, kind = config.plant, config.crane.geometry
        repeat_every = None if once else settings.repeat_every
        self._config = config
        self.run = uuid.uuid4().hex[:12]
        self.entries = Entries(len(kind.axes))
        """Where each quantity stands in `crane.state`."""
        self._mount = mount_of(config.crane)
        if state is None:
            state = state_at_rest(config.move.start, *settings.leans, self._mount)
        if len(state) != self.entries.size:
            raise ValueError(
                f"a state has {self.entries.size} numbers on a {kind.name} crane, not {len(state)}"
            )
        self._lags = [settings.drive(axis).lag_ms / 1e3 for axis in kind.axes]
        self._rigging = settings
        """With the sling and the swing's offset as they are now."""
        self.crane = _make_crane(settings, self._lags, state, self._mount)
        self.adapter = Adapter(config, self.crane.coasting_speeds())
        self.failures = Failures(settings.failures, kind.axes)
        self.judge = Judge(config, self.crane.state)
        self.states: Link[Measurement] = Link(settings, "states")
        self.targets = Script(settings.targets, repeat_every)
        self.commands = Script(settings.commands, repeat_every)
        self._scenes = Script(settings.scenes, repeat_every)
        self.engaged_at: float | None = None
        """The time of the first state that a controller answered."""
        self.late = 0
        """Trajectories that were joined after their `t[0]`."""
        self._gusts = Script(settings.gusts, repeat_every)
        self._last_gust = -math.inf
        self._trajectories: Link[Schedule] = Link(settings, "trajectories")
        self._sensors = Sensors(settings, config.crane, config.estimator.angle_sensor)
        self._drives = Drives(config, self.adapter.setpoints)
        self._follower = self.adapter.follower
        self._measured = 0
        self._unanswered_times: deque[float] = deque(maxlen=_REMEMBERED_STATES)
        self._meet_ground()

    @property
    def t(self) -> float:
        return self.crane.t

    @property
    def following(self) -> bool:
        """A trajectory is being executed, or is about to be."""
        newest = self._follower.newest
        return newest is not None and self.t < newest.t[-1]

    @property
    def swing(self) -> float:
        """The period of a swing on the rope as it is now."""
        return pendulum_period(self.crane.state[self.entries.rope])

    def measure(self) -> Measurement:
        """Read the sensors, and put the reading on the link."""
        newest = self._follower.newest
        held = newest.seq if newest else 0
        reported = held if self._config.plant.report_trajectory_seq else None
        failures = self.failures
        reading = self._sensors.read(self._sense(), failures.active)
        # A plant that says its drives are on is taken to play `speed`.
        enabled = not failures.reported if self.adapter.plays_speed or failures.reported else None
        measurement = Measurement(self.run, self._measured, self.t, reading, reported, enabled)
        self._measured += 1
        if self.engaged_at is None:
            self._unanswered_times.append(self.t)
        self.states.send(measurement, self.t)
        return measurement

    def due_scenes(self) -> list[SceneChange]:
        """The scripted changes that have just come about. The judge has them already."""
        changes = []
        for scripted in self._scenes.due(self.t):
            changes.append(SceneChange.read(vars(scripted), self._config.crane.geometry))
            self.change_scene(changes[-1], scripted.sling)
        return changes

    def change_scene(self, change: SceneChange, sling: float | None = None) -> None:
        """The world becomes as the controller is told. A load with no sling swings longer by as
        much as `rope_offset` grows."""
        rigging, before = self._rigging, self.judge.world.rope_offset
        self.judge.change_scene(change)
        offset = rigging.swing_offset + self.judge.world.rope_offset - before
        sling = rigging.sling if sling is None else sling
        self._rigging = replace(rigging, sling=sling, swing_offset=0.0 if sling else offset)
        if self._rigging != rigging or isinstance(self.crane, LandedLoad):
            self._let_hang()
        self._meet_ground()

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
        judge, adapter = self.judge, self.adapter
        while (arrival := self._trajectories.next_arrival) <= until:
            for schedule in self._trajectories.receive(arrival):
                if self._follower.accept(schedule, arrival) and schedule.t[0] < arrival:
                    self.late += 1
        while True:
            crane, now = self.crane, self.t
            for gust in self._gusts.due(now):
                crane.push(*(gust.angle_vel, gust.side_angle_vel)[: self.entries.axes - 1])
                judge.record((now, *crane.state))
                self._last_gust = now
            self.failures.update(now)
            if self._config.plant.angle_delay_ms:
                self._sense()
            if now >= until:
                return
            slopes, switch = adapter.slopes(now)
            if self.failures.reported:
                adapter.drop_setpoints()
                slopes, switch = [0.0] * len(slopes), math.inf
            end = min(switch, self._gusts.next_time, self.failures.next_change)
            end = min(end, now + _LONGEST_STRETCH)
            if judge.world.has_box:
                end = min(end, now + time_to_contact(crane, judge.world))
            end = end if end < until - ROUND_OFF else until
            self._drives.take(now, adapter.setpoints, slopes)
            self._drives.run(crane, end, self.failures, judge.record)
            adapter.advance(slopes, end - now)
            judge.note_command(*slopes)
            judge.effort.note(now, end, slopes, adapter.setpoints)
            judge.note_setpoints(*adapter.setpoints)
            self._meet_ground()

    def is_done(self) -> bool:
        """The load has settled or, after a trip, the drives have stood for a whole swing."""
        stood = self.t - self.judge.effort.driven_until
        return stood >= self._dwell() if self.judge.trip else self.settled()

    def settled(self) -> bool:
        """The script is over, and the load has stayed at its target for a whole swing."""
        scripts = self.targets, self.commands, self._scenes, self._gusts, self.failures
        if not all(script.finished for script in scripts):
            return False
        dwell = self._dwell()
        return self.t - self._last_gust >= dwell and self.judge.has_rested(dwell)

    def verdict(self) -> Verdict:
        return self.judge.verdict()

    def _meet_ground(self) -> None:
        crane, world = self.crane, self.judge.world
        if isinstance(crane, LandedLoad):
            if crane.slack < -ROUND_OFF:
                self._let_hang()
        elif world.has_box:
            load = [float(each) for each in load_position(np.array(crane.state), self._mount)]
            speed = sinking_speed(crane, self._mount)
            if load[-1] <= (floor := world.floor_under(load)) and speed >= 0:
                landed = LandedLoad(
                    crane, floor, self._lags, self._rigging.slack_angle, self._mount
                )
                self.crane = landed.carry_on_from(crane)
                self.judge.note_touchdown(speed)

    def _let_hang(self) -> None:
        """On a taut rope, with the rigging as it is now."""
        crane, rope = self.crane, self.entries.rope
        state = (*crane.state[:rope], crane.at_pivot[rope], *crane.state[rope + 1 :])
        self.crane = _make_crane(self._rigging, self._lags, state, self._mount).carry_on_from(crane)

    def _sense(self) -> State:
        state = self.crane.at_pivot
        self._sensors.follow(self.t, state)
        return state

    def _dwell(self) -> float:
        return max(1.0, self.swing)

    def _engage(self, origin: float) -> None:
        self.engaged_at = origin
        self.targets.start(origin)
        self.commands.start(origin)
        self._scenes.start(origin)
        self._gusts.start(origin)
        self.failures.start(origin)
        move = self._config.move
        if self.judge.target is None and (move.target or self.targets.finished):
            self.judge.begin_move(move.target or move.start, origin, move.options)


def _make_crane(
    settings: PlantConfig, lags: Sequence[float], state: Sequence[float], mount: Mount
) -> Body:
    hanging, damping = (settings.sling, settings.hook_share), settings.damping
    lean, offset = settings.wind_lean, settings.swing_offset
    if len(lags) == 3:
        if settings.sling:
            return SlungGantryCrane(
                state, *hanging, lags, damping, leans=settings.leans, mount=mount
            )
        return GantryCrane(
            state, lags, damping, leans=settings.leans, swing_offset=offset, mount=mount
        )
    if settings.sling:
        return SlungCrane(state, *hanging, lags[0], damping, hoist_lag=lags[1], lean=lean)
    return Crane(state, lags[0], damping, hoist_lag=lags[1], lean=lean, swing_offset=offset)
