"""Lets an observer share cores with the controller without cutting in."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def without_preempting() -> Iterator[None]:
    """Each answer wakes the observers, and Linux would let them take the controller's core.

    A batch task waits its turn, and keeps its fair share. Threads started inside inherit it.
    """
    with ExitStack() as stack:
        with suppress(AttributeError, OSError):  # another system, or a sandbox
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
                stack.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        yield
