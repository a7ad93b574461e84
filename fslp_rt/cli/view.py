"""`fslp-rt view`: the live page."""

import argparse
import signal
from contextlib import suppress

from fslp_rt.cli.options import DONE, add_network, port
from fslp_rt.config.loader import load_network
from fslp_rt.observers.priority import without_preempting
from fslp_rt.observers.view.server import open_view


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)"
    )
    parser.add_argument(
        "--port", type=port, default=8080, help="default: 8080; 0 takes any free port"
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a further host name under which the page may be opened; may be repeated",
    )
    parser.add_argument("--read-only", action="store_true", help="take no commands, not even stop")


@without_preempting()
def run(arguments: argparse.Namespace) -> int:
    network = load_network(arguments.config, arguments.overrides)
    with (
        suppress(KeyboardInterrupt),
        open_view(
            network, arguments.host, arguments.port, arguments.allow_host, arguments.read_only
        ) as view,
    ):
        print(f"the view is at {view.url}", flush=True)
        while True:
            signal.pause()
    return DONE
