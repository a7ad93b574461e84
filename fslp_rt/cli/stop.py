"""`fslp-rt stop`: the quickest safe rest."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return when the load hangs still")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    if remote.stop().get("link", "live") == "live":
        print("stopping", flush=True)
    else:
        print("the target is dropped; no plant is heard, so the stop cannot reach it", flush=True)
    return remote.wait(remote.wait_for_rest, "at rest") if arguments.wait else DONE
