"""Gives each trial a core of its own: two trials on one core would both look slow."""

import errno
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CAN_PIN = hasattr(os, "sched_setaffinity")
_RETRY_AFTER = 0.05


def usable_cores() -> dict[int, int]:
    """For each physical core that this thread may use, one of its logical CPUs."""
    if not CAN_PIN:
        return {core: core for core in range(max(1, (os.cpu_count() or 1) // 2))}
    return {_physical_core(cpu): cpu for cpu in sorted(os.sched_getaffinity(0), reverse=True)}


@contextmanager
def exclusive_core() -> Iterator[int | None]:
    """Pin this thread to a core on which no other trial runs, waiting for one if need be.

    Yields the logical CPU, or None on a system that cannot pin.
    """
    if not CAN_PIN:
        yield None
        return
    allowed = os.sched_getaffinity(0)
    with socket.socket(socket.AF_UNIX) as claim:
        cpu = _claim_core(claim)
        os.sched_setaffinity(0, {cpu})
        try:
            yield cpu
        finally:
            os.sched_setaffinity(0, allowed)


def _claim_core(claim: socket.socket) -> int:
    # A name in Linux's abstract namespace is a machine-wide lock that leaves no file behind and
    # dies with its process. Nothing listens on it.
    cores = usable_cores()
    while True:
        for core, cpu in cores.items():
            try:
                claim.bind(f"\0plant-sim-core-{core}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                return cpu
        time.sleep(_RETRY_AFTER)


def _physical_core(cpu: int) -> int:
    """The lowest CPU among the hyper-threads of one core."""
    siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
    try:
        return int(siblings.read_text().replace("-", ",").split(",")[0])
    except (OSError, ValueError):
        return cpu
