"""`fslp-rt reset`: clears a trip."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    trip = remote.status().get("trip")
    remote.reset()
    print(
        "the trip is cleared; the crane stands until the next move" if trip else "there is no trip"
    )
    return DONE
