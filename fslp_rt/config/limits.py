"""The command `limits`, which narrows ranges and speed limits of `[crane]` until further notice."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from fslp_rt.config.control import CraneConfig
from fslp_rt.config.convert import convert_key, to_plain
from fslp_rt.config.schema import ConfigError, Pair, key

Narrowed = dict[str, Any]
"""The values in force, by their keys, where those are not the config's."""


@dataclass(frozen=True, kw_only=True)
class LimitsChange:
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


KEYS = tuple(entry.name for entry in fields(LimitsChange))


def configured_limits(crane: CraneConfig) -> Narrowed:
    """Those that can be narrowed."""
    values = {name: getattr(crane, name, None) for name in KEYS}
    return {name: to_plain(value) for name, value in values.items() if value is not None}


def read_limits(given: Mapping[str, Any]) -> LimitsChange:
    """From plain values, by the config's own rules. One bad value is a ConfigError."""
    names = [name for name in KEYS if given.get(name) is not None]
    return LimitsChange(**{n: convert_key(LimitsChange, n, given[n], n) for n in names})


def limit_fields(change: LimitsChange) -> dict[str, Any]:
    """The inverse of `read_limits`."""
    return {name: to_plain(value) for name in KEYS if (value := getattr(change, name))}
