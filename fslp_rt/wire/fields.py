"""Reads one field of a message as its type, or says what is wrong with it."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from fslp_rt.config.kinds import Kind, kind_of_point
from fslp_rt.values import MAX_MAGNITUDE, Array


class ProtocolError(ValueError):
    """A message that breaks the protocol; the text says how."""


def read_point(fields: Mapping[str, Any], name: str, kind: Kind | None) -> tuple[float, ...]:
    """One number for each axis. Without a `kind`, any crane's will do."""
    point = fields.get(name)
    kind = kind or kind_of_point(point)
    if not isinstance(point, list) or len(point) != kind.dimensions:
        raise bad(name, point, kind.point)
    return tuple(read_number(value, f"each number in {name}", MAX_MAGNITUDE) for value in point)


def read_number(value: Any, name: str, limit: float) -> float:
    # NaN fails the comparison too.
    if type(value) not in (int, float) or not abs(value) <= limit:
        raise bad(name, value, f"a number within ±{limit:g}")
    return float(value)


def read_count(fields: Mapping[str, Any], name: str) -> int:
    value = fields.get(name)
    # JavaScript, Lua and MATLAB send whole numbers as floats.
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or not 0 <= value < 2**63:
        raise bad(name, value, "a whole number from 0")
    return value


def read_flag(fields: Mapping[str, Any], name: str) -> bool:
    value = fields.get(name)
    if not isinstance(value, bool):
        raise bad(name, value, "true or false")
    return value


def read_text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise bad(name, value, "a string")
    return value


def read_array(fields: Mapping[str, Any], name: str, shape: tuple[int, ...], limit: float) -> Array:
    try:
        array = np.array(fields.get(name))
    except (ValueError, TypeError):
        array = np.empty(0)
    if array.shape != shape or array.dtype.kind not in "fiu":
        raise ProtocolError(f"{name} must hold {' by '.join(map(str, shape))} numbers")
    array = array.astype(np.float64, copy=False)
    if not (np.abs(array) <= limit).all():
        raise ProtocolError(f"{name} must hold numbers within ±{limit:g}")
    return array


def bad(name: str, value: object, allowed: str) -> ProtocolError:
    return ProtocolError(f"{name} must be {allowed}, not {reprlib.repr(value)}")
