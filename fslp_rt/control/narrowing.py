"""The limits in force, once the command `limits` has narrowed those of the config."""

import numpy as np

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.kinds import in_words
from fslp_rt.config.limits import LimitsChange, Narrowed
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.interface import Place, Point
from fslp_rt.values import RefusedError

# In arrival distances: the room that a crane at or beyond a new end has to settle in.
_ROOM = 2.0


class Narrowing:
    """The scene has these ranges, widened to take in a crane that is still outside them."""

    def __init__(self, scene: Scene, crane: CraneConfig) -> None:
        self._scene, self._crane, self._axes = scene, crane, scene.machine.axes
        self._widest = np.array([axis.range for axis in self._axes]).T
        self.values: Narrowed = {}
        self._ranges = self._widest
        self.top_speeds: tuple[float, ...] | None = None
        self.outside: tuple[str, ...] = ()
        """The keys of the narrowed ranges that the crane is outside."""

    def change(self, change: LimitsChange, place: Place | None) -> bool:
        """Whether anything has changed. Raises ConfigError for what is no narrowing."""
        before, self.values = self.values, change.applied_to(self.values, self._crane)
        get, axes = self.values.get, self._axes
        self._ranges = np.array([get(f"{each.name}_range", each.range) for each in axes]).T
        speeds = tuple(get(f"max_{each.name}_vel", each.max_vel) for each in axes)
        self.top_speeds = None if speeds == tuple(each.max_vel for each in axes) else speeds
        self._scene.set_ranges(*self._ranges)
        if place is not None:
            self.follow(place, stands=True)
        return self.values != before

    def follow(self, place: Place, stands: bool) -> bool:
        """Whether the scene's ranges have changed. They shrink once the crane is well inside, and
        are set round it whenever it `stands` somewhere new."""
        scene, (lowest, highest) = self._scene, self._ranges
        distance = scene.rest.distance / scene.metres(scene.state_at(place))
        is_narrowed = self._ranges != self._widest
        beyond = np.array([lowest - place, place - highest]) / distance
        names = np.compress((is_narrowed & (beyond > 1)).any(axis=0), scene.layout.axes)
        self.outside = tuple(f"{name}_range" for name in names)
        present, sides = np.array([scene.lowest, scene.highest]), np.array([[-1.0], [1.0]])
        wanted = self._ranges + sides * np.maximum(beyond + _ROOM, 0.0) * distance * (beyond > -1)
        wanted = np.where(stands | (beyond < -_ROOM), wanted.clip(*self._widest), present)
        if (np.abs(wanted - present) < distance).all():
            return False
        scene.set_ranges(*wanted)
        return True

    def check(self, points: dict[str, Point]) -> None:
        for name, point in points.items():
            place = self._scene.machine.axes_over(point)
            place = self._scene.machine.turned(place, place, self._ranges.T.tolist())
            for axis, at, (low, high) in zip(self._axes, place, self._ranges.T, strict=True):
                if f"{axis.name}_range" in self.values and not low <= at <= high:
                    raise RefusedError(
                        f"{name} {in_words(point)} is outside {axis.name}_range, which `limits` "
                        f"has narrowed to [{low:g}, {high:g}]"
                    )

    def inside(self, place: Place, pad: float) -> Point:
        """The nearest point that is `pad` inside, and that far above the obstacles there."""
        scene, (lowest, highest) = self._scene, self._ranges
        inset = np.minimum(pad / scene.metres(scene.state_at(place)), (highest - lowest) / 2)
        inside = np.clip(place, lowest + inset, highest - inset)
        ropes = scene.longest_ropes(inside[None], scene.load_radius + pad)
        inside[-1] = max(min(inside[-1], ropes.item() - pad), lowest[-1])
        return scene.point_under(inside.tolist())
