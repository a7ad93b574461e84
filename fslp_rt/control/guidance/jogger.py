"""Plans for an operator who steers the load by velocity.

Each plan keeps that velocity until the command lapses, and then comes to rest. The velocity is
lowered as the place where the crane would stop nears an obstacle or a range's end.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.plans import Plan, Source
from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.geometry.distance import ClearanceMap
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Point
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.rest import SETTLED
from fslp_rt.planning.goal import Goal
from fslp_rt.values import Array

LAPSE = 0.3
"""Seconds for which a command holds, and at least one and a half periods."""
# The way that is left is covered in no less than this many radians of swing, or this many lapses.
_APPROACH_PHASE, _APPROACH_LAPSES = 1.0, 1.5
# A jog ends this many load radii short of the back-off. Its path may use half of the two.
_PAD, _PATH_SHARE = 0.05, 0.5
# Radians of swing after which an ordinary stop takes over, as drives with a dead band need.
_LONGEST_STOP = 12.0
_AHEAD = np.linspace(0.0, 1.0, 33)


class Jogger:
    def __init__(self, scene: Scene, regulator: Regulator, period: float, compile: bool) -> None:
        self._scene, self._period, self._lapse = scene, period, max(LAPSE, 1.5 * period)
        self._regulator, self._clearances = regulator, ClearanceMap(scene, compile)
        self.cancel()

    def cancel(self) -> None:
        self.velocity: Point | None = None
        """None unless a command holds."""
        self.is_active = False
        """A command holds, or the crane is coming to rest after one."""
        self._until = self._left = 0.0
        self._by_axis = False

    def command(self, velocity: Point, time: float, by_axis: bool) -> None:
        """A velocity of zero ends a jog at once."""
        if any(velocity):
            self.velocity, self.is_active, self._until = velocity, True, time + self._lapse
            self._by_axis = by_axis
        elif self.velocity is not None:
            self.velocity, self._until = None, time

    def is_over(self, time: float, x: Array) -> bool:
        """Ask at each measurement, while it is active."""
        self._left = max(self._until - time, self._period)
        if time > self._until + self._period / 100:
            self.velocity = None
        if self.velocity is not None:
            return False
        scene = self._scene
        is_late = (time - self._until) * scene.pendulum.rate(x[scene.layout.rope]) > _LONGEST_STOP
        return is_late or scene.rest.unsettled(x) <= SETTLED

    def plans(self, at: InitialCondition, goal: Goal) -> Iterator[Plan]:
        """From the boldest to one that stops at once. There is none while each would use up the
        back-off, as when the load is swinging past a corner; the last plan then goes on."""
        stop = self._regulator.halt(at.time, at.x, goal)
        if not np.isfinite(stop.x).all():
            return
        least = (
            np.minimum(self._least_spare(at.x[None], goal), 0.0) - self._scene.rest.distance / 10
        )
        for motion in itertools.chain(self._going(stop, goal), [stop]):
            if (self._least_spare(motion.x, goal) >= least).all():
                yield Plan(
                    motion, self._scene.place_of(motion.x[-1]), Source.JOG, serves_goal=False
                )

    def _going(self, stop: Motion, goal: Goal) -> Iterator[Motion]:
        if self.velocity is None:
            return
        speeds, regulator = self._speeds(stop, goal), self._regulator
        for share in (1.0, 0.5):
            going = regulator.cruise(stop.t.item(0), stop.x[0], share * speeds, self._left, goal)
            yield going.then(regulator.halt(going.t.item(-1), going.x[-1], goal))

    def _speeds(self, stop: Motion, goal: Goal) -> Array:
        """For the axes of a crane that would come to rest by that `stop`."""
        assert self.velocity is not None
        scene, place = self._scene, stop.x[-1, self._scene.layout.axis_pos]
        if self._by_axis:
            speeds = np.array([*self.velocity[:-1], -self.velocity[-1]])
        else:
            speeds = np.nan_to_num(scene.axis_speeds(scene.place_of(stop.x[0]), self.velocity))
        speeds /= max(float(np.abs(speeds / goal.limits.max_vel).max()), 1.0)
        approach = max(
            _APPROACH_PHASE / scene.pendulum.rate(place[-1]), _APPROACH_LAPSES * self._lapse
        )
        inset = self._inset(goal)
        least, most = scene.lowest + inset - place, scene.highest - inset - place
        speeds = np.clip(
            speeds, np.minimum(least / approach, 0.0), np.maximum(most / approach, 0.0)
        )
        if not scene.obstacles:
            return speeds
        # What an obstacle takes of the whole velocity is given to the axis that is freer alone.
        ways = np.vstack([speeds, np.diag(speeds)])
        whole, *alone = self._free_shares(place, approach * ways, goal)
        axis = int(np.argmax(np.abs(speeds) / goal.limits.max_vel * alone))
        return np.asarray(whole * speeds + (1 - whole) * alone[axis] * ways[1 + axis])

    def _free_shares(self, place: Array, ways: Array, goal: Goal) -> Iterator[float]:
        """How much of each way the load can go, hanging still."""
        places = place + _AHEAD[:, None] * ways[:, None]
        rooms = self._clearances.of_places(places)
        for spare in rooms - min(self._wanted_room(goal), rooms.item(0) - 1e-9):
            k = int((spare < 0).argmax())
            yield float(np.interp(0.0, spare[[k, k - 1]], _AHEAD[[k, k - 1]])) if k else 1.0

    def _least_spare(self, x: Array, goal: Goal) -> Array:
        """Beyond what a path through `x` must keep from the ranges' ends, and from obstacles."""
        scene, places = self._scene, x[:, self._scene.layout.axis_pos]
        room = self._clearances.of_states(x).min()
        ends = places.min(axis=0) - scene.lowest, scene.highest - places.max(axis=0)
        kept = np.append(np.tile(self._inset(goal), 2), self._wanted_room(goal))
        return np.asarray(np.append(ends, room) - _PATH_SHARE * kept)

    def _wanted_room(self, goal: Goal) -> float:
        return goal.clearance + goal.gust_room + _PAD * self._scene.load_radius

    def _inset(self, goal: Goal) -> Array:
        wanted = goal.clearance + _PAD * self._scene.load_radius
        return np.asarray(
            np.minimum(wanted / self._scene.arms, (self._scene.highest - self._scene.lowest) / 4)
        )
