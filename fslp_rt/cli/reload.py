"""`fslp-rt reload`: like SIGHUP, but with an answer."""

import argparse
import sys

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import Remote

_WHERE_IT_READS = (
    "The controller reads the file that it was started with, and the overrides that it was started "
    "with win over that file."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    changed = Remote(arguments).reload()["changed"]
    print(f"reloaded: {', '.join(changed) or 'nothing'} changed")
    if not changed:
        print(_WHERE_IT_READS, file=sys.stderr)
    return DONE
