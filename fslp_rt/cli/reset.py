"""`fslp-rt reset`: clears a trip."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote
from fslp_rt.values import SWAY_UNKNOWN


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--still", action="store_true", help="with no sway sensor: the load hangs still now"
    )
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    trip = remote.status().get("trip")
    remote.reset(still=arguments.still)
    print(
        "the trip is cleared; the crane stands until the next move" if trip else "there is no trip"
    )
    if arguments.still:
        print("the load counts as still")
    elif remote.status().get("sway_known") is False:
        print(SWAY_UNKNOWN)
    return DONE
