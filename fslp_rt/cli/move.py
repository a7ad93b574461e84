"""`fslp-rt move`: a new target."""

import argparse
import re
import sys
from typing import Any

from fslp_rt.cli.options import DONE, FAILED, add_connection, finite
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14 argparse takes -1e-1 and -1. for options, and offers no public switch.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("x", type=finite, metavar="X", help="along the rail, in metres")
    parser.add_argument("y", type=finite, metavar="Y", help="height; negative, below the rail")
    parser.add_argument("--wait", action="store_true", help="return when the load rests there")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    target, remote = [arguments.x, arguments.y], Remote(arguments)
    place = f"({arguments.x:g}, {arguments.y:g})"
    if remote.send("move", target=target).get("link", "live") == "live":
        print(f"moving to {place}", flush=True)
    else:
        print(f"waiting for a plant: the move to {place} begins once one is heard", flush=True)
    for status in remote.statuses() if arguments.wait else ():
        if failure := _failure(status, target):
            print(f"fslp-rt move: {failure}", file=sys.stderr)
            return FAILED
        if status["arrived"]:
            print("arrived")
            break
    return DONE


def _failure(status: dict[str, Any], target: list[float]) -> str:
    if status["target"] != target:
        return status["refusal"] or "another command replaced the move"
    if status["link"] != "live":
        return "the controller hears no plant; it keeps the target"
    return ""
