"""How wire messages are stored: JSON, in the subset of JSON Schema that Foxglove parses.

That subset has no nulls and no lists of lists. So a nil is left out, and states and controls become
objects with named members, which also gives plots their names.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fslp_rt.config.kinds import KINDS, PLANAR, Kind
from fslp_rt.machine.kinds import kind_of_state, layout_of
from fslp_rt.observers.recording.schemas import Fields, schemas_of
from fslp_rt.values import Array, Trajectory

FORMAT_VERSION = 1
METADATA = "fslp-rt"
"""The name of the metadata record that opens a recording."""

SCHEMAS = schemas_of(PLANAR)
"""The planar crane's. They serve for any kind where only topics and required keys matter."""

_BY_NAMES = {layout_of(kind).names: kind for kind in KINDS.values()}
_BY_AXES = {frozenset(kind.axes): kind for kind in KINDS.values()}
_ALL_AXES = frozenset[str]().union(*_BY_AXES)


def stored(topic: str, message: Mapping[str, Any]) -> Fields:
    """A wire message in the shape of its topic's schema."""
    fields = {name: value for name, value in message.items() if value is not None}
    if topic == "trajectory":
        layout = layout_of(kind_of_state(next(iter(fields["x"]), None)))
        fields["x"] = [_named(layout.names, x) for x in fields["x"]]
        fields["u"] = [_named(layout.control_names, u) for u in fields["u"]]
        if "speed" in fields:
            names = layout.names[layout.axis_vel]
            fields["speed"] = [_named(names, speed) for speed in fields["speed"]]
    elif topic in ("state", "status"):
        for name in fields.keys() & {"x", "estimate"}:
            fields[name] = _named(layout_of(kind_of_state(fields[name])).names, fields[name])
    elif "obstacles" in fields:
        fields["obstacles"] = [
            {"vertices": [_named("xyz"[: len(corner)], corner) for corner in outline]}
            for outline in fields["obstacles"]
        ]
    return fields


def as_sent(entry: Fields) -> Fields:
    """A stored journal entry, as it was on the wire."""
    if "obstacles" not in entry:
        return entry
    outlines = [
        [[at[letter] for letter in "xyz"[: len(at)]] for at in each["vertices"]]
        for each in entry["obstacles"]
    ]
    return entry | {"obstacles": outlines}


def kind_of_stored(state: Mapping[str, float]) -> Kind:
    """The kind of crane whose axes a stored state names. Any other is judged as planar."""
    return _BY_AXES.get(_ALL_AXES.intersection(state), PLANAR)


def kind_shown(topic: str, fields: Fields) -> Kind | None:
    """The kind of crane that a stored message is about, if it says."""
    match topic, fields:
        case _, {"state_names": [*names]} if all(isinstance(name, str) for name in names):
            return _BY_NAMES.get(tuple(names))
        case _, {"config": {"crane": dict(crane)}}:
            return KINDS.get(str(crane.get("kind", PLANAR.name)))
        case ("state" | "status", {"x": dict(x)}) | ("trajectory", {"x": [dict(x), *_]}):
            return kind_of_stored(x)
    return None


def trajectory_of(fields: Fields) -> Trajectory:
    """The motion of a stored trajectory message, without its flags."""

    def table(key: str, names: Iterable[str]) -> Array:
        return np.array([[row[name] for name in names] for row in fields[key]], float)

    layout = layout_of(kind_of_stored(fields["x"][0]))
    speed = table("speed", layout.names[layout.axis_vel]) if "speed" in fields else None
    x, u = table("x", layout.names), table("u", layout.control_names)
    return Trajectory(np.array(fields["t"], float), x, u, speed=speed)


def _named(names: Iterable[str], values: Iterable[float | None]) -> dict[str, float]:
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
