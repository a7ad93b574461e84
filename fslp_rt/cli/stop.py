"""`fslp-rt stop`: the quickest safe rest."""

import argparse
import sys
from typing import Any

from fslp_rt.cli.options import DONE, FAILED, add_connection
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return when the load hangs still")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    if remote.send("stop").get("link", "live") == "live":
        print("stopping", flush=True)
    else:
        print("the target is dropped; no plant is heard, so the stop cannot reach it", flush=True)
    before = None
    for status in remote.statuses() if arguments.wait else ():
        # The first status may still describe an answer from before the stop.
        before = before or status
        is_new = status["seq"] != before["seq"]
        if failure := _failure(status, is_new):
            print(f"fslp-rt stop: {failure}", file=sys.stderr)
            return FAILED
        if is_new and status["at_rest"]:
            print("at rest")
            break
    return DONE


def _failure(status: dict[str, Any], is_new: bool) -> str:
    if "at_rest" not in status:
        return "the controller is too old for --wait"
    if status["target"]:
        return "another command replaced the stop"
    if status["link"] != "live":
        return "the controller hears no plant, so it cannot tell whether the crane rests"
    if is_new and not status["at_rest"] and (status["parked"] or status["trip"]):
        is_release = status["end_t"] - status["t"] < 2 * status["period_ms"] / 1e3
        return "the drives stand, and nothing damps the load's sway" if is_release else ""
    return ""
