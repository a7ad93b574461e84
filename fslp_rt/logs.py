"""Logs for a real-time process: text or JSON, limited in rate, and never blocking its loop."""

import json
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from fslp_rt import waiting
from fslp_rt.config.service import ServiceConfig

_BURST = 5
_SECONDS_PER_LINE = 2.0
_QUEUED_LINES = 1000
_FLUSH_SECONDS = 0.2


@dataclass
class _Allowance:
    lines: float
    updated: float
    suppressed: int = 0


class RateLimit(logging.Filter):
    """Gives each logging call, and each `kind` passed to it in `extra`, its own allowance."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._allowances: dict[tuple[str, int, str], _Allowance] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno <= logging.DEBUG:
            return True
        now = self._clock()
        source = (record.pathname, record.lineno, getattr(record, "kind", ""))
        allowance = self._allowances.setdefault(source, _Allowance(_BURST, now))
        earned = (now - allowance.updated) / _SECONDS_PER_LINE
        allowance.lines, allowance.updated = min(_BURST, allowance.lines + earned), now
        if allowance.lines < 1:
            allowance.suppressed += 1
            return False
        allowance.lines -= 1
        record.suppressed, allowance.suppressed = allowance.suppressed, 0
        return True


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        suppressed = getattr(record, "suppressed", 0)
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            fields = {"time": when, "level": level, "logger": record.name, "message": message}
            optional = {"suppressed": suppressed, "traceback": trace}
            return json.dumps(fields | {name: value for name, value in optional.items() if value})
        if suppressed:
            message += f" ({suppressed} similar lines suppressed)"
        return f"{when} {level:<7} {message}\n{trace}".rstrip()


class _BackgroundHandler(logging.Handler):
    """Writes from a thread, and drops lines while nobody reads standard error."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_QUEUED_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(_FLUSH_SECONDS)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            # Not sys.stderr: a thread that is stuck holding its lock would abort Python's exit.
            with suppress(OSError):
                os.write(sys.stderr.fileno(), f"{line}\n".encode(errors="replace"))


@contextmanager
def service_logging(settings: ServiceConfig) -> Iterator[None]:
    handler = _BackgroundHandler()
    handler.addFilter(RateLimit())
    root = logging.getLogger()
    previous, root.handlers = root.handlers, [handler]
    logging.captureWarnings(True)
    adopt_log_settings(settings)
    try:
        yield
    finally:
        root.handlers = previous
        handler.finish()


def adopt_log_settings(settings: ServiceConfig) -> None:
    root = logging.getLogger()
    for handler in root.handlers:
        if isinstance(handler, _BackgroundHandler):
            root.setLevel(settings.log_level.upper())
            waiting.log.setLevel(logging.NOTSET)
            handler.setFormatter(_Formatter(as_json=settings.log_format == "json"))
