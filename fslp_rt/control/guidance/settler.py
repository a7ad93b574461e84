"""Decides what follows a plan's end: to stand still, to correct once more, or to give up."""

import math

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place
from fslp_rt.values import Array

# Shares of the arrival bounds. The drives stop within the first, and `arrived` begins within the
# second. It ends past the third, if that lasts, or at once past the fourth.
STANDS_WITHIN, _ARRIVES_WITHIN, _LEAVES_PAST, THROWN_PAST = 0.62, 0.7, 1.0, 2.0
# The first two rise by this share for drives that cannot make a step as small as the bounds, since
# a correction would then leave as much as it takes out.
_FOR_COARSE_DRIVES = 0.35
# Radians of swing over which the error is averaged, so that noise wakes no drive: before
# the arrival, and after.
_AVERAGING_PHASES = 0.5, 2.0
# A new target that is this share of the bounds away is worth moving to, unless noise explains it.
_NEW_PLACE = 0.1
# It gives up at a moment when the load is within these many bounds, if one comes in time.
_CALM, _LATEST = 1.2, 1.5


class Settler:
    def __init__(self, scene: Scene, period: float, patience: float) -> None:
        self._scene, self._period, self.patience = scene, period, patience
        self.begin_goal()

    def begin_goal(self) -> None:
        self.is_standing = self.has_arrived = False
        self._error = self._spent = 0.0
        self._due = math.inf

    def may_stand(self, at: InitialCondition, place: Place) -> bool:
        """For a crane that has no motion left to follow."""
        rest, x, allowance = self._scene.rest, at.x, self._allowance(at)
        error = self._present_error(at, place)
        if self._due == math.inf:
            apart = self._scene.apart(self._scene.place_of(x), place)
            if apart > max(_NEW_PLACE * rest.distance, at.resolution):
                return False
            error = rest.unsettled(x)
        if not self.is_standing:
            return error <= self.stands_within(at)
        return (
            self._error <= (_LEAVES_PAST if self.has_arrived else allowance * _ARRIVES_WITHIN)
            and error <= THROWN_PAST
        )

    def stands_within(self, at: InitialCondition) -> float:
        return self._allowance(at) * STANDS_WITHIN

    def note(
        self, at: InitialCondition, true: Array, place: Place, standing: bool, end: float
    ) -> None:
        """After each choice of a plan to the goal, which comes to its `end` at that time."""
        time, x = at.time, at.x
        rest, error = self._scene.rest, self._present_error(at, place)
        phase = self._period * self._scene.pendulum.rate(x.item(self._scene.layout.rope))
        weight = min(phase / _AVERAGING_PHASES[self.has_arrived], 1.0)
        was_still = self.is_standing or self.has_arrived
        self._error += (weight if was_still else 1.0) * (error - self._error)
        if self.has_arrived:
            self.has_arrived = self._error <= _LEAVES_PAST and error <= THROWN_PAST
        else:
            self.has_arrived = (
                standing
                and max(self._error, rest.unsettled(true, place))
                <= self._allowance(at) * _ARRIVES_WITHIN
            )
        self.is_standing = standing
        # Patience is spent from when the first plan was due, and is won back by standing still.
        if standing or self._due == math.inf:
            self._due = time if standing else end
        if time >= self._due:
            self._spent = max(self._spent + (-self._period if standing else self._period), 0.0)

    def gives_up(self) -> bool:
        return self._spent > self.patience * (1.0 if self._error <= _CALM else _LATEST)

    def _present_error(self, at: InitialCondition, place: Place) -> float:
        """A sway that may be none does not end an arrival: correcting it would make a real one."""
        scene, x = self._scene, at.x
        if self.has_arrived and scene.pendulum.amplitude(x) < at.least_sway:
            x = scene.state_at(scene.place_of(x))
        return scene.rest.unsettled(x, place)

    def _allowance(self, at: InitialCondition) -> float:
        if not at.smoother.window:
            return 1.0
        smallest_step = max((at.bands * self._scene.metres(at.x))[:-1]) * at.smoother.window
        return 1 + _FOR_COARSE_DRIVES * min(float(smallest_step) / self._scene.rest.distance, 1.0)
