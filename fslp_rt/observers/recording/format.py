"""How wire messages are stored: JSON, in the subset of JSON Schema that Foxglove parses.

That subset has no nulls and no lists of lists. So a nil is left out, and states and controls become
objects with named members, which also gives plots their names.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fslp_rt.machine.planar import AXIS_VEL, CONTROL_NAMES, STATE_NAMES
from fslp_rt.values import LEARNT, TRIP_CHECKS, Array, Trajectory
from fslp_rt.wire.counters import COUNTERS

FORMAT_VERSION = 1
METADATA = "fslp-rt"
"""The name of the metadata record that opens a recording."""

_SETPOINT_NAMES = STATE_NAMES[AXIS_VEL]

Fields = dict[str, Any]


def stored(topic: str, message: Mapping[str, Any]) -> Fields:
    """A wire message in the shape of its topic's schema."""
    fields = {name: value for name, value in message.items() if value is not None}
    if topic == "trajectory":
        fields["x"] = [_named(STATE_NAMES, x) for x in fields["x"]]
        fields["u"] = [_named(CONTROL_NAMES, u) for u in fields["u"]]
        if "speed" in fields:
            fields["speed"] = [_named(_SETPOINT_NAMES, speed) for speed in fields["speed"]]
    elif topic in ("state", "status"):
        for name in fields.keys() & {"x", "estimate"}:
            fields[name] = _named(STATE_NAMES, fields[name])
    elif "obstacles" in fields:
        fields["obstacles"] = [
            {"vertices": [_named("xy", corner) for corner in outline]}
            for outline in fields["obstacles"]
        ]
    return fields


def as_sent(entry: Fields) -> Fields:
    """A stored journal entry, as it was on the wire."""
    if "obstacles" not in entry:
        return entry
    outlines = [[[at["x"], at["y"]] for at in each["vertices"]] for each in entry["obstacles"]]
    return entry | {"obstacles": outlines}


def trajectory_of(fields: Fields) -> Trajectory:
    """The motion of a stored trajectory message, without its flags."""

    def table(key: str, names: Iterable[str]) -> Array:
        return np.array([[row[name] for name in names] for row in fields[key]], float)

    speed = table("speed", _SETPOINT_NAMES) if "speed" in fields else None
    x, u = table("x", STATE_NAMES), table("u", CONTROL_NAMES)
    return Trajectory(np.array(fields["t"], float), x, u, speed=speed)


def _named(names: Iterable[str], values: Iterable[float | None]) -> dict[str, float]:
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}


def _object(**properties: Fields) -> Fields:
    return {"type": "object", "properties": properties}


def _list(items: Fields) -> Fields:
    return {"type": "array", "items": items}


def _message(required: str, **properties: Fields) -> Fields:
    return _object(v=_COUNT, **properties) | {"required": ["v", *required.split()]}


_NUMBER, _COUNT = {"type": "number"}, {"type": "integer"}
_TEXT, _FLAG = {"type": "string"}, {"type": "boolean"}
_STATE = _object(**dict.fromkeys(STATE_NAMES, _NUMBER))
_LEARNT = _object(**dict.fromkeys(LEARNT, _NUMBER))
_ANSWER = {
    "run": _TEXT,
    "state_seq": _COUNT,
    "seq": _COUNT,
    "mode": _TEXT,
    "feasible": _FLAG,
    "reaches_target": _FLAG,
    "violation": _NUMBER,
    "violated": _TEXT,
    "trip": _TEXT,
    "source": _TEXT,
    "scene_seq": _COUNT,
}
# The arguments of commands, which the journal repeats.
_ARGUMENTS = {
    "target": _list(_NUMBER),
    "velocity": _list(_NUMBER),
    "share": _NUMBER,
    "load_radius": _NUMBER,
    "obstacles": _list(_object(vertices=_list(_object(x=_NUMBER, y=_NUMBER)))),
}

SCHEMAS = {
    "state": _message(
        "run seq t x",
        run=_TEXT,
        seq=_COUNT,
        t=_NUMBER,
        x=_STATE,
        trajectory_seq=_COUNT,
        enabled=_FLAG,
        off_reason=_TEXT,
        stale=_FLAG,
    ),
    "trajectory": _message(
        "run state_seq seq mode t x u feasible reaches_target",
        **_ANSWER,
        t=_list(_NUMBER),
        x=_list(_STATE),
        u=_list(_object(**dict.fromkeys(CONTROL_NAMES, _NUMBER))),
        speed=_list(_object(**dict.fromkeys(_SETPOINT_NAMES, _NUMBER))),
        lean=_NUMBER,
        gain=_list(_NUMBER),
    ),
    "status": _message(
        "session link counters",
        **_ANSWER,
        session=_TEXT,
        uptime=_NUMBER,
        link=_TEXT,
        fault=_TEXT,
        compiled=_FLAG,
        period_ms=_NUMBER,
        deadline_ms=_NUMBER,
        target=_list(_NUMBER),
        jog=_list(_NUMBER),
        speed_share=_NUMBER,
        t=_NUMBER,
        x=_STATE,
        estimate=_STATE,
        arrived=_FLAG,
        end_t=_NUMBER,
        answer_ms=_NUMBER,
        iterations=_COUNT,
        stop_reason=_TEXT,
        refusal=_TEXT,
        dropped=_TEXT,
        enabled=_FLAG,
        off_reason=_TEXT,
        stale=_FLAG,
        parked=_FLAG,
        at_rest=_FLAG,
        trip_part=_TEXT,
        trip_cause=_TEXT,
        trip_ratios=_object(**dict.fromkeys(TRIP_CHECKS, _NUMBER)),
        learnt=_LEARNT,
        stop_seq=_COUNT,
        restarted=_FLAG,
        restored=_list(_TEXT),
        finishing=_FLAG,
        state_lost=_TEXT,
        state_error=_TEXT,
        counters=_object(**dict.fromkeys(COUNTERS, _COUNT)),
    ),
    "command": _message(
        "session op ok",
        session=_TEXT,
        t=_NUMBER,
        op=_TEXT,
        **_ARGUMENTS,
        if_session=_TEXT,
        if_stop_seq=_COUNT,
        scene_seq=_COUNT,
        stop_seq=_COUNT,
        refusal=_TEXT,
        ok=_FLAG,
        error=_TEXT,
        changed=_list(_TEXT),
        link=_TEXT,
        warning=_TEXT,
    ),
    "config": _message("session config", session=_TEXT, config=_object(), scene_seq=_COUNT),
    "journal": _message(
        "session seq call",
        session=_TEXT,
        seq=_COUNT,
        call=_TEXT,
        config=_object(),
        compiled=_FLAG,
        state=_object(),
        cut_at=_COUNT,
        checksum=_COUNT,
        **_ARGUMENTS,
        trip=_object(
            part=_TEXT,
            cause=_TEXT,
            text=_TEXT,
            symptoms=_list(_object(part=_TEXT, cause=_TEXT, reading=_NUMBER)),
        ),
        parked=_FLAG,
        learnt=_LEARNT,
        raised=_FLAG,
    ),
}
