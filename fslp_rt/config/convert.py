"""Builds config dataclasses from plain data, guided by their annotations and rules."""

import difflib
import functools
import math
import re
import reprlib
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from fslp_rt.config import slips
from fslp_rt.config.axis_keys import AxisKeys, templates
from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.config.schema import ConfigError, Point, Rule, keys_of
from fslp_rt.kinematics.own import CLASS_NAME

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Typed:
    """A value from a command line or the environment. Its key's type decides how it is read."""

    text: str

    def __repr__(self) -> str:
        return repr(self.text)

    def read_as(self, kind: Any) -> object:
        text = self.text.strip()
        if kind is str and not text.startswith(('"', "'")):
            return text
        if kind is bool:
            text = text.lower()
        if get_origin(kind) is tuple:
            # Quotes, not brackets, mark a TOML list of text: a CURVE key may begin with a bracket.
            if get_args(kind)[0] is str and text != "[]" and not set(text) & set("\"'"):
                return [part.strip() for part in text.split(",") if part.strip()]
            text = text if text.startswith("[") else f"[{text}]"
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            return float(text) if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text) else text


def build(root: type[T], data: object, crane: Kind = PLANAR) -> T:
    """An instance of the dataclass `root`, or a ConfigError that names the first bad key."""
    return _Converter(root, crane).convert(root, data, Rule(), "")


def convert_key(section: Any, key: str, value: object, name: str, crane: Kind = PLANAR) -> Any:
    """One key's value, which an error calls `name`."""
    return _Converter(section, crane).convert(
        _hints(section)[key], value, _rule(section, key), name
    )


def _rule(section: Any, key: str) -> Rule:
    (rule,) = (entry.metadata["rule"] for entry in fields(section) if entry.name == key)
    return cast(Rule, rule)


def to_plain(value: Any) -> Any:
    """The inverse of `build`: dictionaries, lists and scalars."""
    if isinstance(value, tuple) and value and type(value[0]) is float:
        return list(value)
    if is_dataclass(value):
        return {name: to_plain(each) for name, each in values_of(value).items()}
    if isinstance(value, tuple):
        return [to_plain(item) for item in value]
    return value


def values_of(section: Any) -> dict[str, Any]:
    """By key."""
    values = {entry.name: getattr(section, entry.name) for entry in keys_of(section)}
    return values | dict(section.others) if isinstance(section, AxisKeys) else values


def plain_values(value: Any) -> Any:
    """A caller's own values as a message would carry them: tuples and NumPy's arrays as lists."""
    if isinstance(value, Mapping):
        return {name: plain_values(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def key_names(section: Any, prefix: str = "") -> Iterator[str]:
    """The dotted name of every key under a config dataclass."""
    for name, kind in _hints(section).items():
        inner = get_args(kind)[0] if get_origin(kind) is tuple else kind
        if is_dataclass(inner):
            yield from key_names(inner, f"{prefix}{name}.")
        else:
            yield prefix + name


@functools.cache
def _hints(section: Any) -> dict[str, Any]:
    hints = get_type_hints(section)
    return {entry.name: hints[entry.name] for entry in keys_of(section)}


class _Converter:
    def __init__(self, root: type, crane: Kind) -> None:
        self._root, self._crane = root, crane

    def convert(self, kind: Any, value: object, rule: Rule, name: str) -> Any:
        if get_origin(kind) in (Union, UnionType):
            if value is None or (isinstance(value, Typed) and value.text.lower() in ("", "none")):
                return None
            (kind,) = (option for option in get_args(kind) if option is not NoneType)
        if isinstance(value, Typed):
            value = value.read_as(kind)
        if is_dataclass(kind):
            return self._section(kind, value, name)
        if kind == Point:
            return self._point(value, rule, name)
        if get_origin(kind) is tuple:
            return self._sequence(get_args(kind), value, rule, name)
        if kind is bool:
            if not isinstance(value, bool):
                raise _bad(name, value, "true or false")
            return value
        if kind is str:
            return _text(value, rule, name)
        if kind in (int, float):
            return _number(kind, value, rule, name)
        raise TypeError(f"{name} is declared as {kind}, which a config cannot hold")

    def _section(self, section: Any, table: object, name: str) -> Any:
        if not isinstance(table, Mapping):
            raise _bad(name or "the config", table, "a table of keys")
        prefix = f"{name}." if name else ""
        kinds, others = _hints(section), templates(section, self._crane)
        for given in table:
            if given not in kinds and given not in others:
                raise ConfigError(self._unknown(section, str(given), name, [*kinds, *others]))
        values = self._axis_keys(section, table, prefix) if issubclass(section, AxisKeys) else {}
        for entry in keys_of(section):
            if entry.name in table:
                rule = entry.metadata.get("rule", Rule())
                values[entry.name] = self.convert(
                    kinds[entry.name], table[entry.name], rule, prefix + entry.name
                )
            elif entry.default is MISSING and entry.default_factory is MISSING:
                raise ConfigError(f"{prefix}{entry.name} is missing")
            elif kinds[entry.name] == Point:  # The default is written for the plane.
                x, height = cast(Point, entry.default)
                values[entry.name] = (x, *[0.0] * (self._crane.dimensions - 2), height)
        try:
            return section(**values)
        except ValueError as error:
            raise ConfigError(f"{name}: {error}") from None

    def _axis_keys(self, section: Any, table: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        """The fields of `AxisKeys`."""
        others = []
        for name, (template, axis) in templates(section, self._crane).items():
            rule = _rule(section, template)
            rule = replace(rule, unit=self._crane.unit(axis)) if rule.unit == "m" else rule
            value = self.convert(_hints(section)[template], table.get(name), rule, prefix + name)
            others += [] if value is None else [(name, value)]
        is_plain = self._crane in KINDS.values() and not templates(section, self._crane)
        return {"others": tuple(others), "crane_kind": None if is_plain else self._crane}

    def _point(self, value: object, rule: Rule, name: str) -> Any:
        count = self._crane.dimensions
        if not isinstance(value, list | tuple) or len(value) != count:
            allowed = f"a list of {count} numbers, {self._crane.point}"
            raise _bad(name, value, allowed, slips.split_decimals(value, count))
        return self._sequence((float, ...), value, rule, name)

    def _sequence(self, kinds: tuple[Any, ...], value: object, rule: Rule, name: str) -> Any:
        any_length = kinds[-1] is Ellipsis
        if is_dataclass(kinds[0]) and isinstance(value, Mapping):
            raise ConfigError(f"{name} is a list of tables: start each one with [[{name}]]")
        if not isinstance(value, list | tuple) or not (any_length or len(value) == len(kinds)):
            what = "points" if kinds[0] == Point else "numbers"
            allowed = "a list" if any_length else f"a list of {len(kinds)} {what}"
            raise _bad(name, value, allowed, slips.split_decimals(value, len(kinds)))
        items = tuple(
            self.convert(kinds[0 if any_length else index], item, rule, f"{name}[{index}]")
            for index, item in enumerate(value)
        )
        if rule.rising and not any_length and items[0] >= items[1]:
            if not rule.may_be_equal:
                raise _bad(name, value, "[low, high] with low below high")
            if items[0] > items[1]:
                raise _bad(name, value, "[low, high] with low below high, or equal to it")
        return items

    def _unknown(self, section: Any, given: str, name: str, known: list[str]) -> str:
        prefix = f"{name}." if name else ""
        for kind in KINDS.values():
            if given in templates(section, kind):
                return f'{prefix}{given} needs crane.kind = "{kind.name}"'
        problem = f"unknown key {prefix}{given[:60]}"
        elsewhere = [name for name in key_names(self._root) if name.endswith(f".{given}")]
        close = difflib.get_close_matches(given[:60].lower(), known, n=1)
        if guess := elsewhere or [prefix + name for name in close]:
            return f"{problem}; did you mean {' or '.join(guess)}?"
        return f"{problem}; allowed here: {', '.join(known)}"


def _text(value: object, rule: Rule, name: str) -> str:
    if not isinstance(value, str):
        raise _bad(name, value, "text in quotes")
    if "\N{REPLACEMENT CHARACTER}" in value or not value.isprintable():
        raise _bad(name, value, "printable text, in a file saved as UTF-8")
    if not rule.choices:
        return value
    for choice in rule.choices:
        if choice.casefold() == value.strip().casefold():
            return choice
    if rule.or_a_class and CLASS_NAME.fullmatch(value.strip()):
        return value.strip()
    raise _bad(
        name, value, "one of " + ", ".join(rule.choices) + ", or module:Class" * rule.or_a_class
    )


def _number(kind: type, value: object, rule: Rule, name: str) -> Any:
    allowed = f"{'a whole' if kind is int else 'a finite'} number {rule.limits()}".strip()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise _bad(name, value, allowed, slips.not_a_number(value) if type(value) is str else "")
    if not rule.admits(value):
        raise _bad(name, value, allowed, slips.wrong_unit(value, rule))
    if kind is int and value != math.floor(value):
        raise _bad(name, value, allowed)
    return kind(value)


def _bad(name: str, value: object, allowed: str, cause: str = "") -> ConfigError:
    problem = f"{name} must be {allowed}, not {reprlib.repr(value)}"
    return ConfigError(f"{problem}; {cause}" if cause else problem)
