"""`fslp-rt speed`: the speed override."""

import argparse

from fslp_rt.cli.options import DONE, add_connection, finite
from fslp_rt.cli.remote import Remote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("share", type=_share, metavar="SHARE", help="of the limits: 0.5, or 50%%")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote = Remote(arguments)
    remote.speed(arguments.share)
    print(f"keeping to {100 * remote.status()['speed_share']:.3g} % of the speed limits")
    return DONE


def _share(text: str) -> float:
    share = finite(text[:-1]) / 100 if text.endswith("%") else finite(text)
    if not 0 < share <= 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not above 0 and at most 1; half is 0.5, or 50%"
        )
    return share
