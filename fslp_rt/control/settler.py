"""Decides what follows a plan's end: to stand still, to correct once more, or to give up."""

import math

from fslp_rt.config.schema import Pair
from fslp_rt.crane.scene import Scene, under_cart
from fslp_rt.crane.state import AXIS_VEL, ROPE
from fslp_rt.values import Array

# Shares of the arrival bounds. The drives stop within the first, and `arrived` begins within the
# second. It ends past the third, if that lasts, or at once past the fourth.
STANDS_WITHIN, _ARRIVES_WITHIN, _LEAVES_PAST, _THROWN_PAST = 0.7, 0.8, 1.0, 2.0
# Radians of swing over which the error is averaged, so that noise wakes no drive.
_AVERAGING_PHASE = 0.5
# A new target that is this share of the bounds away is worth moving to.
_NEW_PLACE = 0.1
# It gives up at a moment when the drives are below this share of top speed, if one comes in time.
_SLOW, _LATEST = 0.1, 1.5


class Settler:
    def __init__(self, scene: Scene, period: float, patience: float) -> None:
        self._scene, self._period, self.patience = scene, period, patience
        self.begin_goal()

    def begin_goal(self) -> None:
        self.is_standing = self.has_arrived = False
        self._error = self._spent = 0.0
        self._due = math.inf

    def may_stand(self, x: Array, place: Pair) -> bool:
        """For a crane whose lag-free state is `x`, and that has no course left to follow."""
        rest = self._scene.rest
        is_new = self._due == math.inf
        if is_new and math.dist(under_cart(x), place) > _NEW_PLACE * rest.distance:
            return False
        error = rest.unsettled(x, place)
        if not self.is_standing:
            return error <= STANDS_WITHIN
        return (
            self._error <= (_LEAVES_PAST if self.has_arrived else _ARRIVES_WITHIN)
            and error <= _THROWN_PAST
        )

    def note(
        self, time: float, x: Array, true: Array, place: Pair, standing: bool, end: float
    ) -> None:
        """After each choice of a plan to the goal, which comes to its `end` at that time."""
        rest, error = self._scene.rest, self._scene.rest.unsettled(x, place)
        weight = min(self._period * self._scene.pendulum.rate(x[ROPE]) / _AVERAGING_PHASE, 1.0)
        was_still = self.is_standing or self.has_arrived
        self._error += (weight if was_still else 1.0) * (error - self._error)
        if self.has_arrived:
            self.has_arrived = self._error <= _LEAVES_PAST and error <= _THROWN_PAST
        else:
            self.has_arrived = (
                standing and max(self._error, rest.unsettled(true, place)) <= _ARRIVES_WITHIN
            )
        self.is_standing = standing
        # Patience is spent from when the first plan was due, and is won back by standing still.
        if standing or self._due == math.inf:
            self._due = time if standing else end
        if time >= self._due:
            self._spent = max(self._spent + (-self._period if standing else self._period), 0.0)

    def gives_up(self, x: Array) -> bool:
        if self._spent <= self.patience:
            return False
        slow = bool((abs(x[AXIS_VEL]) < _SLOW * self._scene.max_vel).all())
        return slow or self._spent > _LATEST * self.patience
