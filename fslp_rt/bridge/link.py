"""Keeps a connection to the PLC, in a thread, so that connecting never holds up the drives."""

import asyncio
import logging
import os
import threading
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Protocol, TypeVar

from fslp_rt.config import ConfigError

log = logging.getLogger(__name__)

T = TypeVar("T")
Raw = Mapping[str, float]
"""By signal, the number as the PLC holds it."""

CONNECT_TIMEOUT = 5.0
_FIRST_PAUSE, _LONGEST_PAUSE, _CLOSE_TIMEOUT = 0.1, 1.0, 0.5


class RejectedError(OSError):
    """The PLC answers, but will not do as asked. At the start, that is the config's fault."""


class BadQualityError(OSError):
    """The PLC answers, but does not vouch for a value."""


class Driver(Protocol):
    """One protocol. A new connection is a `reach`, which is quick on any PLC that is there, and
    then an `open`. Each is followed by a `close`.

    `read` gives the inputs, and those setpoints that can be read back. `write` tries every value,
    and raises unless each was taken as it is.
    """

    @property
    def request_counts(self) -> tuple[int, int]: ...
    async def reach(self) -> None: ...
    async def open(self) -> None: ...
    async def read(self) -> Raw: ...
    async def write(self, values: Raw) -> None: ...
    async def close(self) -> None: ...


class Link:
    """`read` and `write` raise OSError, at once, for as long as there is no connection."""

    def __init__(self, driver: Driver, name: str, timeout: float) -> None:
        self._driver, self._name, self._timeout = driver, name, timeout
        self._loop = asyncio.new_event_loop()
        self._problem: OSError | None = OSError(f"not yet connected to {name}")
        self._lost, self._tried = asyncio.Event(), threading.Event()
        self._proven: set[str] = set()
        self._keeper = self._loop.create_task(self._keep_connected())
        self._thread = threading.Thread(target=self._serve, name="plc", daemon=True)
        self._thread.start()

    def wait_for_first_try(self) -> None:
        self._tried.wait(max(_LONGEST_PAUSE, self._timeout) + CONNECT_TIMEOUT + _CLOSE_TIMEOUT)

    def read(self) -> Raw:
        return self._call("read", self._driver.read)

    def write(self, setpoints: Raw, heartbeat: float | None) -> None:
        """The heartbeat vouches for the setpoints. A PLC may take a part of one request, so it
        has a request of its own, which is sent only once they have all been accepted."""

        async def request() -> None:
            await self._driver.write(setpoints)
            if heartbeat is not None:
                await self._driver.write({"heartbeat": heartbeat})

        self._call("write", request)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._keeper.cancel)
        self._thread.join(2 * _CLOSE_TIMEOUT)

    def _call(self, kind: str, request: Callable[[], Awaitable[T]]) -> T:
        try:
            if problem := self._problem:
                raise type(problem)(str(problem))
            result = asyncio.run_coroutine_threadsafe(self._ask(request), self._loop).result()
        except RejectedError as error:
            # What has worked before may be refused by a PLC that is starting, so that is retried.
            if kind not in self._proven and not (problem and self._proven):
                raise ConfigError(str(error)) from None
            raise
        self._proven.add(kind)
        return result

    async def _ask(self, request: Callable[[], Awaitable[T]]) -> T:
        try:
            async with asyncio.timeout(self._timeout):
                return await request()
        except (RejectedError, BadQualityError):
            raise
        except Exception as error:  # The libraries raise all kinds, for a peer that has gone.
            cause = _cause(error, self._timeout)
            self._problem = OSError(f"lost the connection to {self._name}: {cause}")
            self._lost.set()
            raise self._problem from None

    def _serve(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._keeper)
        if left := asyncio.all_tasks(self._loop):
            for task in left:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(left, timeout=_CLOSE_TIMEOUT))
        self._loop.close()

    async def _keep_connected(self) -> None:
        pause = _FIRST_PAUSE
        while True:
            began = self._loop.time()
            try:
                if await self._connect():
                    await self._lost.wait()
                    began, pause = self._loop.time(), _FIRST_PAUSE
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(self._driver.close(), _CLOSE_TIMEOUT)
            await asyncio.sleep(max(began + pause - self._loop.time(), _FIRST_PAUSE))
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _connect(self) -> bool:
        self._lost.clear()
        before, patience = str(self._problem), max(_LONGEST_PAUSE, self._timeout)
        try:
            await asyncio.wait_for(self._driver.reach(), patience)
            await asyncio.wait_for(self._driver.open(), patience := CONNECT_TIMEOUT)
            log.info("connected to %s", self._name)
            self._problem = None
        except RejectedError as error:
            self._problem = error
        except Exception as error:
            cause = _cause(error, patience)
            self._problem = OSError(f"no connection to {self._name}: {cause}")
            if str(self._problem) != before:
                log.warning("%s; trying again", self._problem)
        self._tried.set()
        return self._problem is None


def _cause(error: Exception, timeout: float) -> str:
    if isinstance(error, TimeoutError):
        return f"no reply within {1e3 * timeout:g} ms"
    if isinstance(error, OSError) and (error.errno or 0) > 0:
        return os.strerror(error.errno or 0).lower()
    return str(error) or type(error).__name__
