"""`fslp-rt echo`: the controller's messages, one JSON object a line."""

import argparse
import itertools
import json
from contextlib import suppress

import zmq

from fslp_rt.cli.options import DONE, add_connection, count
from fslp_rt.config.loader import load_network
from fslp_rt.waiting import slow_step
from fslp_rt.wire import protocol
from fslp_rt.wire.client import subscribe

_USUAL_WAIT_MS = 1000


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
            if not _wait(socket, arguments.topic, timeout_ms):
                raise TimeoutError(f"no {arguments.topic} message in {arguments.timeout:g} s")
            topic, payload = socket.recv_multipart()
            print(json.dumps({"topic": topic.decode(), **protocol.unpack(payload)}), flush=True)
    return DONE


def _wait(socket: zmq.Socket, topic: str, timeout_ms: int | None) -> bool:
    # Most waits are shorter than the first part, and so start no thread.
    first = _USUAL_WAIT_MS if timeout_ms is None else min(_USUAL_WAIT_MS, timeout_ms)
    if socket.poll(first):
        return True
    with slow_step(f"waiting for a message on the topic {topic}"):
        return bool(socket.poll(None if timeout_ms is None else timeout_ms - first))
