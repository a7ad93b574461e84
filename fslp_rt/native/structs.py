"""Shares numbers and NumPy arrays with hand-written C, as its header declares them."""

import ctypes
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_TYPES: dict[str, Any] = {
    "int": ctypes.c_int,
    "double": ctypes.c_double,
    "address": ctypes.c_size_t,
}


class Header:
    """Reads plain enums, and structs of ints, doubles, addresses and pointers to them."""

    def __init__(self, source: str) -> None:
        self._code = re.sub(r"/\*.*?\*/|\bconst\b", "", source, flags=re.DOTALL)

    def enum(self, name: str) -> dict[str, int]:
        (body,) = re.findall(rf"enum {name} {{([^}}]*)}}", self._code)
        return {member: value for value, member in enumerate(re.findall(r"\w+", body))}

    def struct(
        self, name: str, arrays: Mapping[str, np.ndarray], **numbers: float
    ) -> ctypes.Structure:
        """Each pointer needs its array, which the struct keeps alive. Numbers default to zero."""
        (body,) = re.findall(rf"struct {{([^}}]*)}} {name};", self._code)
        fields, values = [], dict(numbers)
        for kind, declarators in re.findall(r"(\w+) ([^;]+);", body):
            for star, field in re.findall(r"(\*?)(\w+)", declarators):
                fields.append((field, ctypes.c_void_p if star else _TYPES[kind]))
                if star:
                    if field not in arrays or arrays[field].dtype != _TYPES[kind]:
                        raise TypeError(f"{name}.{field} needs an array of {kind}")
                    values[field] = arrays[field].ctypes.data
        if unknown := {*arrays, *numbers} - {field for field, _ in fields}:
            raise TypeError(f"{name} has no field {', '.join(sorted(unknown))}")
        return type(name, (ctypes.Structure,), {"_fields_": fields, "arrays": arrays})(**values)


def doubles(size: int, *names: str) -> dict[str, np.ndarray]:
    return {name: np.zeros(size) for name in names}


def ints(size: int, *names: str) -> dict[str, np.ndarray]:
    return {name: np.zeros(size, dtype=np.int32) for name in names}
