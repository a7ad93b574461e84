"""The JSON Schema of each topic's stored messages, for each kind of crane."""

from collections.abc import Iterable
from typing import Any

from fslp_rt.config.kinds import Kind
from fslp_rt.machine.kinds import layout_of
from fslp_rt.values import learnt_names, trip_checks
from fslp_rt.wire.counters import COUNTERS

Fields = dict[str, Any]


def _object(**properties: Fields) -> Fields:
    return {"type": "object", "properties": properties}


def _numbers(names: Iterable[str]) -> Fields:
    return _object(**dict.fromkeys(names, _NUMBER))


def _list(items: Fields) -> Fields:
    return {"type": "array", "items": items}


def _message(required: str, **properties: Fields) -> Fields:
    return _object(v=_COUNT, **properties) | {"required": ["v", *required.split()]}


_NUMBER, _COUNT = {"type": "number"}, {"type": "integer"}
_TEXT, _FLAG = {"type": "string"}, {"type": "boolean"}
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


def schemas_of(kind: Kind) -> dict[str, Fields]:
    """By topic. Every kind has the same topics, required keys and texts."""
    layout = layout_of(kind)
    state, learnt = _numbers(layout.names), _numbers(learnt_names(kind.axes, kind.sway))
    limits = {f"{axis}_range": _list(_NUMBER) for axis in kind.axes}
    limits |= {f"max_{axis}_vel": _NUMBER for axis in kind.axes}
    # The arguments of commands, which the journal repeats.
    arguments = {
        "target": _list(_NUMBER),
        "velocity": _list(_NUMBER),
        "share": _NUMBER,
        "still": _FLAG,
        "by_axis": _FLAG,
        **dict.fromkeys(("lift", "land", "creep", "wait_clear"), _NUMBER),
        "via": _list(_object(point=_list(_NUMBER), within=_NUMBER)),
        **limits,
        "restore": _list(_TEXT),
        **dict.fromkeys(("load_radius", "load_drop", "rope_offset"), _NUMBER),
        "load_size": _list(_NUMBER),
        "obstacles": _list(_object(vertices=_list(_numbers("xyz"[: kind.dimensions])))),
    }
    return {
        "state": _message(
            "run seq t x",
            run=_TEXT,
            seq=_COUNT,
            t=_NUMBER,
            x=state,
            trajectory_seq=_COUNT,
            enabled=_FLAG,
            off_reason=_TEXT,
            stale=_FLAG,
        ),
        "trajectory": _message(
            "run state_seq seq mode t x u feasible reaches_target",
            **_ANSWER,
            t=_list(_NUMBER),
            x=_list(state),
            u=_list(_numbers(layout.control_names)),
            speed=_list(_numbers(layout.names[layout.axis_vel])),
            **dict.fromkeys(("lean", "side_lean")[: layout.sway_count], _NUMBER),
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
            state_names=_list(_TEXT),
            axis_units=_list(_TEXT),
            period_ms=_NUMBER,
            deadline_ms=_NUMBER,
            target=_list(_NUMBER),
            jog=_list(_NUMBER),
            speed_share=_NUMBER,
            via=arguments["via"],
            move_id=_TEXT,
            outcomes=_list(_object(move_id=_TEXT, outcome=_TEXT)),
            paused=_FLAG,
            waiting=_TEXT,
            resting=_FLAG,
            limits=_object(**limits),
            outside_limits=_list(_TEXT),
            t=_NUMBER,
            x=state,
            estimate=state,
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
            sway_predicted=_FLAG,
            sway_known=_FLAG,
            sway_bound=_NUMBER,
            trip_part=_TEXT,
            trip_cause=_TEXT,
            trip_ratios=_numbers(trip_checks(kind.axes, kind.sway)),
            learnt=learnt,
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
            **arguments,
            if_session=_TEXT,
            if_stop_seq=_COUNT,
            if_scene_seq=_COUNT,
            scene_seq=_COUNT,
            stop_seq=_COUNT,
            move_id=_TEXT,
            refusal=_TEXT,
            ok=_FLAG,
            error=_TEXT,
            changed=_list(_TEXT),
            link=_TEXT,
            warning=_TEXT,
        ),
        "config": _message(
            "session config",
            session=_TEXT,
            config=_object(),
            scene_seq=_COUNT,
            state_names=_list(_TEXT),
        ),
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
            **arguments,
            trip=_object(
                part=_TEXT,
                cause=_TEXT,
                text=_TEXT,
                symptoms=_list(_object(part=_TEXT, cause=_TEXT, reading=_NUMBER)),
            ),
            parked=_FLAG,
            learnt=learnt,
            raised=_FLAG,
        ),
    }
