"""The candidates for a trajectory. Each is made in one of five ways: by the optimiser, by shifting
the last plan, by the regulator, as a profile that cancels the sway, or as a ramp."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.control.guidance.initial_condition import InitialCondition
from fslp_rt.control.guidance.landings import Landings
from fslp_rt.control.guidance.regulator import Regulator
from fslp_rt.control.guidance.settler import STANDS_WITHIN
from fslp_rt.geometry.scene import Scene
from fslp_rt.geometry.shapes import Way
from fslp_rt.kinematics.interface import Place
from fslp_rt.machine.motion import Motion
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.guess import Guess, Route
from fslp_rt.planning.nudge import Nudge
from fslp_rt.planning.optimiser import Iterate, Progress
from fslp_rt.planning.profile import Profile
from fslp_rt.planning.tracking import Tracker
from fslp_rt.values import Array, RefusedError

# With less than this many radians of swing to go, a little sway takes a long time to remove, so
# re-solving would push the arrival back for ever. The plan is then followed as it is.
_FINISH_PHASE = 1.8
# From near rest, a move within both of these needs no solve: in ropes, and in metres.
_NUDGE_ROPES, _LONGEST_NUDGE = 0.005, 0.008
# A nudge corrects up to this many times the arrival bounds, or the sway that peaks at this many
# times a dead band.
_NUDGE_BOUNDS, _NUDGE_BANDS = 3.0, 2.5
# Radians of swing for which the crane stands in an escape.
_PAUSE = 2.5
# A standing trajectory lasts this long, and at least these periods.
_STAND_TIME, _STAND_PERIODS = 0.25, 4


class Source(enum.Enum):
    """The values are the names on the wire."""

    OPTIMISED = "optimised"
    GUESS = "guess"
    REGULATOR = "regulator"
    NUDGE = "nudge"
    STAND = "stand"
    BRAKE = "brake"
    JOG = "jog"
    LAND = "land"


@dataclass(frozen=True, slots=True)
class Plan:
    """A motion, if any is left, and then the regulator at `place`."""

    motion: Motion | None
    place: Place
    source: Source
    serves_goal: bool = True
    iterate: Iterate | None = None
    """That the motion has just been taken from."""

    @property
    def is_there(self) -> bool:
        """The move is over, though the load may not have settled yet."""
        return self.motion is None or self.source in (Source.NUDGE, Source.STAND, Source.LAND)


class Plans:
    """Makes plans from an initial condition. None of them is checked yet."""

    def __init__(self, scene: Scene, tracker: Tracker, regulator: Regulator, period: float) -> None:
        self.scene, self._tracker, self._regulator, self._period = scene, tracker, regulator, period
        self.landings = Landings(scene, tracker, regulator)

    def guess(self, x: Array, goal: Goal, route: Route) -> Guess:
        pad = goal.pad(self.scene.load_radius)
        return Guess(self.scene.upright(), x, goal.target, goal.limits, pad, route)

    def optimised(self, iterate: Iterate, goal: Goal) -> Plan:
        source = Source.GUESS if iterate.progress is Progress.GUESSED else Source.OPTIMISED
        place = goal.target or self._within_range(iterate.motion.x[-1])
        motion = iterate.lift.then(iterate.motion) if iterate.lift else iterate.motion
        return Plan(motion, place, source, iterate=iterate)

    def is_lifting(self, x: Array, goal: Goal) -> bool:
        lift, rope = goal.lift, x.item(self.scene.layout.rope)
        return lift is not None and rope > lift.rope + lift.speed * self._period

    def lift(self, at: InitialCondition, goal: Goal) -> Motion | None:
        """What is left of it. It ends at its speed, for the rest of the move to go on from."""
        if goal.lift is None or not self.is_lifting(at.x, goal):
            return None
        profile = Profile(self.scene, at.x, goal.limits)
        profile.creep(*goal.lift, stops=False)
        return self._followed(profile, at, goal)

    def shifted(self, plan: Plan, motion: Motion | None, at: InitialCondition, goal: Goal) -> Plan:
        """`plan`, along what is left of `motion`."""
        rest = None if motion is None else motion.after(at.time)
        followed = None if rest is None else self._tracker.follow(rest, at.x, goal.steering)
        return replace(plan, motion=followed, iterate=None)

    def completed(self, plan: Plan, time: float, x: Array, goal: Goal) -> Motion:
        """The plan all the way to rest."""
        motion = plan.motion
        if goal.land and plan.serves_goal and plan.source not in (Source.STAND, Source.LAND):
            return self.landings.after(motion, time, x, goal)
        if motion is None:
            return self._regulator.settle(time, x, plan.place, goal.limits)
        end_time, end = motion.t.item(-1), motion.x[-1]
        is_final = plan.source in (Source.STAND, Source.LAND)
        if is_final or self.scene.rest.may_end(end, plan.place, STANDS_WITHIN):
            return motion
        return motion.then(self._regulator.settle(end_time, end, plan.place, goal.limits))

    def sway_free(self, at: InitialCondition, goal: Goal, way: Way) -> Iterator[Plan]:
        """Lift, travel and lower one after the other, if that `way` leads to the target."""
        assert goal.target is not None
        at = at.after(self.lift(at, goal))
        try:
            guess = self.guess(at.x, goal, Route(way, overlaps=False))
        except RefusedError:
            return
        motion = self._followed(guess, at, goal)
        yield Plan(at.lift.then(motion) if at.lift else motion, goal.target, Source.GUESS)

    def nudge(self, at: InitialCondition, place: Place, goal: Goal) -> Plan:
        nudge = Nudge(self.scene, at.x, place, goal.limits, at.bands, hurries=not goal.drifts)
        return Plan(self._followed(nudge, at, goal), place, Source.NUDGE)

    def braking(self, at: InitialCondition, goal: Goal) -> Plan:
        """Stop the drives, and leave the sway to the regulator."""
        return self._braked(Profile(self.scene, at.x, goal.limits), at, goal)

    def escapes(self, at: InitialCondition, goal: Goal) -> Iterator[Plan]:
        """For when braking is not enough, since the regulator takes the crane after the load: stand
        while the load swings back, and then the same while lifting."""
        for speed in (0.0, goal.steering.max_vel.item(-1)):
            ramp = Profile(self.scene, at.x, goal.steering)
            rope = ramp.braked.item(-1)
            waited = ramp.braked_at[:-1].max() + _PAUSE / self.scene.pendulum.rate(rope)
            ramp.duration = max(ramp.duration, waited)
            ramp.hoist(0.0, rope, min(max(goal.lowest.item(-1), rope - speed * waited), rope))
            yield self._braked(ramp, at, goal)

    def standing(self, at: InitialCondition, place: Place, goal: Goal) -> Plan:
        """Take the setpoints, which are near zero, to exactly zero."""
        speeds, max_acc, period = at.first_speeds, goal.steering.max_acc, self._period
        x, u = np.array([at.x] * 3), np.zeros((2, len(speeds)))
        x[0, self.scene.layout.axis_vel] = speeds
        u[0] = np.clip(-speeds / period, -max_acc, max_acc) * (np.abs(speeds) > 1e-9 * period)
        times = np.array([0.0, period, max(_STAND_TIME, _STAND_PERIODS * period)])
        return Plan(Motion(at.time + times, x, u), place, Source.STAND)

    def is_ending(self, motion: Motion, time: float) -> bool:
        rate = self.scene.pendulum.rate(motion.x.item(-1, self.scene.layout.rope))
        return (motion.t.item(-1) - time) * rate < _FINISH_PHASE

    def is_calm(self, x: Array) -> bool:
        slow = np.abs(x[self.scene.layout.axis_vel]) < 0.05 * self.scene.max_vel
        return self.scene.pendulum.amplitude(x) < 0.01 and bool(slow.all())

    def suits_a_nudge(self, at: InitialCondition, place: Place, regulating: bool) -> bool:
        """The regulator is gentler, so it goes on for as long as the drives will heed it."""
        scene, x = self.scene, at.x
        ignored = max(at.bands * scene.metres(x)) / scene.pendulum.rate(place[-1])
        most = max(_NUDGE_BANDS * ignored / scene.rest.distance, 0 if regulating else _NUDGE_BOUNDS)
        return bool(scene.rest.unsettled(x, place) <= most)

    def nudge_place(self, at: InitialCondition, goal: Goal) -> Place | None:
        """The place to hold, if the crane is so close to it that there is no move to plan."""
        scene, x, here = self.scene, at.x, self.scene.place_of(at.x)
        if not self.is_calm(x) or self.is_lifting(x, goal):
            return None
        if goal.target is not None:
            reach = max(min(_NUDGE_ROPES * here[-1], _LONGEST_NUDGE), at.resolution)
            return goal.target if scene.apart(here, goal.target) <= reach else None
        return here if self._within_range(x) == here and scene.is_clear(here, 1e-9) else None

    def _followed(self, profile: Profile, at: InitialCondition, goal: Goal) -> Motion:
        return self._tracker.follow(profile.exact(at.time), at.x, goal.steering)

    def _braked(self, ramp: Profile, at: InitialCondition, goal: Goal) -> Plan:
        motion = self._followed(ramp, at, goal)
        return Plan(motion, self._within_range(motion.x[-1]), Source.BRAKE, serves_goal=False)

    def _within_range(self, x: Array) -> Place:
        """The place of `x`, or the nearest one that is within the crane's ranges."""
        scene = self.scene
        place = np.minimum(np.maximum(x[scene.layout.axis_pos], scene.lowest), scene.highest)
        return tuple(place.tolist())
