"""`fslp-rt jog`: a velocity for a while."""

import argparse
import time

from fslp_rt.cli.options import DONE, add_connection, add_point, point_in, positive
from fslp_rt.cli.remote import Remote

_SECONDS_BETWEEN_COMMANDS = 0.08


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_point(parser, "V", "upwards", "m/s")
    parser.add_argument("--seconds", type=positive, default=1.0, help="for how long (default: 1)")
    parser.add_argument(
        "--by-axis",
        action="store_true",
        help="VX and VY are the axes' speeds, such as cart and slew",
    )
    parser.add_argument("--wait", action="store_true", help="return when the load hangs still")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> int:
    remote, end = Remote(arguments), time.monotonic() + arguments.seconds
    velocity = point_in(arguments)
    while (left := end - time.monotonic()) > 0:
        remote.jog(*velocity, by_axis=arguments.by_axis)
        time.sleep(min(left, _SECONDS_BETWEEN_COMMANDS))
    remote.jog(*[0.0] * len(velocity))
    print("stopping", flush=True)
    return remote.wait(remote.wait_for_rest, "at rest") if arguments.wait else DONE
