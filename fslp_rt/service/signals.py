"""Signals: SIGTERM and Ctrl-C end the process within a second, and SIGHUP asks for a reload."""

import os
import signal
import threading
import time
from types import FrameType

_GRACE = 0.7
_STOPS = (signal.SIGTERM, signal.SIGINT)


class Signals:
    """Turns a request to stop into KeyboardInterrupt, so that whatever is running cleans up.

    Explicit handlers matter as PID 1, where the kernel ignores signals that have none.
    """

    def __init__(self) -> None:
        self.stopping = False
        self.reload_requested = False
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        threading.Thread(target=_enforce_exit, args=(reader,), name="exit", daemon=True).start()
        for number in _STOPS:
            signal.signal(number, self._stop)
        signal.signal(signal.SIGHUP, self._reload)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        # A second signal must not interrupt the clean-up after the first.
        if not self.stopping:
            self.stopping = True
            raise KeyboardInterrupt

    def _reload(self, number: int, frame: FrameType | None) -> None:
        self.reload_requested = True


def _enforce_exit(reader: int) -> None:
    """Native code can postpone or swallow the interrupt; then leave without cleaning up."""
    while os.read(reader, 1)[0] not in _STOPS:
        pass
    time.sleep(_GRACE)
    os._exit(0)
