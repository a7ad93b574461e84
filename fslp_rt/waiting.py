"""Says what a slow step is doing. A step that turns out to be quick says nothing."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_FIRST_WORD, _BETWEEN_WORDS = 1.0, 10.0
_steps: list[object] = []


def log_to_terminal() -> None:
    """For a command: warnings and slow steps go to standard error as plain lines."""
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)


@contextmanager
def slow_step(doing: str, *, has_bar: bool = False) -> Iterator[None]:
    """Of nested steps the innermost speaks. One that `has_bar` speaks only off a terminal."""
    done, began, quiet = threading.Event(), time.monotonic(), has_bar and sys.stderr.isatty()

    def speak() -> None:
        pause, said = _FIRST_WORD, False
        while not (done.wait(pause) or quiet):
            if _steps[-1:] == [done]:
                lasted = f" ({time.monotonic() - began:.0f} s so far)" if said else ""
                log.info("%s%s", doing, lasted, extra={"kind": doing})
                pause, said = _BETWEEN_WORDS, True

    speaker = threading.Thread(target=speak, name="slow step", daemon=True)
    _steps.append(done)
    try:
        speaker.start()
        yield
    finally:
        done.set()
        _steps.remove(done)
