"""CPU pinning and real-time priority. Both apply to the calling thread and its later children."""

import logging
import os
import sys

log = logging.getLogger(__name__)


def pin(cpus: tuple[int, ...]) -> None:
    if not cpus:
        return
    if sys.platform != "linux":
        log.warning("service.cpus works only on Linux; running unpinned")
        return
    available = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, cpus)
    except OSError:
        log.warning(
            "service.cpus: this process may use cores %s, not %s; running unpinned",
            sorted(available),
            list(cpus),
        )
    else:
        log.info("the control loop runs on cores %s", sorted(os.sched_getaffinity(0)))


def set_priority(priority: int) -> bool:
    """Whether the thread now runs under SCHED_FIFO at `priority`."""
    if sys.platform != "linux":
        log.warning("service.realtime_priority works only on Linux; running at normal priority")
        return False
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError as error:
        log.warning(
            "service.realtime_priority is not permitted (%s): it needs CAP_SYS_NICE or "
            "`ulimit -r %d`; running at normal priority",
            error.strerror,
            priority,
        )
        return False
    return True
