"""How wire messages are stored: JSON, in the subset of JSON Schema that Foxglove parses.

That subset has no nulls and no lists of lists. So a nil is left out, and states and controls become
objects with named members, which also gives plots their names.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fslp_rt.config.kinds import GANTRY, KINDS, PLANAR, Kind, kind_of_axes
from fslp_rt.machine.kinds import kind_of_state, layout_of
from fslp_rt.machine.state import StateLayout
from fslp_rt.observers.recording.schemas import Fields, schemas_of
from fslp_rt.values import Array, Trajectory

FORMAT_VERSION = 1
METADATA = "fslp-rt"
"""The name of the metadata record that opens a recording."""

SCHEMAS = schemas_of(PLANAR)
"""The planar crane's. They serve for any kind where only topics and required keys matter."""


def stored(topic: str, message: Mapping[str, Any], kind: Kind | None = None) -> Fields:
    """A wire message in the shape of its topic's schema. A state gets the names of that `kind` of
    crane if they fit it, and otherwise those of a planar or a gantry crane."""
    fields = {name: value for name, value in message.items() if value is not None}
    if topic == "trajectory":
        layout = _layout_for(next(iter(fields["x"]), None), kind)
        fields["x"] = [_named(layout.names, x) for x in fields["x"]]
        fields["u"] = [_named(layout.control_names, u) for u in fields["u"]]
        if "speed" in fields:
            names = layout.names[layout.axis_vel]
            fields["speed"] = [_named(names, speed) for speed in fields["speed"]]
    elif topic in ("state", "status"):
        for name in fields.keys() & {"x", "estimate"}:
            fields[name] = _named(_layout_for(fields[name], kind).names, fields[name])
    elif "obstacles" in fields:
        fields["obstacles"] = [
            {"vertices": [_named("xyz"[: len(corner)], corner) for corner in outline]}
            for outline in fields["obstacles"]
        ]
    return fields


def _layout_for(x: object, kind: Kind | None) -> StateLayout:
    plain = kind_of_state(x)
    return layout_of(kind if kind and kind.dimensions == plain.dimensions else plain)


def as_sent(entry: Fields) -> Fields:
    """A stored journal entry, as it was on the wire."""
    if "obstacles" not in entry:
        return entry
    outlines = [
        [[at[letter] for letter in "xyz"[: len(at)]] for at in each["vertices"]]
        for each in entry["obstacles"]
    ]
    return entry | {"obstacles": outlines}


def kind_of_stored(names: Iterable[str]) -> Kind:
    """From the names of a state's entries, whose axes come first. Any other is judged as planar."""
    *travel, last = [*itertools.islice(names, GANTRY.dimensions)] or [""]
    is_in_space = len(travel) == len(GANTRY.sway) and last == GANTRY.axes[-1]
    return kind_of_axes([*travel, last]) if is_in_space else PLANAR


def kind_named(fields: Mapping[str, Any]) -> Kind | None:
    """The kind of crane that a status or a config names, as far as the names tell."""
    match fields:
        case {"state_names": [*names]} if all(isinstance(name, str) for name in names):
            kind = kind_of_stored(names)
            return kind if layout_of(kind).names == tuple(names) else None
        case {"config": {"crane": {"machine": {"axes": [{"name": str(a)}, {"name": str(b)}, _]}}}}:
            return kind_of_axes((a, b, GANTRY.axes[-1]))
        case {"config": {"crane": dict(crane)}}:
            return KINDS.get(str(crane.get("kind", PLANAR.name)))
    return None


def kind_shown(topic: str, fields: Fields) -> Kind | None:
    """The same for any stored message."""
    match topic, fields:
        case ("state" | "status", {"x": dict(x)}) | ("trajectory", {"x": [dict(x), *_]}):
            return kind_named(fields) or kind_of_stored(x)
    return kind_named(fields)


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
