"""How much of each limit a plan leaves to feedback."""

import math
from dataclasses import dataclass, replace

from fslp_rt.config.control import ControllerConfig
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Point
from fslp_rt.machine.limits import LEAST_SHARE
from fslp_rt.machine.pendulum import swing_rate
from fslp_rt.planning.sweep import PESSIMISM
from fslp_rt.values import Array

# Back-off for each standard deviation of the load's measured position.
_CLEARANCE_PER_NOISE, _SPEED_PER_NOISE = 2.0, 1.0
# Back-off for what is not known exactly of flawed drives, and for a slow link: a share of how far
# the hoist goes while they are late, and of the sway that a gain's error would leave.
_CLEARANCE_PER_LATENESS, _CLEARANCE_PER_GAIN = 0.3, 0.2
# The most that all these may claim.
_MOST_RADII, _MOST_SHARE = 0.5, 0.1
_SHRINKS_AT, _GROWS_AT = 0.5, 1.3


@dataclass(frozen=True, slots=True)
class BackOff:
    share: float
    """Of the speeds, the accelerations and the angle."""
    distance: float
    """From obstacles, and from the ends of the axes' ranges."""
    gust_room: float = 0.0
    """From obstacles, on top of that."""

    @classmethod
    def needed(
        cls,
        settings: ControllerConfig,
        scene: Scene,
        x: Array,
        target: Point | None,
        noise: Array,
        parameters: PlantParameters,
        commitment: float,
    ) -> "BackOff":
        """The configured reserves, plus a part for the `noise` that is seen (as variances), for
        flawed drives, and for the `commitment` by which a slow link puts feedback off."""
        layout, metres, rope = scene.layout, scene.metres(x), x.item(scene.layout.rope)
        rate, top = swing_rate(rope), (scene.max_vel * metres).tolist()
        arms = [*metres.tolist(), *[rope] * layout.sway_count]
        variance = sum(arm**2 * each for arm, each in zip(arms, noise.tolist(), strict=False))
        spread = settings.noise_reserve * math.sqrt(variance)
        share = min(_SPEED_PER_NOISE * spread * rate / min(top[:-1]), _MOST_SHARE)
        late = (parameters.lateness + commitment) * top[-1]
        wrong = max(abs(gain - 1) for gain in parameters.gains) * max(top[:-1]) / rate
        flawed = _CLEARANCE_PER_LATENESS * late + _CLEARANCE_PER_GAIN * wrong
        distance = _CLEARANCE_PER_NOISE * spread + settings.noise_reserve * flawed
        radii = PESSIMISM + min(distance / scene.load_radius, _MOST_RADII)
        # A gust swings the load furthest on the longest rope of the move.
        deepest = rope if target is None else max(rope, scene.machine.axes_over(target)[-1])
        return cls(
            max(settings.limit_reserve + share, LEAST_SHARE),
            settings.clearance_reserve + radii * scene.load_radius,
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
