"""The part of a config that changes from lift to lift: the obstacles and the load's radius."""

import functools
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from fslp_rt.config.checks import check_obstacle_count, clean_vertices
from fslp_rt.config.control import CraneConfig, ObstacleConfig
from fslp_rt.config.convert import convert_key
from fslp_rt.config.kinds import GANTRY, Kind, kind_of_point
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError

KEYS = ("obstacles", "load_radius")


@dataclass(frozen=True)
class SceneChange:
    """What is None stays as it is."""

    obstacles: tuple[ObstacleConfig, ...] | None = None
    load_radius: float | None = None

    @classmethod
    def read(cls, fields: Mapping[str, Any], kind: Kind | None = None) -> "SceneChange":
        """From plain values, by the config's own rules. One bad value is a ConfigError.

        Without a `kind`, the first vertex shows it.
        """
        outlines, radius = (fields.get(name) for name in KEYS)
        if radius is not None:
            radius = convert_key(CraneConfig, "load_radius", radius, "load_radius")
        if outlines is None:
            return cls(None, radius)
        if not isinstance(outlines, list | tuple):
            raise ConfigError(
                f"obstacles must be a list of vertex lists, not {reprlib.repr(outlines)}"
            )
        first = outlines[0] if outlines else None
        kind = kind or kind_of_point(first[0] if isinstance(first, list | tuple) and first else ())
        check_obstacle_count(len(outlines), kind)
        return cls(tuple(_obstacle(each, k, kind) for k, each in enumerate(outlines)), radius)

    @classmethod
    def between(cls, old: Config, new: Config) -> "SceneChange":
        radii = old.crane.load_radius, new.crane.load_radius
        obstacles = None if new.obstacles == old.obstacles else new.obstacles
        return cls(obstacles, None if radii[1] == radii[0] else radii[1])

    @classmethod
    def published(cls, config: Mapping[str, Any]) -> "SceneChange":
        """The whole scene of a `config` message."""
        outlines = [obstacle["vertices"] for obstacle in config["obstacles"]]
        return cls.read({"obstacles": outlines, "load_radius": config["crane"]["load_radius"]})

    def fields(self) -> dict[str, Any]:
        """The inverse of `read`."""
        outlines = None if self.obstacles is None else [each.vertices for each in self.obstacles]
        values = zip(KEYS, (outlines, self.load_radius), strict=True)
        return {name: value for name, value in values if value is not None}

    def applied_to(self, config: Config) -> Config:
        crane = replace(config.crane, load_radius=self.load_radius or config.crane.load_radius)
        obstacles = config.obstacles if self.obstacles is None else self.obstacles
        return replace(config, crane=crane, obstacles=obstacles)


def _obstacle(outline: Any, index: int, kind: Kind) -> ObstacleConfig:
    name = f"obstacle {index + 1} (obstacles[{index}])"
    if _is_plain(outline, kind):  # A large scene must not cost a period, and the converter is slow.
        vertices = tuple(tuple(map(float, vertex)) for vertex in outline)
    else:
        vertices = convert_key(ObstacleConfig, "vertices", outline, f"obstacles[{index}]", kind)
    return ObstacleConfig(_cleaned(vertices, name, kind))


def _is_plain(outline: Any, kind: Kind) -> bool:
    if type(outline) not in (list, tuple) or not {*map(type, outline)} <= {list, tuple}:
        return False
    numbers = list(chain.from_iterable(outline))
    is_shaped = {*map(len, outline)} == {kind.dimensions} and {*map(type, numbers)} <= {int, float}
    return is_shaped and all(-1e3 < number < 1e3 for number in numbers)


_cleaned = functools.lru_cache(maxsize=2 * GANTRY.most_obstacles)(clean_vertices)
