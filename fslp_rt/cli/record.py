"""`fslp-rt record`: everything that the controller publishes, into a file."""

import argparse
import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import zmq

from fslp_rt.cli.checks import check_new_recording
from fslp_rt.cli.options import DONE, FAILED, add_connection, positive
from fslp_rt.config.endpoint import connect_address
from fslp_rt.config.loader import load_network
from fslp_rt.observers.priority import without_preempting
from fslp_rt.wire.client import subscribe
from fslp_rt.wire.redial import Redialler


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, ending in .mcap")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")
    parser.add_argument(
        "--duration",
        type=positive,
        metavar="SECONDS",
        help="stop this long after the first message (default: at Ctrl-C or SIGTERM)",
    )
    add_connection(parser, timeout=None)


@without_preempting()
def run(arguments: argparse.Namespace) -> int:
    path, network = arguments.file, load_network(arguments.config, arguments.overrides)
    check_new_recording(path, arguments.force)
    from fslp_rt.observers.recording.recorder import POLL_MS, Recorder
    from fslp_rt.observers.recording.writer import RecordingWriter

    address = connect_address(network.trajectory, network.host)
    with _signals() as signalled, zmq.Context() as context, subscribe(context, network) as socket:
        print(f"waiting for the controller at {address}", file=sys.stderr)
        # The file is opened at the first message, so that a wrong address replaces nothing.
        given_up = _after(arguments.timeout)
        while not socket.poll(POLL_MS):
            if signalled() or given_up():
                raise TimeoutError(f"no message came from {address}, so {path} was not written")
        try:
            with closing(RecordingWriter(path, arguments.force)) as writer:
                print(f"recording to {path}", flush=True)
                recorder = Recorder(socket, writer, redialler=Redialler([socket], network))
                time_is_up = _after(arguments.duration)
                recorder.run(lambda: signalled() or time_is_up())
        except OSError as error:
            print(f"fslp-rt record: cannot write {path}: {error.strerror}", file=sys.stderr)
            return FAILED
    skipped = f", {recorder.unreadable:,} unreadable" if recorder.unreadable else ""
    print(f"{path}: {recorder.losses.describe()}{skipped}")
    return DONE


def _after(seconds: float | None) -> Callable[[], bool]:
    end = time.monotonic() + (seconds or math.inf)
    return lambda: time.monotonic() >= end


@contextmanager
def _signals() -> Iterator[Callable[[], bool]]:
    """Whether a signal has asked us to stop. An exception instead could tear a record in two."""
    caught: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
