"""`fslp-rt move`: a new target."""

import argparse
import re
import sys
import time
from typing import Any

from fslp_rt.cli.options import DONE, FAILED, add_connection, finite
from fslp_rt.cli.remote import send

_SECONDS_BETWEEN_LOOKS = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14 argparse takes -1e-1 and -1. for options, and offers no public switch.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("x", type=finite, metavar="X", help="along the rail, in metres")
    parser.add_argument("y", type=finite, metavar="Y", help="height; negative, below the rail")
    parser.add_argument("--wait", action="store_true", help="return when the load rests there")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    target = [arguments.x, arguments.y]
    send(arguments, "move", target=target)
    print(f"moving to ({arguments.x:g}, {arguments.y:g})", flush=True)
    while arguments.wait:
        status = send(arguments, "status")
        if failure := _failure(status, target):
            print(f"fslp-rt move: {failure}", file=sys.stderr)
            return FAILED
        if status["arrived"]:
            print("arrived")
            break
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    return DONE


def _failure(status: dict[str, Any], target: list[float]) -> str:
    if status["target"] != target:
        return status["refusal"] or "another command replaced the move"
    if status["link"] != "live":
        return "the controller hears no plant; it keeps the target"
    return ""
