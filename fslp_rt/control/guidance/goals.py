"""Turns the task into the goal of a plan, with what has been learnt of the crane."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fslp_rt.config import Config
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.guidance.back_off import LEAST_SHARE, BackOff
from fslp_rt.control.guidance.smoother import Smoother
from fslp_rt.control.task import Task
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.crane import ROUND_OFF_ROOM
from fslp_rt.machine.interface import Place
from fslp_rt.machine.limits import Limits
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.slowdown import Slowdown
from fslp_rt.values import Array

# Plans follow the estimated lean in steps of this share of the arrival bounds.
_LEAN_STEP = 0.1
# The share of the jerk limits that plans use when the drives' gains must be blended in as well.
_ROOM_TO_BLEND = 0.8
# The share of its length that a move keeps from a range's end, if it starts there.
_OF_A_SHORT_MOVE = 0.02


class _Departure(NamedTuple):
    """When and from which state the last first guess was made."""

    time: float
    x: Array
    rested_at: Place | None
    """Where the move began, if the load was calm."""


class Goals:
    """`current` is replaced only when something that it depends on has changed."""

    def __init__(self, scene: Scene, smoother: Smoother, config: Config) -> None:
        self._scene, self._smoother, self._creep = scene, smoother, config.move.creep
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
        self.amend(task)

    def amend(self, task: Task) -> None:
        self.task, self.current = task, self._goal_for(task)

    def depart(self, time: float, x: Array, is_calm: bool) -> None:
        """A first guess is about to be made from state `x`."""
        calm_at = self._scene.place_of(x) if is_calm else None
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
        scene, target = self._scene, self.task.target
        step = _LEAN_STEP * scene.rest.free_sway(-target[-1] if target else scene.highest.item(-1))
        if shifted := math.dist(lean, scene.pendulum.lean) > step:
            scene.pendulum.set_lean(lean)
        if shifted or gains != self._gains or not back_off.is_covered_by(self._back_off):
            self._back_off, self._gains = back_off, gains
            self.amend(self.task)

    def _goal_for(self, task: Task) -> Goal:
        scene, back_off, departure = self._scene, self._back_off, self._departure
        target, share, ends = task.way_out, min(task.speed_share, self._creep), []
        if target is None:
            share = task.speed_share
            ends = [departure.rested_at] if departure and departure.rested_at else []
            if task.target is not None:
                target = scene.upright().off_limits(scene.place_for(task.target))
                ends.append(target)
        (max_vel, max_acc), usable = self._drive_limits(), 1 - back_off.share
        limits = Limits(share * usable * max_vel, usable * max_acc)
        wanted = back_off.distance + back_off.gust_room
        rooms = [(point[:-1], scene.clearance(point)) for point in map(scene.hangs_at, ends)]
        goal = Goal(
            target,
            limits,
            Limits((1 + usable) / 2 * max_vel, (1 - LEAST_SHARE) * max_acc),
            *self._ranges(target, ends, limits),
            max_angle=usable * scene.max_angle,
            clearance=back_off.distance,
            gust_room=back_off.gust_room,
            tight_places=tuple((x, max(room, 0)) for x, room in rooms if -1e-6 < room < wanted),
            speed_share=share,
            drifts=task.drifted_from is not None,
            is_way_out=task.way_out is not None,
        )
        if departure is None or share == 1:
            return goal
        return replace(goal, slowdown=Slowdown.starting(scene, *departure[:2], limits, share))

    def _drive_limits(self) -> tuple[Array, Array]:
        """The speeds and accelerations at which both setpoints and true speeds keep the limits."""
        able, smoother = np.minimum(self._gains, 1.0), self._smoother
        room = _ROOM_TO_BLEND if smoother.window and set(self._gains) != {1.0} else 1.0
        return able * self._scene.max_vel, able * room * smoother.max_acc

    def _ranges(
        self, target: Place | None, ends: list[Place], limits: Limits
    ) -> tuple[Array, Array]:
        """The move's `ends` may lie within the back-off."""
        scene, layout = self._scene, self._scene.layout
        metres = scene.metres(scene.state_at(scene.highest))
        inset = np.minimum(self._back_off.distance / metres, (scene.highest - scene.lowest) / 4)
        lowest, highest = scene.lowest + inset, scene.highest - inset
        if target is None:
            return lowest, highest
        lowest, highest = np.minimum(lowest, target), np.maximum(highest, target)
        if len(ends) == 2:
            # To cancel its sway, a short move takes the crane back almost to where it started.
            spare = _OF_A_SHORT_MOVE * scene.apart(*ends) / metres
            lowest = np.minimum(lowest, np.maximum(ends[0], scene.lowest + spare))
            highest = np.maximum(highest, np.minimum(ends[0], scene.highest - spare))
        if self._departure is not None:
            rope, speed = self._departure.x[[layout.rope, layout.rope_vel]]
            braked = rope + speed * abs(speed) / (2 * limits.max_acc[-1])
            # A longer rope can save a little time, but nobody expects the load to dip on its way.
            highest[-1] = min(highest[-1], max(rope, braked, target[-1]) + ROUND_OFF_ROOM)
            # Nor to fly up to the cart, where a sling no longer swings like one pendulum.
            needed = min(scene.highest_pass, *(end[-1] for end in ends))
            lowest[-1] = max(lowest[-1], min(rope, braked, needed / 2) - ROUND_OFF_ROOM)
        return lowest, highest
