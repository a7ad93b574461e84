"""The kinds of plan that the planner chooses from."""

import enum
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.config.schema import Pair
from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.control.guidance.settler import STANDS_WITHIN
from fslp_rt.geometry.scene import Scene, under_cart
from fslp_rt.machine.motion import Motion
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.machine.planar import AXIS_COUNT, AXIS_POS, AXIS_VEL, ROPE
from fslp_rt.machine.rest import REST_VEL
from fslp_rt.planning.escape import Escape
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.guess import Guess
from fslp_rt.planning.nudge import Nudge
from fslp_rt.planning.tracking import Tracker
from fslp_rt.values import Array, RefusedError

# First guesses pass this many load radii above an obstacle's margin.
_GUESS_PAD = 0.1
# With less than this many radians of swing to go, a little sway takes a long time to remove, so
# re-solving would push the arrival back for ever. The plan is then followed as it is.
_FINISH_PHASE = 1.8
# From near rest, a move within both of these needs no solve: in ropes, and in metres.
_NUDGE_ROPES, _LONGEST_NUDGE = 0.005, 0.008
# A nudge corrects up to this many times the arrival bounds, or the sway that peaks at this many
# times a dead band.
_NUDGE_BOUNDS, _NUDGE_BANDS = 3.0, 2.5
# Radians of swing for which the cart stands in an escape.
_PAUSE = 2.5
# A standing trajectory lasts this long, and at least these periods.
_STAND_TIME, _STAND_PERIODS = 0.25, 4


class Origin(enum.Enum):
    """The values are the names by which users know a trajectory's source."""

    OPTIMISED = "optimised"
    GUESS = "guess"
    REGULATOR = "regulator"
    NUDGE = "nudge"
    STAND = "stand"
    BRAKE = "brake"
    JOG = "jog"


@dataclass(frozen=True, slots=True)
class Plan:
    """A motion, if any is left, and then the regulator at `place`."""

    motion: Motion | None
    place: Pair
    origin: Origin
    serves_goal: bool = True

    @property
    def is_there(self) -> bool:
        """The move is over, though the load may not have settled yet."""
        return self.motion is None or self.origin in (Origin.NUDGE, Origin.STAND)


def is_ending(motion: Motion, time: float) -> bool:
    return bool((motion.t.item(-1) - time) * swing_rate(motion.x.item(-1, ROPE)) < _FINISH_PHASE)


class Plans:
    """Makes plans that start from state `x` at `time`. None of them is checked yet."""

    def __init__(self, scene: Scene, tracker: Tracker, regulator: Regulator, period: float) -> None:
        self._scene, self._tracker, self._regulator = scene, tracker, regulator
        self._period, self.rest = period, scene.rest
        self.surplus = np.zeros(AXIS_COUNT)
        """By how much the setpoints ask for more speed than the state has."""
        self.bands: Sequence[float] = (0.0,) * AXIS_COUNT

    def guess(self, x: Array, goal: Goal, overlap: bool) -> Guess:
        pad = goal.clearance + goal.gust_room + _GUESS_PAD * self._scene.crane.load_radius
        return Guess(self._scene.upright(), x, goal.target, goal.limits, pad, overlap)

    def from_iterate(self, iterate: Motion, target: Pair | None) -> Plan:
        return Plan(iterate, target or self.within_range(iterate.x[-1]), Origin.OPTIMISED)

    def sway_free(self, time: float, x: Array, goal: Goal) -> Iterator[Plan]:
        """Lift, travel and lower one after the other, if there is a way to the target."""
        assert goal.target is not None
        try:
            motion = self.guess(x, goal, overlap=False).exact(time)
        except RefusedError:
            return
        yield Plan(self._tracker.follow(motion, x, goal.steering), goal.target, Origin.GUESS)

    def braking(self, time: float, x: Array, goal: Goal) -> Plan:
        """Stop both drives, and leave the sway to the regulator."""
        speeds, end, motion = x[AXIS_VEL], x.copy(), None
        duration = float((np.abs(speeds) / goal.limits.max_acc).max())
        if duration > 1e-3:
            end[AXIS_POS], end[AXIS_VEL] = x[AXIS_POS] + speeds * duration / 2, 0.0
            times, u = np.array([time, time + duration]), -speeds[None] / duration
            motion = self._tracker.follow(Motion(times, np.array([x, end]), u), x, goal.steering)
        return Plan(motion, self.within_range(end), Origin.BRAKE, serves_goal=False)

    def escapes(self, time: float, x: Array, goal: Goal) -> Iterator[Plan]:
        """For when braking is not enough, since the regulator takes the cart after the load."""
        for shortest_rope in (math.inf, goal.lowest[ROPE]):
            escape = Escape(x, goal.steering, self._scene.pendulum, _PAUSE, shortest_rope)
            motion = self._tracker.follow(escape.exact(time), x, goal.steering)
            yield Plan(motion, self.within_range(motion.x[-1]), Origin.BRAKE, serves_goal=False)

    def standing(self, time: float, x: Array, place: Pair, goal: Goal) -> Plan:
        """Take the setpoints, which are near zero, to exactly zero."""
        start, u = x.copy(), np.zeros((2, AXIS_COUNT))
        # A larger surplus is a miscount, and is left to a release.
        start[AXIS_VEL] = np.where(
            np.abs(self.surplus) < REST_VEL / 4, x[AXIS_VEL] + self.surplus, 0.0
        )
        u[0] = -start[AXIS_VEL] / self._period
        u[np.abs(u) < 1e-9] = 0.0
        u = np.clip(u, -goal.steering.max_acc, goal.steering.max_acc)
        times = np.array([0.0, self._period, max(_STAND_TIME, _STAND_PERIODS * self._period)])
        return Plan(Motion(time + times, np.array([start, x, x]), u), place, Origin.STAND)

    def suits_a_nudge(self, x: Array, place: Pair, regulating: bool) -> bool:
        """The regulator is gentler, so it goes on for as long as the drives will heed it."""
        ignored = max(self.bands) / self._scene.pendulum.rate(-place[1]) / self.rest.distance
        most = max(_NUDGE_BANDS * ignored, 0.0 if regulating else _NUDGE_BOUNDS)
        return self.rest.unsettled(x, place) <= most

    def nudge(self, time: float, x: Array, place: Pair, goal: Goal) -> Plan:
        motion = Nudge(x, place, goal.limits, self._scene.pendulum, self.bands).exact(time)
        return Plan(self._tracker.follow(motion, x, goal.steering), place, Origin.NUDGE)

    def continued(
        self, plan: Plan, motion: Motion | None, time: float, x: Array, goal: Goal
    ) -> Plan:
        """`plan`, along what is left of `motion`."""
        rest = None if motion is None else motion.after(time)
        followed = None if rest is None else self._tracker.follow(rest, x, goal.steering)
        return replace(plan, motion=followed)

    def completed(self, plan: Plan, time: float, x: Array, goal: Goal) -> Motion:
        """The plan all the way to rest."""
        motion = plan.motion
        if motion is None:
            return self._regulator.settle(time, x, plan.place, goal.limits)
        if (
            plan.origin is Origin.STAND
            or self.rest.unsettled(motion.x[-1], plan.place) <= STANDS_WITHIN
        ):
            return motion
        end_time, end = float(motion.t[-1]), motion.x[-1]
        return motion.then(self._regulator.settle(end_time, end, plan.place, goal.limits))

    def within_range(self, x: Array) -> Pair:
        """The place under the cart, or the nearest one that is within the crane's ranges."""
        scene = self._scene
        cart, rope = np.minimum(np.maximum(x[AXIS_POS], scene.lowest), scene.highest).tolist()
        return cart, -rope

    def nudge_place(self, x: Array, goal: Goal) -> Pair | None:
        """The place to hold, if the crane is so close to it that there is no move to plan."""
        here = under_cart(x)
        if not self.is_calm(x):
            return None
        if goal.target is not None:
            is_there = math.dist(here, goal.target) <= min(_NUDGE_ROPES * x[ROPE], _LONGEST_NUDGE)
            return goal.target if is_there else None
        legal = (
            self.within_range(x) == here
            and self._scene.room(self._scene.pendulum.load_at(here)) > -1e-9
        )
        return here if legal else None

    def is_on_its_way_out(self, x: Array, goal: Goal) -> bool:
        """In a narrow gap, the arrival bounds round the way out's end reach into a margin."""
        if not (goal.is_way_out and goal.target):
            return False
        return self._scene.is_clear(goal.target) and not self._scene.is_clear(under_cart(x))

    def is_calm(self, x: Array) -> bool:
        slow = np.abs(x[AXIS_VEL]) < 0.05 * self._scene.max_vel
        return self._scene.pendulum.amplitude(x) < 0.01 and bool(slow.all())
