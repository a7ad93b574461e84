"""`fslp-rt move`: a new target."""

import argparse

from fslp_rt.cli.options import DONE, add_connection, add_point, point_in
from fslp_rt.cli.remote import Remote
from fslp_rt.config.kinds import in_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_point(parser, "", "the height, which is negative below the rail", "metres")
    parser.add_argument("--wait", action="store_true", help="return when the load rests there")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    target, remote = point_in(arguments), Remote(arguments)
    place = in_words(target)
    if remote.move(*target).get("link", "live") == "live":
        print(f"moving to {place}", flush=True)
    else:
        print(f"waiting for a plant: the move to {place} begins once one is heard", flush=True)
    return (
        remote.wait(lambda: remote.wait_for_arrival(target), "arrived") if arguments.wait else DONE
    )
