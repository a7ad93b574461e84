"""The messages on the wire: msgpack maps of plain values. See docs/reference/protocol.md."""

import math
import reprlib
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import msgpack
import numpy as np

from fslp_rt.config import ConfigError, limits, scene
from fslp_rt.config.kinds import GANTRY, Kind, kind_of_point
from fslp_rt.config.limits import LimitsChange
from fslp_rt.config.move import OPTION_KEYS, PLAIN_MOVE, MoveOptions, option_fields, read_options
from fslp_rt.machine.kinds import kind_of_state, layout_of
from fslp_rt.values import MAX_MAGNITUDE, Answer, Measurement, Response, Trajectory
from fslp_rt.wire.fields import (
    ProtocolError,
    bad,
    read_array,
    read_count,
    read_flag,
    read_number,
    read_point,
    read_text,
)

VERSION = 1

# ZeroMQ subscribes by prefix, so no topic may begin with another.
STATE = b"state"
TRAJECTORY = b"trajectory"
STATUS = b"status"
COMMAND = b"command"
CONFIG = b"config"
JOURNAL = b"journal"
TOPICS = (STATE, TRAJECTORY, STATUS, COMMAND, CONFIG, JOURNAL)

OPENING_ENTRIES = 256
"""Until a journal is longer than this, the service repeats it for each new subscriber."""

Entry = dict[str, Any]
"""One message of the journal."""

OPS = (
    "move",
    "stop",
    "status",
    "config",
    "reload",
    "reset",
    "scene",
    "speed",
    "jog",
    "pause",
    "resume",
    "park",
    "limits",
)
_ARGUMENTS = {
    "move": ("target", *OPTION_KEYS),
    "scene": scene.KEYS,
    "speed": ("share",),
    "reset": ("still",),
    "jog": ("velocity", "by_axis"),
    "limits": limits.KEYS,
}
_CONDITIONS = ("if_session", "if_stop_seq", "if_scene_seq")

MAX_INPUT_BYTES = 8 * 1024
"""For what the controller reads: a state or a command."""
MAX_OUTPUT_BYTES = 2 * 1024 * 1024
"""For what the controller sends."""
MAX_INTERVALS = 16_384
MAX_RUN_LENGTH = 128
STATE_KEYS = ("run", "seq", "t", "x", "trajectory_seq", "enabled", "off_reason", "stale")
MAX_REASON_LENGTH = 300
_MOST_UNKNOWN_KEYS = 8

_MAX_TIME = 4e9  # Unix time fits, and a double still resolves half a microsecond
_LARGEST = {"axis": 1e5, "angle": 10.0, "axis_vel": 1e3, "angle_vel": 1e3}
_UNITS = {"t": "seconds, not milliseconds", "angle": "radians, not degrees"}
_UNITS["side_angle"] = _UNITS["slew"] = _UNITS["angle"]
# msgpack takes nine for a float, and some room is left for the lists round it.
_BYTES_A_NUMBER = 16


class VersionError(ProtocolError):
    """A message of another protocol version."""


@dataclass(frozen=True, slots=True)
class TrajectoryMessage:
    run: str
    state_seq: int
    seq: int
    mode: str
    trajectory: Trajectory
    trip: str = ""
    source: str = ""
    scene_seq: int = 0

    @classmethod
    def answering(cls, state: Measurement, answer: Answer | Response) -> "TrajectoryMessage":
        trip = answer.trip.text if answer.trip else ""
        named = trip, answer.source, answer.scene_seq
        return cls(state.run, state.seq, answer.seq, answer.mode, answer.trajectory, *named)


@dataclass(frozen=True, slots=True)
class Command:
    op: str
    target: tuple[float, ...] | None = None
    ignored: tuple[str, ...] = ()
    """The keys that came with it and mean nothing."""
    change: scene.SceneChange | None = None
    share: float | None = None
    velocity: tuple[float, ...] | None = None
    if_session: str | None = None
    if_stop_seq: int | None = None
    if_scene_seq: int | None = None
    """With any of these, it is obeyed only while `status` would still give that value."""
    options: MoveOptions = PLAIN_MOVE
    limits: LimitsChange | None = None
    still: bool = False
    by_axis: bool = False
    """The `velocity` has the travel axes' speeds, in place of the load's level ones."""


def max_scene_bytes(kind: Kind | None = None) -> int:
    """For the command `scene`. Without a `kind`, the most of any."""
    kind = kind or GANTRY
    return _BYTES_A_NUMBER * kind.dimensions * kind.most_vertices * kind.most_obstacles


def pack(fields: Mapping[str, Any]) -> bytes:
    """Any message: the fields, with the version."""
    payload: bytes = msgpack.packb({"v": VERSION, **fields}, default=_plain, buf_size=4096)
    return payload


def unpack(payload: bytes, max_bytes: int = MAX_OUTPUT_BYTES) -> dict[str, Any]:
    """The fields of any message of this version."""
    _check_size(payload, max_bytes)
    try:
        fields = msgpack.unpackb(payload, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise ProtocolError("the message is not valid msgpack") from None
    if not isinstance(fields, dict):
        raise ProtocolError("the message is not a msgpack map")
    version = fields.get("v")
    if isinstance(version, bool) or version != VERSION:
        raise VersionError(f"v must be {VERSION}, not {reprlib.repr(version)}")
    return fields


def unpack_published(frames: list[bytes]) -> tuple[str, dict[str, Any]]:
    """The topic and the fields of a message that a subscriber received."""
    if len(frames) != 2 or frames[0] not in TOPICS:
        raise ProtocolError("a message must be two frames: a known topic, then the map")
    return frames[0].decode(), unpack(frames[1])


def state_fields(measurement: Measurement) -> dict[str, Any]:
    fields = {
        "run": measurement.run,
        "seq": measurement.seq,
        "t": measurement.t,
        "x": list(measurement.x),
    }
    if measurement.trajectory_seq is not None:
        fields["trajectory_seq"] = measurement.trajectory_seq
    if measurement.enabled is not None:
        fields["enabled"] = measurement.enabled
    if measurement.off_reason:
        fields["off_reason"] = measurement.off_reason[:MAX_REASON_LENGTH]
    if measurement.stale:
        fields["stale"] = True
    return fields


def read_state(fields: Mapping[str, Any], kind: Kind | None = None) -> Measurement:
    """Here and below: without a `kind`, a message of any kind of crane is read."""
    values = fields.get("x")
    layout = layout_of(kind := kind or kind_of_state(values))
    if not isinstance(values, list) or len(values) != layout.size:
        raise bad("x", values, f"a list of {layout.size} numbers on a {kind.name} crane")
    x = tuple(
        None if value is None and name not in layout.axes else _measured(value, name, limit)
        for value, name, limit in zip(
            values, layout.names, layout.per_entry(**_LARGEST), strict=True
        )
    )
    if values[layout.rope] <= 0:
        raise bad("rope in x", values[layout.rope], "above 0")
    reports_seq = fields.get("trajectory_seq") is not None
    stale = fields.get("stale") == 1
    enabled = _enabled(fields.get("enabled"))
    enabled = False if stale else enabled
    return Measurement(
        run=_run(fields),
        seq=read_count(fields, "seq"),
        t=_measured(fields.get("t"), "t", _MAX_TIME),
        x=x,
        trajectory_seq=read_count(fields, "trajectory_seq") if reports_seq else None,
        enabled=enabled,
        off_reason=_reason(fields.get("off_reason")) if enabled is False else "",
        stale=stale,
    )


def encode_state(measurement: Measurement) -> bytes:
    return pack(state_fields(measurement))


def decode_state(payload: bytes, kind: Kind | None = None) -> Measurement:
    return read_state(unpack(payload, MAX_INPUT_BYTES), kind)


def reported_violation(trajectory: Trajectory) -> float:
    """A breach too large to measure, NaN included, goes out as the largest number allowed."""
    return float(trajectory.violation) if trajectory.violation < MAX_MAGNITUDE else MAX_MAGNITUDE


def trajectory_fields(message: TrajectoryMessage) -> dict[str, Any]:
    trajectory = message.trajectory
    return {
        "run": message.run,
        "state_seq": message.state_seq,
        "seq": message.seq,
        "mode": message.mode,
        "t": trajectory.t.tolist(),
        "x": trajectory.x.tolist(),
        "u": trajectory.u.tolist(),
        "speed": None if trajectory.speed is None else trajectory.speed.tolist(),
        "lean": float(trajectory.lean),
        **({"side_lean": float(trajectory.side_lean)} if trajectory.u.shape[1] > 2 else {}),
        "gain": list(trajectory.gain),
        "trip": message.trip,
        "source": message.source,
        "scene_seq": message.scene_seq,
        "feasible": bool(trajectory.feasible),
        "reaches_target": bool(trajectory.reaches_target),
        "violation": reported_violation(trajectory),
        "violated": trajectory.violated,
    }


def encode_trajectory(answer: Answer | Response, measurement: Measurement) -> bytes:
    """Raises ProtocolError rather than hand NaN to a plant that might not check for it."""
    trajectory = answer.trajectory
    arrays = trajectory.t, trajectory.x, trajectory.u, trajectory.speed
    if not np.isfinite(np.concatenate([a for a in arrays if a is not None], axis=None)).all():
        raise ProtocolError("the trajectory is not finite")
    return pack(trajectory_fields(TrajectoryMessage.answering(measurement, answer)))


def decode_trajectory(payload: bytes) -> TrajectoryMessage:
    fields = unpack(payload)
    controls = fields.get("u")
    if not isinstance(controls, list) or not 1 <= len(controls) <= MAX_INTERVALS:
        raise bad("u", controls, f"a list of 1 to {MAX_INTERVALS} controls")
    intervals, kind = len(controls), kind_of_point(controls[0])
    size, axes = layout_of(kind).size, kind.dimensions
    t = read_array(fields, "t", (intervals + 1,), _MAX_TIME)
    if not (np.diff(t) > 0).all():
        raise ProtocolError("t must rise")
    speed = None
    if fields.get("speed") is not None:
        speed = read_array(fields, "speed", (intervals + 1, axes), MAX_MAGNITUDE)
    trajectory = Trajectory(
        t=t,
        x=read_array(fields, "x", (intervals + 1, size), MAX_MAGNITUDE),
        u=read_array(fields, "u", (intervals, axes), MAX_MAGNITUDE),
        feasible=read_flag(fields, "feasible"),
        reaches_target=read_flag(fields, "reaches_target"),
        violation=read_number(fields.get("violation", 0.0), "violation", MAX_MAGNITUDE),
        violated=read_text(fields.get("violated", ""), "violated"),
        speed=speed,
        lean=read_number(fields.get("lean", 0.0), "lean", math.pi),
        gain=read_point(fields, "gain", kind) if "gain" in fields else (1.0,) * axes,
        side_lean=read_number(fields.get("side_lean", 0.0), "side_lean", math.pi),
    )
    return TrajectoryMessage(
        run=_run(fields),
        state_seq=read_count(fields, "state_seq"),
        seq=read_count(fields, "seq"),
        mode=read_text(fields.get("mode"), "mode"),
        trajectory=trajectory,
        trip=read_text(fields.get("trip", ""), "trip"),
        source=read_text(fields.get("source", ""), "source"),
        scene_seq=read_count(fields, "scene_seq") if "scene_seq" in fields else 0,
    )


def checksum(trajectory: Trajectory) -> int:
    """By which the journal tells whether a replayed trajectory is the one that was sent."""
    return zlib.crc32(trajectory.t.tobytes() + trajectory.x.tobytes() + trajectory.u.tobytes())


def command_fields(command: Command) -> dict[str, Any]:
    points = {"target": command.target, "velocity": command.velocity}
    fields: dict[str, Any] = {"op": command.op}
    fields |= {name: list(each) for name, each in points.items() if each}
    fields |= {name: value for name in _CONDITIONS if (value := getattr(command, name)) is not None}
    fields |= option_fields(command.options)
    fields |= {name: True for name in ("still", "by_axis") if getattr(command, name)}
    if command.limits is not None:
        return fields | limits.limit_fields(command.limits)
    if command.share is not None:
        return fields | {"share": command.share}
    return fields if command.change is None else fields | command.change.fields()


def decode_command(payload: bytes, kind: Kind | None = None) -> Command:
    fields = unpack(payload, max_scene_bytes(kind))
    if fields.get("op") != "scene":
        _check_size(payload, MAX_INPUT_BYTES)
    return read_command(fields, kind)


def read_command(fields: Mapping[str, Any], kind: Kind | None = None) -> Command:
    try:
        command = _unconditional(fields, kind)
    except ConfigError as error:
        raise ProtocolError(str(error)) from None
    if command.op in ("stop", "pause", "park"):
        return command
    if fields.get("if_session") is not None:
        command = replace(command, if_session=read_text(fields["if_session"], "if_session"))
    if fields.get("if_stop_seq") is not None:
        command = replace(command, if_stop_seq=read_count(fields, "if_stop_seq"))
    if fields.get("if_scene_seq") is not None:
        command = replace(command, if_scene_seq=read_count(fields, "if_scene_seq"))
    return command


def _unconditional(fields: Mapping[str, Any], kind: Kind | None) -> Command:
    if (op := fields.get("op")) not in OPS:
        raise bad("op", op, "one of " + ", ".join(OPS))
    others = limits.other_keys(fields) if op == "limits" else ()
    ignored = unknown_keys(fields, ("op", *_CONDITIONS, *_ARGUMENTS.get(op, ()), *others))
    match op:
        case "move":
            target = read_point(fields, "target", kind)
            return Command(op, target, ignored, options=read_options(fields, kind_of_point(target)))
        case "jog":
            by_axis = fields.get("by_axis") is not None and read_flag(fields, "by_axis")
            velocity = read_point(fields, "velocity", kind)
            return Command(op, ignored=ignored, velocity=velocity, by_axis=by_axis)
        case "speed":
            share: Any = fields.get("share")
            if type(share) not in (int, float) or not 0 < share <= 1:
                raise bad("share", share, "a number above 0 and at most 1 (0.5 for 50 %)")
            return Command(op, ignored=ignored, share=float(share))
        case "reset" if fields.get("still") is not None:
            return Command(op, ignored=ignored, still=read_flag(fields, "still"))
        case "scene":
            return Command(op, ignored=ignored, change=_scene_change(fields, ignored, kind))
        case "limits":
            if ignored:  # A warning would leave the sender believing in a limit that is not kept.
                raise ProtocolError(
                    f"limits takes {', '.join(limits.KEYS)}; not {', '.join(ignored)}"
                )
            return Command(op, limits=limits.read_limits(fields))
    return Command(op, ignored=ignored)


def _scene_change(
    fields: Mapping[str, Any], ignored: tuple[str, ...], kind: Kind | None
) -> scene.SceneChange:
    change = scene.SceneChange.read(fields, kind)
    # A warning would leave the sender believing that a misspelt list of obstacles is in force.
    if ignored and not change.fields():
        raise ProtocolError(f"scene takes {', '.join(scene.KEYS)}; not {', '.join(ignored)}")
    return change


def unknown_keys(fields: Mapping[Any, Any], known: Collection[str]) -> tuple[str, ...]:
    """The first few, as text that is safe to log."""
    unknown = [name for name in fields if name != "v" and name not in known][:_MOST_UNKNOWN_KEYS]
    return tuple(name[:40] if _is_word(name) else reprlib.repr(name) for name in unknown)


def ignored_keys_reply(command: Command) -> dict[str, str]:
    if not command.ignored:
        return {}
    return {"warning": f"ignored {', '.join(command.ignored)}: {command.op} takes no such key"}


def _is_word(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier()


def decode_reply(payload: bytes) -> dict[str, Any]:
    fields = unpack(payload)
    if not read_flag(fields, "ok"):
        read_text(fields.get("error"), "error")
    return fields


def _check_size(payload: bytes, max_bytes: int) -> None:
    if len(payload) > max_bytes:
        raise ProtocolError(f"the message has {len(payload)} bytes; at most {max_bytes} may come")


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"cannot send a {type(value).__name__}")


def _measured(value: Any, name: str, limit: float) -> float:
    if type(value) is float and -limit <= value <= limit:  # As is usual, and a plant is waiting.
        return value
    try:
        return read_number(value, name if name == "t" else f"{name} in x", limit)
    except ProtocolError as error:
        if type(value) in (int, float) and math.isfinite(value):
            unit = _UNITS.get(name.removesuffix("_vel"), "metres, not millimetres")
            raise ProtocolError(f"{error}; the unit is {unit}") from None
        raise


def _enabled(value: object) -> bool | None:
    # A PLC's flag often comes as 0 or 1, and to drop "off" as junk would leave the crane a plan.
    if value is not None and value not in (0, 1):
        raise bad("enabled", value, "true or false")
    return None if value is None else bool(value)


def _reason(value: object) -> str:
    """Safe to log. A bad one is no cause to drop a state that says "off"."""
    text = value[:MAX_REASON_LENGTH] if isinstance(value, str) else ""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _run(fields: Mapping[str, Any]) -> str:
    run = fields.get("run")
    if not isinstance(run, str) or not 1 <= len(run) <= MAX_RUN_LENGTH:
        raise bad("run", run, f"a string of 1 to {MAX_RUN_LENGTH} characters")
    return run
