"""`fslp-rt move`: a new target."""

import argparse
from typing import Any

from fslp_rt.cli.options import DONE, add_connection, add_point, finite, point_in
from fslp_rt.cli.remote import Remote
from fslp_rt.config.kinds import in_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_point(parser, "", "the height, which is negative below the rail", "metres")
    for name, text in (("lift", "first"), ("land", "last")):
        text = f"the {text} so many metres are vertical, and slow"
        parser.add_argument(f"--{name}", type=finite, metavar="METRES", help=text)
    parser.add_argument("--creep", type=finite, metavar="SHARE", help="of the hoist's speed there")
    parser.add_argument(
        "--via",
        type=finite,
        nargs="+",
        action="append",
        metavar="N",
        help="a point to pass, and then perhaps within what distance; may be repeated",
    )
    parser.add_argument(
        "--wait-clear",
        type=finite,
        metavar="SECONDS",
        help="how long a blocked target is waited for",
    )
    parser.add_argument("--wait", action="store_true", help="return when the load rests there")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    target, remote = point_in(arguments), Remote(arguments)
    place = in_words(target)
    options = {name: getattr(arguments, name) for name in ("lift", "land", "creep", "wait_clear")}
    via = arguments.via and [_waypoint(numbers, len(target)) for numbers in arguments.via]
    if remote.move(*target, via=via, **options).get("link", "live") == "live":
        print(f"moving to {place}", flush=True)
    else:
        print(f"waiting for a plant: the move to {place} begins once one is heard", flush=True)
    return (
        remote.wait(lambda: remote.wait_for_arrival(target), "arrived") if arguments.wait else DONE
    )


def _waypoint(numbers: list[float], dimensions: int) -> dict[str, Any]:
    if len(numbers) == dimensions + 1:
        return {"point": numbers[:-1], "within": numbers[-1]}
    return {"point": numbers}
