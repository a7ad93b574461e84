"""How much of each limit a plan leaves to feedback."""

import math
from dataclasses import dataclass

import numpy as np

from fslp_rt.config.control import ControllerConfig, CraneConfig
from fslp_rt.config.schema import Pair
from fslp_rt.crane.limits import Limits
from fslp_rt.crane.problem import Goal
from fslp_rt.crane.scene import Scene, swing_rate
from fslp_rt.crane.state import ANGLE, ANGLE_VEL, AXIS_VEL, CART, ROPE
from fslp_rt.crane.sweep import PESSIMISM
from fslp_rt.values import Array

# Reserve for each unit of the estimate's jitter, which adds up over the periods that the load
# needs to respond; and the most that noise may claim.
_CLEARANCE_PER_JITTER, _SPEED_PER_JITTER = 6.0, 5.0
_MOST_RADII, _MOST_SHARE = 0.5, 0.1
# Leaves room for the solver's tolerance when the configured share is zero.
_LEAST_SHARE = 2e-4


@dataclass(frozen=True, slots=True)
class Reserve:
    share: float
    """Of the speeds, the accelerations and the angle."""
    distance: float
    """From obstacles, and from the ends of the cart's and the rope's range."""

    @classmethod
    def needed(
        cls, settings: ControllerConfig, crane: CraneConfig, jitter: Array, rope: float
    ) -> "Reserve":
        """The configured reserve, plus a part for the noise that the estimator sees."""
        squares = jitter.tolist()
        swing = rope**2 * (squares[ANGLE] + squares[ANGLE_VEL] / swing_rate(rope) ** 2)
        spread = math.sqrt(squares[CART] + squares[ROPE] + swing)
        cart_vel, rope_vel = squares[AXIS_VEL]
        distance = settings.noise_reserve * _CLEARANCE_PER_JITTER * spread
        speed = math.sqrt(max(cart_vel / crane.max_cart_vel**2, rope_vel / crane.max_rope_vel**2))
        share = min(settings.noise_reserve * _SPEED_PER_JITTER * speed, _MOST_SHARE)
        radii = PESSIMISM + min(distance / crane.load_radius, _MOST_RADII)
        return cls(
            max(settings.limit_reserve + share, _LEAST_SHARE),
            settings.clearance_reserve + radii * crane.load_radius,
        )

    def is_close_to(self, other: "Reserve") -> bool:
        close_share = math.isclose(self.share, other.share, rel_tol=0.2)
        return close_share and math.isclose(self.distance, other.distance, rel_tol=0.2)

    def goal(self, scene: Scene, target: Pair | None, tight_places: tuple[Pair, ...]) -> Goal:
        """`tight_places` has (x, room) for the start and the target."""
        inset = np.minimum(self.distance, (scene.highest - scene.lowest) / 4)
        lowest, highest = scene.lowest + inset, scene.highest - inset
        if target is not None:
            end = target[0], -target[1]
            lowest, highest = np.minimum(lowest, end), np.maximum(highest, end)
        return Goal(
            target=target,
            limits=Limits((1 - self.share) * scene.max_vel, (1 - self.share) * scene.max_acc),
            lowest=lowest,
            highest=highest,
            max_angle=(1 - self.share) * scene.crane.max_angle,
            clearance=self.distance,
            tight_places=tuple((x, room) for x, room in tight_places if room < self.distance),
        )
