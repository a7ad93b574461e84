"""`fslp-rt pause`: rest, and keep the target."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return when the load hangs still")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    remote.pause()
    print("pausing; `fslp-rt resume` goes on", flush=True)
    return remote.wait(remote.wait_for_rest, "at rest") if arguments.wait else DONE
