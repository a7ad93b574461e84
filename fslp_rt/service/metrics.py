"""Starts the metrics server as a process, so that a scrape never takes the loop's GIL."""

import logging
import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fslp_rt.config import ConfigError
from fslp_rt.config.service import ServiceConfig
from fslp_rt.extras import METRICS, require

log = logging.getLogger(__name__)

READY = "ready"


@contextmanager
def metrics_process(settings: ServiceConfig) -> Iterator[Callable[[bytes], None] | None]:
    """Yields a function that hands a status message over without blocking, or None if off.

    A pipe rather than a subscription: it needs no key, and its end tells the child to exit
    even when the controller is killed outright.
    """
    if not settings.metrics_port:
        yield None
        return
    require("service.metrics_port", METRICS)
    host, port = settings.metrics_host, str(settings.metrics_port)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "fslp_rt.service.exporter", host, port],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as child:
        assert child.stdin and child.stdout
        try:
            if (answer := child.stdout.readline().decode().strip()) != READY:
                raise ConfigError(f"service.metrics_port: cannot serve on {host}:{port}: {answer}")
            log.info("serving metrics on http://%s:%s/metrics", host, port)
            pipe = child.stdin.fileno()
            os.set_blocking(pipe, False)
            yield lambda status: _hand_over(pipe, status)
        finally:
            child.kill()


def _hand_over(pipe: int, status: bytes) -> None:
    # Up to PIPE_BUF a write is whole or nothing, so a full pipe cannot tear the stream.
    if len(status) <= select.PIPE_BUF:
        try:
            os.write(pipe, status)
        except OSError as error:
            log.warning("the metrics process takes no data: %s", error.strerror)
