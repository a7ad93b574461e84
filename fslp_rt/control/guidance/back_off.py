"""How much of each limit a plan leaves to feedback."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fslp_rt.config import Config
from fslp_rt.config.control import CraneConfig
from fslp_rt.config.schema import Pair
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.limits import Limits
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.machine.planar import ANGLE, AXIS_COUNT, CART, ROPE, STATE_SIZE
from fslp_rt.planning.goal import Goal
from fslp_rt.planning.sweep import PESSIMISM
from fslp_rt.values import Array

# BackOff for each standard deviation of the load's measured position.
_CLEARANCE_PER_NOISE, _SPEED_PER_NOISE = 2.0, 1.0
# BackOff for what is not known exactly of flawed drives, and for a slow link: a share of how far
# the hoist goes while they are late, and of the sway that a gain's error would leave.
_CLEARANCE_PER_LATENESS, _CLEARANCE_PER_GAIN = 0.3, 0.2
# The most that all these may claim.
_MOST_RADII, _MOST_SHARE = 0.5, 0.1
# Leaves room for the solver's tolerance when the configured share is zero.
_LEAST_SHARE = 2e-4
# The share of its length that a move keeps from a range's end, if it starts there.
_OF_A_SHORT_MOVE = 0.02
_SHRINKS_AT, _GROWS_AT = 0.5, 1.3


@dataclass(frozen=True, slots=True)
class BackOff:
    share: float
    """Of the speeds, the accelerations and the angle."""
    distance: float
    """From obstacles, and from the ends of the cart's and the rope's range."""

    gust_room: float = 0.0
    """From obstacles, on top of that."""

    @classmethod
    def configured(cls, config: Config) -> "BackOff":
        """For the configured move, on a crane without noise or flaws."""
        return cls.needed(
            config,
            config.crane,
            -config.move.start[1],
            config.move.target,
            np.zeros(STATE_SIZE),
            PlantParameters.ideal(AXIS_COUNT),
            0.0,
        )

    @classmethod
    def needed(
        cls,
        config: Config,
        crane: CraneConfig,
        rope: float,
        target: Pair | None,
        noise: Array,
        flaws: PlantParameters,
        commitment: float,
    ) -> "BackOff":
        """The configured back-off, plus a part for the `noise` that is seen (as variances), for
        the `flaws`, and for the `commitment` by which a slow link puts feedback off."""
        settings = config.controller
        # A gust swings the load furthest on the longest rope of the move.
        deepest = rope if target is None else max(rope, -target[1])
        spread = settings.noise_reserve * math.sqrt(
            noise.item(CART) + noise.item(ROPE) + rope**2 * noise.item(ANGLE)
        )
        distance, speed = (
            _CLEARANCE_PER_NOISE * spread,
            _SPEED_PER_NOISE * spread * swing_rate(rope),
        )
        share = min(speed / crane.max_cart_vel, _MOST_SHARE)
        late = (flaws.lateness + commitment) * crane.max_rope_vel
        wrong = max(abs(gain - 1) for gain in flaws.gains) * crane.max_cart_vel / swing_rate(rope)
        distance += settings.noise_reserve * (
            _CLEARANCE_PER_LATENESS * late + _CLEARANCE_PER_GAIN * wrong
        )
        radii = PESSIMISM + min(distance / crane.load_radius, _MOST_RADII)
        return cls(
            max(settings.limit_reserve + share, _LEAST_SHARE),
            settings.clearance_reserve + radii * crane.load_radius,
            settings.max_gust * deepest / swing_rate(deepest),
        )

    def grown_by(self, load_radius: float) -> "BackOff":
        """For a load that has grown by that much."""
        return replace(self, distance=self.distance + PESSIMISM * max(load_radius, 0.0))

    def is_covered_by(self, kept: "BackOff") -> bool:
        """A back-off is `kept` while it is near enough to this, so that noise changes no plan."""
        return (
            _SHRINKS_AT * kept.share <= self.share <= _GROWS_AT * kept.share
            and _SHRINKS_AT * kept.distance <= self.distance <= _GROWS_AT * kept.distance
            and _SHRINKS_AT * kept.gust_room <= self.gust_room <= 1.01 * kept.gust_room
        )

    def goal(
        self,
        scene: Scene,
        drives: Limits,
        target: Pair | None,
        ends: Sequence[Pair],
        speed_share: float,
    ) -> Goal:
        """`drives` is all that they can do. The move's `ends` may lie within the back-off."""
        wanted = self.distance + self.gust_room
        inset = np.minimum(self.distance, (scene.highest - scene.lowest) / 4)
        lowest, highest = scene.lowest + inset, scene.highest - inset
        if target is not None:
            end = target[0], -target[1]
            lowest, highest = np.minimum(lowest, end), np.maximum(highest, end)
        if len(ends) == 2:
            # To cancel its sway, a short move takes the cart back almost to where it started.
            start, spare = np.array([ends[0][0], -ends[0][1]]), _OF_A_SHORT_MOVE * math.dist(*ends)
            lowest = np.minimum(lowest, np.maximum(start, scene.lowest + spare))
            highest = np.maximum(highest, np.minimum(start, scene.highest - spare))
        rooms = [(place[0], scene.room(place)) for place in ends]
        return Goal(
            target=target,
            limits=Limits(
                speed_share * (1 - self.share) * drives.max_vel, (1 - self.share) * drives.max_acc
            ),
            steering=Limits(
                (1 - self.share / 2) * drives.max_vel, (1 - _LEAST_SHARE) * drives.max_acc
            ),
            lowest=lowest,
            highest=highest,
            max_angle=(1 - self.share) * scene.crane.max_angle,
            clearance=self.distance,
            gust_room=self.gust_room,
            tight_places=tuple((x, max(room, 0)) for x, room in rooms if -1e-6 < room < wanted),
            speed_share=speed_share,
        )
