"""The command `limits`, which narrows ranges and speed limits of `[crane]` until further notice."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fslp_rt.config.axis_keys import TEMPLATE, AxisKeys
from fslp_rt.config.control import CraneConfig
from fslp_rt.config.convert import convert_key, to_plain
from fslp_rt.config.schema import ConfigError, Pair, key, keys_of
from fslp_rt.kinematics.own import AXIS_NAME

Narrowed = dict[str, Any]
"""The values in force, by their keys, where those are not the config's."""


@dataclass(frozen=True, kw_only=True)
class LimitsChange(AxisKeys):
    """What is None stays as it is."""

    cart_range: Pair | None = key(None, at_least=-1e4, at_most=1e4, rising=True, unit="m")
    gantry_range: Pair | None = key(None, at_least=-1e4, at_most=1e4, rising=True, unit="m")
    rope_range: Pair | None = key(None, at_least=1e-3, at_most=1e4, rising=True, unit="m")
    max_cart_vel: float | None = key(None, at_least=1e-3, at_most=100.0)
    max_gantry_vel: float | None = key(None, at_least=1e-3, at_most=100.0)
    max_rope_vel: float | None = key(None, at_least=1e-3, at_most=100.0)
    restore: tuple[str, ...] = key(())
    """The keys that go back to the config's values."""

    def applied_to(self, narrowed: Narrowed, crane: CraneConfig) -> Narrowed:
        """Raises ConfigError if it would widen a limit of the `crane`, or names none."""
        given, own = limit_fields(self), configured_limits(crane)
        for name in (*given.pop("restore", ()), *given):
            if name not in own:
                known = ", ".join(own)
                raise ConfigError(f"{name[:40]!r} is no limit of this crane; it has {known}")
            if name in self.restore and name in given:
                raise ConfigError(f"{name} is both narrowed and restored")
        for name, value in given.items():
            most = own[name]
            is_range = isinstance(value, list)
            if value[0] < most[0] or value[1] > most[1] if is_range else value > most:
                raise ConfigError(f"{name} must be within crane.{name}, {most}, not {value}")
        changed = narrowed | given
        return {k: v for k, v in changed.items() if k not in self.restore and v != own[k]}


KEYS = tuple(entry.name for entry in keys_of(LimitsChange))
_OF_ANY_AXIS = re.compile(f"({AXIS_NAME.pattern})_range|max_({AXIS_NAME.pattern})_vel")


def other_keys(names: Iterable[object]) -> list[str]:
    """Those that would limit an axis with no fields here. `applied_to` knows if there is one."""
    return [n for n in names if isinstance(n, str) and n not in KEYS and _OF_ANY_AXIS.fullmatch(n)]


def configured_limits(crane: CraneConfig) -> Narrowed:
    """Those that can be narrowed."""
    ranges = {f"{name}_range": list(axis.range) for name, axis in crane.axes.items()}
    return ranges | {f"max_{name}_vel": axis.max_vel for name, axis in crane.axes.items()}


def read_limits(given: Mapping[str, Any]) -> LimitsChange:
    """From plain values, by the config's own rules. One bad value is a ConfigError."""
    values, others = {}, []
    for name in (name for name in (*KEYS, *other_keys(given)) if given.get(name) is not None):
        if name in KEYS:
            values[name] = convert_key(LimitsChange, name, given[name], name)
        else:
            like = f"{TEMPLATE}_range" if name.endswith("_range") else f"max_{TEMPLATE}_vel"
            others.append((name, convert_key(LimitsChange, like, given[name], name)))
    return LimitsChange(**values, others=tuple(others))


def limit_fields(change: LimitsChange) -> dict[str, Any]:
    """The inverse of `read_limits`."""
    names = (*KEYS, *dict(change.others))
    return {name: to_plain(value) for name in names if (value := change.get(name))}
