"""Shows what a PLC's signals convert to, so that a map can be checked without moving anything."""

import math

from fslp_rt.bridge.plc import Plc
from fslp_rt.config import Config
from fslp_rt.config.bridge import ANGLES, AXES, FLAGS, INPUTS

_UNITS = dict.fromkeys(AXES, "m") | dict.fromkeys(ANGLES, "rad")
_UNITS |= {f"{name}_vel": f"{unit}/s" for name, unit in _UNITS.items()} | {"clock": "s"}


def look(plc: Plc, config: Config) -> tuple[str, bool]:
    """A table of one reading, and whether the bridge could work with it."""
    try:
        reading = plc.read()
    except OSError as error:
        return f"no reading: {error}", False
    values = plc.converted()
    names = [name for name in INPUTS if name in values]
    width = max(11, *map(len, names))
    rows = [f"{'signal':<{width}}{'raw':>12}  converted"]
    for name in names:
        meaning = _meaning(name, values[name], config)
        rows.append(f"{name:<{width}}{plc.raw[name]:>12.7g}  {meaning}".rstrip())
    flaw = reading.flaw(config.bridge.timeout_ms / 1e3, config.crane.geometry)
    off = flaw or reading.off_reason
    return "\n".join([*rows, f"the drives count as {f'off: {off}' if off else 'on'}"]), not flaw


def _meaning(name: str, value: float, config: Config) -> str:
    if name in FLAGS:
        return "true" if value else "false"
    if name not in _UNITS:
        return ""
    crane, text = config.crane, f"{value:.4f} {_UNITS[name]}"
    limits = {axis: (f"{axis}_range", *each.range) for axis, each in crane.axes.items()}
    limits |= dict.fromkeys(ANGLES, ("max_angle", -crane.max_angle, crane.max_angle))
    limit, low, high = limits.get(name, ("", -math.inf, math.inf))
    if limit and not low <= value <= high:
        return f"{text}, beyond crane.{limit}: check its type, word order and scale"
    return text
