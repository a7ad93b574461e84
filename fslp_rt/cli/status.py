"""`fslp-rt status`: for people, and for health checks."""

import argparse
import json
import textwrap
from typing import Any

from fslp_rt.cli import limits
from fslp_rt.cli.options import DONE, FAILED, add_connection
from fslp_rt.cli.remote import Remote
from fslp_rt.config.kinds import in_words
from fslp_rt.machine.kinds import kind_of_state
from fslp_rt.observers.learnt import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the whole status message")
    parser.add_argument(
        "--require-plant", action="store_true", help="be unhealthy unless states are arriving"
    )
    parser.add_argument(
        "--ignore-trip",
        action="store_true",
        help="be healthy though tripped, for a check that would restart the controller",
    )
    add_connection(parser, timeout=2.0)


def run(arguments: argparse.Namespace) -> int:
    status = Remote(arguments).status()
    print(json.dumps(status) if arguments.json else _describe(status))
    plant_missing = arguments.require_plant and status["link"] != "live"
    tripped = status.get("trip") and not arguments.ignore_trip
    return FAILED if status["fault"] or plant_missing or tripped else DONE


def _describe(status: dict[str, Any]) -> str:
    functions = "compiled functions" if status["compiled"] else "CasADi's virtual machine"
    target, share, changes = status["target"], status.get("speed_share", 1), status.get("scene_seq")
    rows = {
        "controller": f"up {status['uptime']:.0f} s, on {functions}",
        "restarted": _restart(status),
        "fault": status["fault"],
        "SCENE LOST": status.get("state_lost"),
        "NOT SAVED": status.get("state_error"),
        "TRIPPED": status.get("trip"),
        "timing": f"period {status['period_ms']:g} ms, deadline {status['deadline_ms']:g} ms",
        "plant": status["link"],
        "last dropped": status.get("dropped"),
        "target": in_words(target) if target else "none",
        "via": ", ".join(in_words(each["point"]) for each in status.get("via") or ()),
        "move": _move(status),
        "waiting": status.get("waiting"),
        "limits": limits.describe(status.get("limits")),
        "OUTSIDE": ", ".join(status.get("outside_limits") or ()),
        "sway": _sway(status),
        "refusal": status["refusal"],
        "speed": f"{share:.0%} of the limits" if share < 1 else "",
        "scene": f"changes since the start: {changes}" if changes else "",
    }
    if status.get("finishing"):
        rows["mode"] = "the plant is finishing its trajectory from before the restart"
    if status["seq"] is not None:
        breach = f"not feasible: {status['violated']} by {status['violation']:.3g}"
        kept = "feasible" if status["feasible"] else breach
        rows["plant"] += f", run {status['run']!r}, t = {status['t']:.2f} s"
        crane = _coordinates(status["estimate"], units := _units(status))
        rows |= {
            "crane": f"{crane}, when last read" if status.get("stale") else crane,
            "drives off": status.get("off_reason"),
            "mode": _mode(status),
            "trajectory": ", ".join(filter(None, [kept, status.get("source")])),
            "last answer": f"{status['answer_ms']:.2f} ms, {status['iterations']} iterations "
            f"({status['stop_reason']})",
            **describe(
                status.get("learnt") or {}, [part for part in units if units[part] == "rad"]
            ),
            "supervisor": _nearness(status.get("trip_ratios") or {}),
        }
    counted = (f"{name} {count}" for name, count in status["counters"].items() if count)
    rows["counters"] = ", ".join(counted)
    return "\n".join(f"{name:<13}{value}" for name, value in rows.items() if value)


def _sway(status: dict[str, Any]) -> str:
    if status.get("sway_known") is False:
        return "NOT KNOWN; once the load hangs still, run `fslp-rt reset --still`"
    bound = "" if status.get("sway_bound") is None else f"; at most {status['sway_bound']:.3f} m"
    return f"predicted, with no sensor{bound}" if status.get("sway_predicted") else ""


def _move(status: dict[str, Any]) -> str:
    outcomes = {each["move_id"]: each["outcome"] for each in status.get("outcomes") or ()}
    move_id = status.get("move_id") or next(reversed(outcomes), None)
    return f"{move_id}: {outcomes.get(move_id, 'under way')}" if move_id else ""


def _units(status: dict[str, Any]) -> dict[str, str]:
    """Of each coordinate. An older controller names neither those nor their units."""
    kind = kind_of_state(status["estimate"])
    axes = zip(
        status.get("state_names", kind.axes),
        status.get("axis_units", "m" * kind.dimensions),
        strict=False,
    )
    return dict(axes) | dict.fromkeys(kind.sway, "rad")


def _coordinates(x: list[float], units: dict[str, str]) -> str:
    return ", ".join(f"{name} {at:.3f} {units[name]}" for name, at in zip(units, x, strict=False))


def _restart(status: dict[str, Any]) -> str:
    if not status.get("restarted"):
        return ""
    return f"restored {', '.join(status['restored']) or 'nothing'}"


def _mode(status: dict[str, Any]) -> str:
    if status.get("trip"):
        return "tripped"
    if status.get("enabled") is False:
        return "drives off"
    if status.get("paused"):
        return "paused until `resume`"
    if status.get("parked"):
        return f"{'the load rests; ' * bool(status.get('resting'))}parked until the next move"
    if status.get("jog"):
        unit = "" if "rad" in status.get("axis_units", ()) else " m/s"
        return f"jogging at {in_words(status['jog'])}{unit}"
    return f"{status['mode']}, arrived" if status["arrived"] else str(status["mode"])


def _nearness(ratios: dict[str, float]) -> str:
    shares = ", ".join(f"{name} {ratio:.0%}" for name, ratio in ratios.items())
    text = f"of the way to a trip: {shares}" if ratios else "off"
    return f"\n{'':<13}".join(textwrap.wrap(text, 80))
