"""How a move is to be made. A command, `[move]` and the simulator's script share these keys."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from fslp_rt.config.convert import convert_key
from fslp_rt.config.kinds import Kind
from fslp_rt.config.schema import ConfigError, Point, key, required

MOST_WAYPOINTS = 32


@dataclass(frozen=True)
class Waypoint:
    point: Point = required(at_least=-1e4, at_most=1e4, unit="m")
    within: float | None = key(None, above=0.0, at_most=1e4, unit="m")
    """How near the load must come. None stands for `load_radius`."""


@dataclass(frozen=True, kw_only=True)
class MoveOptions:
    lift: float = key(0.0, at_least=0.0, at_most=1e4, unit="m")
    """The first so many metres are straight up."""
    land: float = key(0.0, at_least=0.0, at_most=1e4, unit="m")
    """The last so many metres are straight down."""
    creep: float | None = key(None, at_least=0.01, at_most=1.0, unit="share")
    """The share of the hoist's speed for both. None stands for `move.creep`."""
    via: tuple[Waypoint, ...] = key(())
    wait_clear: float = key(0.0, at_least=0.0, at_most=1e6)
    """For so many seconds in all, a blocked target is waited for."""

    def __post_init__(self) -> None:
        if len(self.via) > MOST_WAYPOINTS:
            raise ConfigError(f"via has {len(self.via)} points; at most {MOST_WAYPOINTS} may come")

    @property
    def options(self) -> "MoveOptions":
        """Without what a section of the config adds to them."""
        return MoveOptions(**{name: getattr(self, name) for name in OPTION_KEYS})

    @property
    def shape_the_path(self) -> bool:
        return bool(self.lift or self.land or self.via)


OPTION_KEYS = tuple(entry.name for entry in fields(MoveOptions))
PLAIN_MOVE = MoveOptions()


def read_options(given: Mapping[str, Any], kind: Kind) -> MoveOptions:
    """From plain values, by the config's own rules. One bad value is a ConfigError."""
    names = [name for name in OPTION_KEYS if given.get(name) is not None]
    return MoveOptions(**{n: convert_key(MoveOptions, n, given[n], n, kind) for n in names})


def as_waypoints(via: Any) -> Any:
    """A bare point stands for one with the default `within`."""
    if not isinstance(via, list):
        return via
    return [{"point": each} if isinstance(each, list) else each for each in via]


def option_fields(options: MoveOptions) -> dict[str, Any]:
    """The inverse of `read_options`. What is not set is left out: a recording has no nil."""
    via = [
        {"point": list(each.point)} | ({"within": each.within} if each.within else {})
        for each in options.via
    ]
    values = {name: getattr(options, name) for name in OPTION_KEYS} | {"via": via}
    return {name: value for name, value in values.items() if value}
