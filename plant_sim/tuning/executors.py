"""Where trials run: local processes, or a Dask cluster. Both are a standard `Executor`."""

import logging
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from fslp_rt.config import ConfigError
from fslp_rt.extras import DASK, require
from plant_sim.tuning.cores import usable_cores

_CONNECT_TIMEOUT = 10.0


@contextmanager
def local_executor(workers: int | None = None) -> Iterator[Executor]:
    cores = len(usable_cores())
    if workers is not None and workers > cores:
        raise ConfigError(
            f"--workers must be at most {cores}, the physical cores available, not {workers}: "
            "trials that share a core mismeasure time"
        )
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        workers or cores, multiprocessing.get_context("spawn"), _leave_interrupts_to_parent
    ) as pool:
        try:
            yield pool
        except BaseException:
            # Shutting down would wait for every trial that has been submitted.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def dask_executor(scheduler: str, timeout: float = _CONNECT_TIMEOUT) -> Iterator[Executor]:
    require("--scheduler", DASK)
    from distributed import Client

    # Dask logs pages of traceback about a lost connection, which the caller reports in one line.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        threads = client.nthreads()
        if not threads:
            raise ConfigError(f"the Dask cluster at {scheduler} has no workers")
        if max(threads.values()) > 1:
            raise ConfigError(
                "start each Dask worker with --nthreads 1: "
                "trials in one process take turns, and so mismeasure time"
            )
        yield client.get_executor(pure=False)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
