"""`fslp-rt move`: a new target."""

import argparse

from fslp_rt.cli.options import DONE, add_connection, allow_negative_numbers, finite
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_numbers(parser)
    parser.add_argument("x", type=finite, metavar="X", help="along the rail, in metres")
    parser.add_argument("y", type=finite, metavar="Y", help="height; negative, below the rail")
    parser.add_argument("--wait", action="store_true", help="return when the load rests there")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    target, remote = [arguments.x, arguments.y], Remote(arguments)
    place = f"({arguments.x:g}, {arguments.y:g})"
    if remote.move(*target).get("link", "live") == "live":
        print(f"moving to {place}", flush=True)
    else:
        print(f"waiting for a plant: the move to {place} begins once one is heard", flush=True)
    return (
        remote.wait(lambda: remote.wait_for_arrival(target), "arrived") if arguments.wait else DONE
    )
