"""`fslp-rt stop`: the quickest safe rest."""

import argparse

from fslp_rt.cli.options import DONE, add_connection
from fslp_rt.cli.remote import send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    send(arguments, "stop")
    print("stopping")
    return DONE
