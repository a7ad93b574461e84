"""How a config key declares its default and what it allows."""

from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

T = TypeVar("T")
Pair = tuple[float, float]
Point = tuple[float, ...]
"""As many numbers as the kind of crane has dimensions. The last is the height."""


class ConfigError(ValueError):
    """A config that cannot be used; the message names the key and what is allowed."""


@dataclass(frozen=True)
class Rule:
    """Limits on a key's number, or on each of its numbers."""

    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    or_a_class: bool = False
    """Besides the choices, the text may be module:Class."""
    rising: bool = False
    """The key is a [low, high] pair."""
    may_be_equal: bool = False
    live: bool = False
    """A running controller accepts a new value without a restart."""
    unit: str = ""
    """Given where another is commonly used in its place: m, rad, ms or share."""

    def admits(self, number: float) -> bool:
        # Written so that NaN fails, and so that a huge integer is never turned into a float.
        return (
            abs(number) < 2**63
            and (self.above is None or number > self.above)
            and (self.at_least is None or number >= self.at_least)
            and (self.at_most is None or number <= self.at_most)
        )

    def limits(self) -> str:
        """In words, for errors and for docs/reference/config.md alike."""
        if self.at_least is not None and self.at_most is not None:
            return f"from {self.at_least:.10g} to {self.at_most:.10g}"
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{word} {at:.10g}" for word, at in bounds.items() if at is not None)


def key(default: T, **rule: Any) -> T:
    """Declare a dataclass field whose value the loader checks against `Rule(**rule)`."""
    return field(default=default, metadata={"rule": Rule(**rule)})


def keys_of(section: Any) -> list[Field[Any]]:
    """The fields of a config dataclass that stand for a key each."""
    return [entry for entry in fields(section) if not entry.metadata.get("is_no_key")]


def required(**rule: Any) -> Any:
    """Like `key`, for one that has no default."""
    return field(metadata={"rule": Rule(**rule)})
