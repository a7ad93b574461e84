"""`fslp-rt park`: stand, whatever the load does."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    Remote(arguments).park()
    print("parking; once at rest, the drives stand until the next move or jog")
    return DONE
