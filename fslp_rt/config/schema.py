"""How a config key declares its default and what it allows."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")
Pair = tuple[float, float]


class ConfigError(ValueError):
    """A config that cannot be used; the message names the key and what is allowed."""


@dataclass(frozen=True)
class Rule:
    """Limits on a key's number, or on each of its numbers."""

    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    rising: bool = False
    """The key is a [low, high] pair."""
    live: bool = False
    """A running controller accepts a new value without a restart."""


def key(default: T, **rule: Any) -> T:
    """Declare a dataclass field whose value the loader checks against `Rule(**rule)`."""
    return field(default=default, metadata={"rule": Rule(**rule)})
