"""`fslp-rt resume`: go on after a pause."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote
from fslp_rt.config.kinds import in_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="return when the load has arrived")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    remote.resume()
    target = remote.status()["target"]
    print(f"going on to {in_words(target)}" if target else "there is no target", flush=True)
    return remote.wait(remote.wait_for_arrival, "arrived") if arguments.wait else DONE
