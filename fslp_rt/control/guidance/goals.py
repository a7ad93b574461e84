"""Turns the task into the goal of a plan, with what has been learnt of the crane."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.move import Waypoint
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guidance.back_off import BackOff
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.task import Task
from fslp_rt.geometry.moves import check_ways
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.crane import ROUND_OFF_ROOM
from fslp_rt.machine.limits import LEAST_SHARE, Limits
from fslp_rt.machine.rest import SETTLED
from fslp_rt.planning.goal import Creep, Goal
from fslp_rt.planning.slowdown import Slowdown
from fslp_rt.planning.waypoints import Ball
from fslp_rt.values import Array

# Plans follow the estimated lean in steps of this share of the arrival bounds.
_LEAN_STEP = 0.1
# The share of the jerk limits that plans use when the drives' gains must be blended in as well.
_ROOM_TO_BLEND = 0.8
# The share of its length that a move keeps from a range's end, if it starts there.
_OF_A_SHORT_MOVE = 0.02
# A move that lands keeps about this share of the rope that it needs. Each change of the rope turns
# a difference between the drives' lags into sway, and a landing has to wait for that to die. So
# does a move without a sensor, since the length's error counts for more on a shorter rope.
_TO_LAND = 0.9


class _Departure(NamedTuple):
    """When and from which state the last first guess was made."""

    time: float
    x: Array
    rested_at: Place | None
    """Where the move began, if the load was calm."""


class Goals:
    """`current` is replaced only when something that it depends on has changed."""

    def __init__(self, scene: Scene, smoother: Smoother, config: Config) -> None:
        self.scene, self._smoother = scene, smoother
        self.start_over(config)

    def start_over(self, config: Config) -> None:
        """With no task, and with nothing learnt."""
        scene, self._creep = self.scene, config.move.creep
        start = scene.state_at(scene.place_for(config.move.start))
        ideal = PlantParameters.ideal(scene.layout.axis_count)
        self._gains = ideal.gains
        self._departure: _Departure | None = None
        self._back_off = BackOff.needed(
            config.controller, scene, start, config.move.target, 0 * start, ideal, 0.0
        )
        self.amend(Task())

    def begin(self, task: Task) -> None:
        self._departure = None
        self.scene.shafts.open(task.shaft, task.landing)
        self.amend(task)

    def amend(self, task: Task) -> None:
        self.task, self.current = task, self._goal_for(task)
        self._further: Goal | None = None

    @property
    def further(self) -> Goal:
        """That of a plan which passes one more waypoint."""
        task = self.task
        self._further = self._further or self._goal_for(replace(task, horizon=task.horizon + 1))
        return self._further

    def radius(self, waypoint: Waypoint, aimed: bool) -> float:
        """Within which it counts as passed, or the smaller one for which plans aim."""
        distance = self.scene.rest.distance
        within = waypoint.within or max(self.scene.load_radius, distance)
        return max(within - self._back_off.distance - distance, within / 2) if aimed else within

    def run_up(self, task: Task, lands: bool) -> float:
        """What a shaft needs on top: a period's creeping, and as far as smoothing puts the load
        behind its plan. A landing must also be able to wait above its straight part, wherever the
        plan before it has ended."""
        speed = self._creep_speed(task)
        braking = speed**2 / (2 * self._drive_limits()[1].item(-1))
        late = self._smoother.period + self._smoother.window / 2
        return speed * late + lands * (braking + SETTLED * self.scene.rest.distance)

    def choose_turns(self, x: Array) -> None:
        """Before anything is planned from state `x`. The axes go the shorter way round, unless a
        range or an obstacle forbids it. Raises `RefusedError` if no way is open."""
        scene, task = self.scene, self.task
        if scene.machine.wrapping and task.target is not None and not task.turns:
            here = scene.place_of(x)
            turns = check_ways(scene, scene.hangs_at(here), task.target, task.options, here)
            self.amend(replace(task, turns=tuple(turns)))

    def depart(self, time: float, x: Array, is_calm: bool) -> None:
        """A first guess is about to be made from state `x`."""
        calm_at = self.scene.place_of(x) if is_calm else None
        self._departure = _Departure(
            time, x, self._departure.rested_at if self._departure else calm_at
        )
        self.amend(self.task)

    def follow_scene(self, growth: float) -> None:
        """After it has changed, and the load's radius by `growth`."""
        self._back_off = self._back_off.grown_by(growth)
        self.amend(self.task)

    def adapt(self, back_off: BackOff, gains: tuple[float, ...], lean: Sequence[float]) -> None:
        """Plan with what has been learnt, where that differs enough from what is in use."""
        scene, target = self.scene, self.task.target
        rope = scene.machine.axes_over(target)[-1] if target else scene.highest.item(-1)
        step = _LEAN_STEP * scene.rest.free_sway(rope)
        if shifted := math.dist(lean, scene.pendulum.lean) > step:
            scene.pendulum.set_lean(lean)
        if shifted or gains != self._gains or not back_off.is_covered_by(self._back_off):
            self._back_off, self._gains = back_off, gains
            self.amend(self.task)

    def _goal_for(self, task: Task) -> Goal:
        scene, back_off, departure = self.scene, self._back_off, self._departure
        is_creeping = task.creeps or task.way_out is not None
        share = min(task.speed_share, self._creep) if is_creeping else task.speed_share
        shares = np.minimum(share, np.divide(task.top_speeds or scene.max_vel, scene.max_vel))
        (max_vel, max_acc), usable = self._drive_limits(), 1 - back_off.share
        limits = Limits(shares * usable * max_vel, usable * max_acc)
        target, ends = task.way_out, []
        lift, via, land = None, tuple[Ball, ...](), None
        if target is None:
            ends = [departure.rested_at] if departure and departure.rested_at else []
            if task.target is not None and not task.is_pending:
                lift, via, target, land = self._parts(task)
                ends.append(target)
        wanted = back_off.distance + back_off.gust_room
        rooms = [(point[:-1], scene.clearance(point)) for point in map(scene.hangs_at, ends)]
        goal = Goal(
            target,
            limits,
            Limits((1 + usable) / 2 * max_vel, (1 - LEAST_SHARE) * max_acc),
            *self._ranges(task, target, ends, via, limits),
            # Feedback acts on all members at once, and their swings differ by half the tolerance.
            max_angle=usable * scene.max_angle * (1 - (scene.pendulum.tolerance or 0.0) / 2),
            clearance=back_off.distance,
            gust_room=back_off.gust_room,
            tight_places=tuple((x, max(room, 0)) for x, room in rooms if -1e-6 < room < wanted),
            speed_shares=shares,
            drifts=task.drifted_from is not None,
            is_way_out=task.way_out is not None,
            lift=lift,
            via=via,
            land=land,
            is_landing=task.is_landing,
        )
        if departure is None or shares.min() == 1:
            return goal
        return replace(goal, slowdown=Slowdown.starting(scene, *departure[:2], limits, share))

    def _parts(self, task: Task) -> tuple[Creep | None, tuple[Ball, ...], Place, Creep | None]:
        """Of the present plan: its lift, its waypoints, where its solve ends, and its landing."""
        assert task.target is not None
        scene, waypoints, lift, land = self.scene, task.options.via, None, None
        if (shaft := task.shaft) and not task.is_landing:
            top = scene.place_for((*shaft.foot[:-1], shaft.top))[-1]
            least = scene.lowest.item(-1) + self.run_up(task, lands=True)
            lift = Creep(max(top, least), self._creep_speed(task))
        via = tuple(Ball(w.point, self.radius(w, aimed=True)) for w in waypoints[: task.horizon])
        point = task.target if task.sees_the_end else waypoints[task.horizon].point
        end = scene.place_for(point, _turn(task, task.horizon))
        if (landing := task.landing) and task.sees_the_end:
            land = Creep(min(end[-1], scene.inner_range.item(1, -1)), self._creep_speed(task))
            end = *end[:-1], end[-1] - (landing.top - landing.foot[-1])
        return lift, via, scene.upright().off_limits(end), land

    def _creep_speed(self, task: Task) -> float:
        top = self.scene.max_vel.item(-1)
        share = (task.options.creep or self._creep) * (task.top_speeds or [top])[-1] / top
        usable = (1 - self._back_off.share) * self._drive_limits()[0].item(-1)
        return min(share, task.speed_share) * usable

    def _drive_limits(self) -> tuple[Array, Array]:
        """The speeds and accelerations at which both setpoints and true speeds keep the limits."""
        able, smoother = np.minimum(self._gains, 1.0), self._smoother
        room = _ROOM_TO_BLEND if smoother.window and set(self._gains) != {1.0} else 1.0
        return able * self.scene.max_vel, able * room * smoother.max_acc

    def _ranges(
        self,
        task: Task,
        target: Place | None,
        ends: list[Place],
        via: Sequence[Ball],
        limits: Limits,
    ) -> tuple[Array, Array]:
        """The move's `ends` may lie within the back-off."""
        scene, layout = self.scene, self.scene.layout
        metres = scene.arms
        inset = np.minimum(self._back_off.distance / metres, (scene.highest - scene.lowest) / 4)
        lowest, highest = scene.lowest + inset, scene.highest - inset
        if target is None:
            return lowest, highest
        places = np.array(
            [target, *(scene.place_for(ball.centre, _turn(task, k)) for k, ball in enumerate(via))]
        )
        lowest, highest = np.minimum(lowest, places.min(0)), np.maximum(highest, places.max(0))
        if len(ends) == 2:
            # To cancel its sway, a short move takes the crane back almost to where it started.
            spare = _OF_A_SHORT_MOVE * scene.apart(*ends) / metres
            lowest = np.minimum(lowest, np.maximum(ends[0], scene.lowest + spare))
            highest = np.maximum(highest, np.minimum(ends[0], scene.highest - spare))
        if self._departure is not None:
            rope, speed = self._departure.x[[layout.rope, layout.rope_vel]]
            braked = rope + speed * abs(speed) / (2 * limits.max_acc[-1])
            # A longer rope can save a little time, but nobody expects the load to dip on its way.
            highest[-1] = min(highest[-1], max(rope, braked, *places[:, -1]) + ROUND_OFF_ROOM)
            # Nor to fly up to the cart, where a sling no longer swings like one pendulum.
            needed = min(scene.highest_pass, *(end[-1] for end in (*ends, *places)))
            stays_low = task.landing or scene.pendulum.is_ensemble
            shortest = _TO_LAND * needed - scene.load_radius - 2 * inset[-1] if stays_low else 0.0
            shortest = max(needed / 2, shortest)
            lowest[-1] = max(lowest[-1], min(rope, braked, shortest) - ROUND_OFF_ROOM)
        return lowest, highest


def _turn(task: Task, index: int) -> Place | None:
    """For that one of the waypoints that are left, or for the target after the last."""
    return task.turns[index - len(task.options.via) - 1] if task.turns else None
