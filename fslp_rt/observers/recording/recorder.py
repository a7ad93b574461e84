"""Carries messages from a subscription into a recording."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import zmq

from fslp_rt.budget import Clock
from fslp_rt.config.kinds import Kind
from fslp_rt.observers.recording.format import SCHEMAS, Fields, kind_named, stored
from fslp_rt.observers.recording.losses import Losses
from fslp_rt.observers.recording.writer import RecordingWriter
from fslp_rt.wire import protocol
from fslp_rt.wire.redial import Redialler

log = logging.getLogger(__name__)

POLL_MS = 100
# With the poll, this keeps what a kill can lose well under a second.
_FLUSH_SECONDS = 0.4
_DRAIN_SECONDS = 1.0


class Recorder:
    def __init__(
        self,
        socket: zmq.Socket,
        writer: RecordingWriter,
        clock: Clock = time.monotonic,
        redialler: Redialler | None = None,
    ) -> None:
        self.losses = Losses()
        self.unreadable = 0
        self._socket = socket
        self._writer = writer
        self._clock = clock
        self._redialler = redialler
        self._told_of_missed_start = False
        self._losses_told = 0
        self._kind: Kind | None = None
        self._early: list[tuple[str, Fields, int]] = []
        """The messages that have come before one that names the crane's axes."""
        # A step of the system's clock must not disorder the file.
        self._epoch_ns = time.time_ns() - time.monotonic_ns()

    def run(self, stopped: Callable[[], bool]) -> None:
        # The file is whole from now on, and the first messages have time to show the crane's kind.
        self._writer.flush()
        flushed_at = self._clock()
        while not stopped():
            if is_heard := self._socket.poll(POLL_MS):
                self._take()
            if redialler := self._redialler:
                (redialler.heard if is_heard else redialler.check)(self._clock())
            if self._clock() - flushed_at >= _FLUSH_SECONDS:
                flushed_at = self._clock()
                self._store_early()
                self._writer.flush()
                self._warn()
        end = time.monotonic() + _DRAIN_SECONDS
        while self._socket.poll(0) and time.monotonic() < end:
            self._take()
        self._store_early()
        self._warn()

    def _take(self) -> None:
        frames = self._socket.recv_multipart()
        time_ns = self._epoch_ns + time.monotonic_ns()
        with self._skipping_the_unreadable():
            topic, message = protocol.unpack_published(frames)
            self._kind = kind_named(message) or self._kind
            self._early.append((topic, message, time_ns))
        if self._kind is not None:
            self._store_early()

    def _store_early(self) -> None:
        early, self._early = self._early, []
        for topic, message, time_ns in early:
            with self._skipping_the_unreadable():
                fields = stored(topic, message, self._kind)
                if missing := [key for key in SCHEMAS[topic]["required"] if key not in fields]:
                    raise protocol.ProtocolError(f"a {topic} message has no {missing[0]}")
                if not self.losses.is_repeat(topic, fields):
                    self.losses.note(topic, fields)
                    self._writer.add(topic, fields, time_ns)

    @contextmanager
    def _skipping_the_unreadable(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError) as error:
            if not self.unreadable:
                log.warning("skipping messages that cannot be read; the first: %r", error)
            self.unreadable += 1

    def _warn(self) -> None:
        if self.losses.missed_start and not self._told_of_missed_start:
            log.warning(
                "the controller was already at work, so this part can be reported but not replayed"
            )
        self._told_of_missed_start = self.losses.missed_start
        if (lost := self.losses.lost.total()) > self._losses_told:
            log.warning("the recorder fell behind: %s", self.losses.describe())
            self._losses_told = lost
