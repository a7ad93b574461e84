"""`fslp-rt echo`: the controller's messages, one JSON object a line."""

import argparse
import itertools
import json
from contextlib import suppress

import zmq

from fslp_rt.cli.options import DONE, add_connection, count
from fslp_rt.config.loader import load_network
from fslp_rt.wire import protocol
from fslp_rt.wire.client import subscribe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    topics = [topic.decode() for topic in protocol.TOPICS]
    parser.add_argument(
        "topic",
        nargs="?",
        default="trajectory",
        choices=[*topics, "all"],
        metavar="TOPIC",
        help=f"{', '.join(topics)} or all (default: trajectory)",
    )
    parser.add_argument("--count", type=count, metavar="N", help="exit after N messages")
    add_connection(parser, timeout=None)


def run(arguments: argparse.Namespace) -> int:
    network = load_network(arguments.config, arguments.overrides)
    topics = () if arguments.topic == "all" else (arguments.topic.encode(),)
    timeout_ms = None if arguments.timeout is None else round(1e3 * arguments.timeout)
    with (
        suppress(KeyboardInterrupt),
        zmq.Context() as context,
        subscribe(context, network, *topics) as socket,
    ):
        for _ in range(arguments.count) if arguments.count else itertools.count():
            if not socket.poll(timeout_ms):
                raise TimeoutError(f"no {arguments.topic} message in {arguments.timeout:g} s")
            topic, payload = socket.recv_multipart()
            print(json.dumps({"topic": topic.decode(), **protocol.unpack(payload)}), flush=True)
    return DONE
