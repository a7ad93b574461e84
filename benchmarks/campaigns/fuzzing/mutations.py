"""Spoils bytes, and plain data, at random."""

import copy
import math
from random import Random
from typing import Any

_NUMBERS = [0, 1, -1, 2, 2**31, 2**53, 2**63 - 1, -(2**63), 0.0, -0.0, 5e-324, 1e-9, 1e-3, 0.5]
_NUMBERS += [9.99, 999.0, 1e4, 99_999.0, 3.9e9, 1e154, 1e308, math.inf, -math.inf, math.nan]
_TEXTS = [
    "",
    " ",
    "move",
    "stop",
    "reset",
    "none",
    "1",
    "\0",
    "\n",
    "ü²٣",
    "=1+1",
    "%s{0}$",
    "x" * 300,
]
_OTHERS = [None, True, False, [], {}, [[]], [0.0], [0.0, 0.0], {"": None}, [None] * 6]
_TOKENS = [
    each.encode()
    for each in [
        "[",
        "]",
        "[[",
        "]]",
        "{",
        "}",
        "=",
        ",",
        ".",
        '"',
        "'",
        "#",
        "-",
        "nan",
        "inf",
        "1e999",
        "0x1",
        "\\u0000",
    ]
]
_TOKENS += [
    b"\0",
    b"\xff",
    b"\r\n",
    b"\n",
    b"\xef\xbb\xbf",
    b"\xb2",
    b"9" * 5000,
    b"[" * 1200,
    b"%",
]


def odd_value(rng: Random) -> Any:
    return copy.deepcopy(rng.choice(rng.choice([_NUMBERS, _NUMBERS, _TEXTS, _OTHERS])))


def spoil_bytes(data: bytes, rng: Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        end = at + rng.choice([0, 0, 1, 1, 4, 40, len(data)])
        piece = rng.choice([b"", rng.choice(_TOKENS), rng.randbytes(1), data[at // 2 :][:20]])
        data = data[:at] + piece + data[end:]
    return data


def spoil_data(value: Any, rng: Random) -> Any:
    """A copy in which one part, at any depth, is replaced, rescaled, dropped or doubled."""
    if type(value) in (int, float) and rng.random() < 0.3:
        return value * rng.choice([-1, 0, 1e3, 1e-3, 1 + 1e-12])
    if not isinstance(value, dict | list) or not value or rng.random() < 0.05:
        return odd_value(rng)
    value, choice = copy.copy(value), rng.random()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if choice < 0.1:
        del value[key]
    elif choice < 0.15 and isinstance(value, list):
        value.insert(key, value[key])
    elif choice < 0.15:
        value[rng.choice(_TEXTS)] = odd_value(rng)
    else:
        value[key] = spoil_data(value[key], rng)
    return value
