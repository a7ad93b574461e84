"""Judges the crane's true motion: arrival, clearance and limits."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from fslp_rt.config import Config
from fslp_rt.config.arrival import LEAST_DISTANCE
from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import PLANAR
from fslp_rt.config.move import PLAIN_MOVE, MoveOptions
from fslp_rt.config.scene import SceneChange
from fslp_rt.values import Array
from plant_sim.effort import Effort
from plant_sim.mount import STRAIGHT, Mount
from plant_sim.path import PathWatch
from plant_sim.physics import pendulum_period
from plant_sim.state import (
    State,
    entries_of,
    load_position,
    magnitude,
    pivot_position,
    state_at_rest,
    whole_angle,
    world_angles,
)
from plant_sim.world import ROUND_OFF, World

REST_ANGLE, REST_ANGLE_VEL = 0.01, 0.05
_BATCH = 1024
_REMEMBERED_MOVES = 1000


@dataclass(frozen=True)
class MoveResult:
    target: tuple[float, ...]
    started: float
    """Plant time."""
    arrival_time: float | None
    """Seconds from `started` until the load stayed at the target; None if it did not."""


@dataclass(frozen=True)
class Verdict:
    arrived: bool
    """The load rests at the last target."""
    arrival_time: float | None
    """Of the last move."""
    moves: tuple[MoveResult, ...]
    """The last thousand."""
    min_clearance: float
    """From the payload's centre, or its box, to the nearest obstacle; infinite without any."""
    rope_touched: bool
    collided: bool
    """The load came closer than the `load_radius` of that moment, or the rope touched."""
    violations: dict[str, float]
    """The largest excess over each `[crane]` limit that was exceeded."""
    duration: float
    peak_setpoint: float = field(default=0.0, kw_only=True)
    """The largest speed that a drive was asked for, as a share of its limit."""
    trip: str = field(default="", kw_only=True)
    """What the controller had tripped on, at the end."""
    placed_time: float | None = field(default=None, kw_only=True)
    """Like `arrival_time`, but only the load's position counts; the drives may still be slowing."""
    acceleration_change: float = field(default=0.0, kw_only=True)
    """The sum of all changes of the accelerations asked for, each as a share of its limit."""
    driven_until: float = field(default=0.0, kw_only=True)
    """The plant time since which all setpoints have been exactly zero."""
    drift: float = field(default=0.0, kw_only=True)
    """The furthest that the load has been from the vertical in a `lift` or a `land`."""
    touchdown_speed: float | None = field(default=None, kw_only=True)
    """The highest at which a box met what was under it."""
    missed_waypoints: int = field(default=0, kw_only=True)
    """Of the moves that arrived."""


class Judge:
    """Collects samples `(t, *state)` through `record`, and examines them in batches."""

    def __init__(self, config: Config, state: State) -> None:
        self._crane, self._axes, self._entries = config.crane, config.crane.axes, entries_of(state)
        self._leans = config.plant.leans[: len(config.crane.geometry.sway)]
        self.effort = Effort(config)
        distance, speed, _ = config.arrival_bounds
        # The lab crane's released rule bounds cart and rope each, and not the load.
        by_axis = config.arrival.distance is None and distance == LEAST_DISTANCE
        by_axis &= config.crane.geometry is PLANAR
        self._reach, self._placed_since = distance, 0.0
        each, self._distance = (distance, math.inf) if by_axis else (math.inf, distance)
        self._axis_distance, self._speed = each, speed
        self.world, self._arms = World(config), config.crane.machine.arms
        self._mount = self.world.mount
        self._samples: list[tuple[float, ...]] = [(0.0, *state)]
        self._min_clearance = math.inf
        self._too_close = self._rope_touched = False
        self._peak_setpoint = 0.0
        self.trip = ""
        self._violations: dict[str, float] = {}
        self._moves: deque[MoveResult] = deque(maxlen=_REMEMBERED_MOVES)
        self.target: tuple[float, ...] | None = None
        self._started = 0.0
        self._resting_since: float | None = None
        self._path: PathWatch | None = None
        self._drift, self._missed, self._touchdown_speed = 0.0, 0, -math.inf
        self.change_scene(SceneChange())

    def record(self, sample: tuple[float, ...]) -> None:
        self._samples.append(sample)

    def begin_move(
        self, target: tuple[float, ...] | None, started: float, options: MoveOptions = PLAIN_MOVE
    ) -> None:
        """Close the present move, and judge arrival at `target` from here on."""
        self._examine()
        if self.target is not None:
            self._moves.append(self._present_move(self.target))
        self._drift, self._missed = self._path_so_far()
        self.target, self._started, self._path = target, started, None
        if target is not None and options.shape_the_path:
            within = max(self.world.load_radius, self._reach)
            self._path = PathWatch(self._load(), target, options, within)
            for point, height in ((self._load(), options.lift), (target, options.land)):
                if height:
                    self.world.add_column(point)
        # The batch starts with the last sample examined, which will correct this if it is wrong.
        self._resting_since = self._placed_since = started

    def change_scene(self, change: SceneChange) -> None:
        """Judge by it from here on."""
        if change.fields():
            self._examine()
            self.world.change(change)
        if self.world.has_box:  # It may just have been picked up.
            self.world.add_column(self._load())

    def note_touchdown(self, speed: float) -> None:
        self._touchdown_speed = max(self._touchdown_speed, speed)

    def note_command(self, *accelerations: float) -> None:
        """Check the commanded accelerations, and examine the samples once there are enough."""
        for (name, axis), acceleration in zip(self._axes.items(), accelerations, strict=True):
            self._note(f"max_{name}_acc", abs(acceleration) - axis.max_acc)
        if len(self._samples) >= _BATCH:
            self._examine()

    def note_setpoints(self, *speeds: float) -> None:
        for axis, speed in zip(self._axes.values(), speeds, strict=True):
            self._peak_setpoint = max(self._peak_setpoint, abs(speed) / axis.max_vel)

    def has_rested(self, dwell: float) -> bool:
        """Whether the load has been at the target for the last `dwell` seconds."""
        if self.target is None:
            return False
        now, *state = self._samples[-1]
        if not self._is_at_rest(np.array(state), self.target):
            return False
        # Further samples can only make the rest shorter, so most calls need not examine them.
        if self._resting_since is not None and now - self._resting_since < dwell:
            return False
        self._examine()
        return self._resting_since is not None and now - self._resting_since >= dwell

    def verdict(self) -> Verdict:
        """The findings so far."""
        self._examine()
        moves, arrival_time = list(self._moves), None
        if self.target is not None:
            moves.append(self._present_move(self.target))
            arrival_time = moves[-1].arrival_time
        for name, excess in zip(self._axes, self.effort.jerk_excess, strict=True):
            self._note(f"max_{name}_jerk", excess)
        drift, missed = self._path_so_far()
        return Verdict(
            arrived=arrival_time is not None,
            arrival_time=arrival_time,
            moves=tuple(moves[-_REMEMBERED_MOVES:]),
            min_clearance=self._min_clearance,
            rope_touched=self._rope_touched,
            collided=self._too_close or self._rope_touched,
            violations=dict(self._violations),
            duration=self._samples[-1][0],
            peak_setpoint=self._peak_setpoint,
            trip=self.trip,
            placed_time=None
            if arrival_time is None
            else min(self._placed_since - self._started, arrival_time),
            acceleration_change=self.effort.change,
            driven_until=self.effort.driven_until,
            drift=drift,
            touchdown_speed=None if self._touchdown_speed < 0 else self._touchdown_speed,
            missed_waypoints=missed,
        )

    def _load(self) -> list[float]:
        return [float(each) for each in load_position(np.array(self._samples[-1][1:]), self._mount)]

    def _path_so_far(self) -> tuple[float, int]:
        """The drift and the missed waypoints, with those of the present move."""
        if (path := self._path) is None:
            return self._drift, self._missed
        has_arrived = self._resting_since is not None
        drift = max(self._drift, path.lift_drift, path.land_drift * has_arrived)
        return drift, self._missed + len(path.waypoints) * has_arrived

    def _present_move(self, target: tuple[float, ...]) -> MoveResult:
        since = self._resting_since
        if since is None or not self._will_stay(since):
            return MoveResult(target, self._started, None)
        return MoveResult(target, self._started, max(0.0, since - self._started))

    def _will_stay(self, since: float) -> bool:
        """Half a swing within tolerance proves it; until then, the swing's amplitude decides."""
        (now, *state), entries = self._samples[-1], self._entries
        rope = state[entries.rope]
        period = pendulum_period(rope)
        frequency = math.tau / period
        aside = math.dist(world_angles(np.array(state), self._mount), self._leans)
        amplitude = math.hypot(aside, math.hypot(*state[entries.angle_vels]) / frequency)
        small = amplitude <= min(REST_ANGLE, REST_ANGLE_VEL / frequency, self._distance / rope)
        return small or now - since >= period / 2

    def _examine(self) -> None:
        batch = np.fromiter(chain.from_iterable(self._samples), float)
        batch = batch.reshape(-1, 1 + self._entries.size)
        del self._samples[:-1]
        times, states = batch[:, 0], np.ascontiguousarray(batch[:, 1:].T)
        for name, excess in limit_excess(self._crane, states).items():
            self._note(name, excess)
        self._examine_obstacles(states)
        if self.target is not None:
            self._examine_arrival(times, states, self.target)

    def _note(self, name: str, excess: float) -> None:
        if excess > ROUND_OFF:
            self._violations[name] = max(excess, self._violations.get(name, 0.0))

    def _examine_obstacles(self, states: Array) -> None:
        pivot, load = pivot_position(states, self._mount), load_position(states, self._mount)
        radius = self.world.load_radius
        nearest = self.world.clearance(load, max(self._min_clearance, radius))
        self._min_clearance = min(self._min_clearance, nearest)
        self._too_close |= nearest < radius - ROUND_OFF
        self._rope_touched = self._rope_touched or self.world.touches_rope(pivot, load)
        if self._path is not None:
            self._path.examine(np.transpose(load))

    def _examine_arrival(self, times: Array, states: Array, target: tuple[float, ...]) -> None:
        away = np.flatnonzero(~self._is_at_rest(states, target))
        if away.size:
            back = away[-1] + 1
            self._resting_since = float(times[back]) if back < len(times) else None

        off = np.flatnonzero(~(load_miss(states, target, self._mount) <= self._reach))
        if off.size:
            self._placed_since = float(times[min(off[-1] + 1, len(times) - 1)])

    def _is_at_rest(self, states: Array, target: tuple[float, ...]) -> NDArray[np.bool_]:
        lean, *side_lean = self._leans
        rest = state_at_rest(target, lean, sum(side_lean), self._mount)
        errors, entries = np.abs(states.T - rest).T, self._entries
        sway = (world_angles(states, self._mount).T - np.array(self._leans)).T
        return np.asarray(
            (errors[: entries.axes].max(axis=0) <= self._axis_distance)
            & ((errors[entries.axis_vels].T * self._arms).max(axis=-1) <= self._speed)
            & (magnitude(sway) <= REST_ANGLE)
            & (magnitude(errors[entries.angle_vels]) <= REST_ANGLE_VEL)
            & (load_miss(states, target, self._mount) <= self._distance)
        )


def limit_excess(crane: CraneConfig, states: Array) -> dict[str, float]:
    """By how much the ranges, the angle's limit and the speed limits are passed, by their keys."""
    low, high = states.min(axis=1).tolist(), states.max(axis=1).tolist()
    ranges, speeds = {}, {}
    for index, (name, axis) in enumerate(crane.axes.items()):
        ranges[f"{name}_range"] = max(axis.range[0] - low[index], high[index] - axis.range[1])
        index += entries_of(states).coordinates
        speeds[f"max_{name}_vel"] = max(-low[index], high[index]) - axis.max_vel
    return ranges | {"max_angle": float(whole_angle(states).max()) - crane.max_angle} | speeds


def load_miss(states: Array, target: tuple[float, ...], mount: Mount = STRAIGHT) -> Array:
    """How far the load is from `target`."""
    return magnitude((np.array(load_position(states, mount)).T - target).T)
