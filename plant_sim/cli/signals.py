"""SIGTERM and Ctrl-C. Both need a handler, because PID 1 ignores a signal that has none."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_requests(*, interrupt: bool) -> Iterator[Callable[[], bool]]:
    """Yields "was a stop requested?". With `interrupt`, a request raises KeyboardInterrupt too."""
    requested = False

    def handle(number: int, frame: object) -> None:
        nonlocal requested
        requested = True
        if interrupt:
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: requested
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
