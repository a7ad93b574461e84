"""Guesses what was meant by a value that is refused, so that the error can name the cause."""

import math
import re

from fslp_rt.config.schema import Rule

DECIMAL_COMMA = "write decimals with a point, not a comma"
# By our unit: its name, the one that is used in its place, and the size of that one.
_MIX_UPS = {
    "m": ("the unit is metres", "mm", 1e-3),
    "rad": ("the unit is radians", "degrees", math.radians(1)),
    "ms": ("the unit is milliseconds", "s", 1e3),
    "share": ("it is a share of 1", "%", 1e-2),
}


def wrong_unit(number: float, rule: Rule) -> str:
    if rule.unit not in _MIX_UPS or not abs(number) < 2**63:
        return ""
    ours, theirs, size = _MIX_UPS[rule.unit]
    meant = number * size
    return f"{ours}: for {number:g} {theirs}, write {meant:.3g}" if rule.admits(meant) else ""


def not_a_number(text: str) -> str:
    if re.fullmatch(r"[-+]?\d+,\d+", text.strip()):
        return f"{DECIMAL_COMMA}: {text.strip().replace(',', '.')}"
    if re.fullmatch(r"[-+]?[\d.]+ ?[^\d\s.,][^\d]*", text.strip()):
        return "leave the unit out"
    try:
        float(text)
    except ValueError:
        return ""
    return "write it without quotes"


def split_decimals(value: object, length: int) -> str:
    """For a list of numbers that is too long: [0,5, -0,9] has four."""
    if not isinstance(value, list) or not length < len(value) <= 2 * length:
        return ""
    wholes = sum(type(item) is int for item in value)
    return DECIMAL_COMMA if wholes >= 2 * (len(value) - length) else ""
