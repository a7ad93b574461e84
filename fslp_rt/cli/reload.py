"""`fslp-rt reload`: like SIGHUP, but with an answer."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    changed = send(arguments, "reload")["changed"]
    print(f"reloaded: {', '.join(changed) or 'nothing'} changed")
    return DONE
