"""`fslp-rt reset`: clears a trip."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    trip = send(arguments, "status").get("trip")
    send(arguments, "reset")
    print(
        "the trip is cleared; the crane stands until the next move" if trip else "there is no trip"
    )
    return DONE
