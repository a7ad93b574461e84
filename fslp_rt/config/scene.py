"""The part of a config that changes from lift to lift: obstacles, load and rigging."""

import functools
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from fslp_rt.config.checks import check_obstacle_count, check_rope_offset, clean_vertices
from fslp_rt.config.control import CraneConfig, EstimatorConfig, ObstacleConfig
from fslp_rt.config.convert import convert_key
from fslp_rt.config.kinds import GANTRY, KINDS, PLANAR, Kind, kind_of_point
from fslp_rt.config.root import Config
from fslp_rt.config.schema import ConfigError, Point

_RIGGING = {
    "load_radius": CraneConfig,
    "load_size": CraneConfig,
    "load_drop": CraneConfig,
    "rope_offset": EstimatorConfig,
}
"""The section whose rule each key follows."""
KEYS = ("obstacles", *_RIGGING)


@dataclass(frozen=True)
class SceneChange:
    """What is None stays as it is."""

    obstacles: tuple[ObstacleConfig, ...] | None = None
    load_radius: float | None = None
    load_size: Point | None = None
    """All zero for a load that is no box."""
    load_drop: float | None = None
    rope_offset: float | None = None

    @classmethod
    def read(cls, fields: Mapping[str, Any], kind: Kind | None = None) -> "SceneChange":
        """From plain values, by the config's own rules. One bad value is a ConfigError.

        Without a `kind`, the first point shows it.
        """
        outlines = fields.get("obstacles")
        if not isinstance(outlines, list | tuple | None):
            raise ConfigError(
                f"obstacles must be a list of vertex lists, not {reprlib.repr(outlines)}"
            )
        first = outlines[0] if outlines else [fields.get("load_size")]
        kind = kind or kind_of_point(first[0] if isinstance(first, list | tuple) and first else ())
        rigging = {
            name: convert_key(section, name, fields[name], name, kind)
            for name, section in _RIGGING.items()
            if fields.get(name) is not None
        }
        if outlines is None:
            return cls(None, **rigging)
        check_obstacle_count(len(outlines), kind)
        return cls(tuple(_obstacle(each, k, kind) for k, each in enumerate(outlines)), **rigging)

    @classmethod
    def of(cls, config: Config) -> "SceneChange":
        """Its whole scene."""
        crane, offset = config.crane, config.estimator.rope_offset
        return cls(config.obstacles, crane.load_radius, crane.load_sides, crane.load_drop, offset)

    @classmethod
    def between(cls, old: Config, new: Config) -> "SceneChange":
        return cls.of(new).beyond(cls.of(old))

    @classmethod
    def published(cls, config: Mapping[str, Any]) -> "SceneChange":
        """The whole scene of a `config` message, as far as its controller knows of one."""
        crane, outlines = config["crane"], [each["vertices"] for each in config["obstacles"]]
        no_box = [0.0] * KINDS.get(crane.get("kind", PLANAR.name), GANTRY).dimensions
        given = {"obstacles": outlines, "load_size": crane.get("load_size") or no_box}
        return cls.read({**crane, **config.get("estimator", {}), **given})

    def beyond(self, other: "SceneChange") -> "SceneChange":
        """Without what the `other` has too."""
        return replace(
            self,
            **{name: None for name, each in vars(other).items() if each == getattr(self, name)},
        )

    def over(self, other: "SceneChange") -> "SceneChange":
        """The `other`, and then this."""
        return replace(
            other, **{name: each for name, each in vars(self).items() if each is not None}
        )

    def fields(self) -> dict[str, Any]:
        """The inverse of `read`."""
        outlines = None if self.obstacles is None else [each.vertices for each in self.obstacles]
        values = vars(self) | {"obstacles": outlines}
        return {name: value for name, value in values.items() if value is not None}

    def applied_to(self, config: Config) -> Config:
        """Raises ConfigError if its `rope_offset` leaves no pendulum."""
        whole = vars(self.over(self.of(config)))
        if self.rope_offset is not None:
            check_rope_offset(self.rope_offset, config.crane, "rope_offset")
        crane = replace(
            config.crane,
            load_radius=whole["load_radius"],
            load_size=whole["load_size"] if any(whole["load_size"]) else None,
            load_drop=whole["load_drop"],
        )
        estimator = replace(config.estimator, rope_offset=whole["rope_offset"])
        return replace(config, crane=crane, obstacles=whole["obstacles"], estimator=estimator)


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
