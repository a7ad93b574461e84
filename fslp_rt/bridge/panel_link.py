"""Joins a `Panel` to the controller, in a thread, so that a reply never holds up the drives."""

import logging
import threading
import time
from collections.abc import Mapping

import zmq

from fslp_rt.bridge.panel import Fields, Panel
from fslp_rt.config import Config
from fslp_rt.wire import protocol
from fslp_rt.wire.client import request, subscribe
from fslp_rt.wire.redial import Redialler
from fslp_rt.wire.sockets import client_keys, receive

log = logging.getLogger(__name__)

# In seconds. The controller sends at least four statuses a second, and a jog lapses after 0.3.
_SILENCE, _REPLY, _BETWEEN_JOGS, _POLL = 1.5, 1.0, 0.05, 0.01


class PanelLink:
    def __init__(self, config: Config) -> None:
        client_keys(config.network)
        self._network, self._panel = config.network, Panel(config)
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="panel", daemon=True)
        self._thread.start()

    @property
    def lamps(self) -> dict[str, bool]:
        with self._lock:
            return self._panel.lamps

    def take_inputs(self, values: Mapping[str, float] | None) -> None:
        with self._lock:
            self._panel.take_inputs(values)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2 * _REPLY)

    def _serve(self) -> None:
        with zmq.Context() as context, subscribe(context, self._network, protocol.STATUS) as socket:
            redialler, heard_at = Redialler([socket], self._network), time.monotonic()
            while not self._closing.wait(_POLL):
                status, now = _newest_status(socket), time.monotonic()
                if status is not None:
                    redialler.heard(heard_at := now)
                redialler.check(now)
                with self._lock:
                    if status is not None or now - heard_at > _SILENCE:
                        self._panel.take_status(status)
                    command = self._panel.next_command()
                if command is not None:
                    self._send(command)

    def _send(self, command: Fields) -> None:
        try:
            reply = request(self._network, command, _REPLY)
        except (TimeoutError, protocol.ProtocolError):
            reply = None
        with self._lock:
            self._panel.take_reply(command, reply)
        if command["op"] == "jog":
            self._closing.wait(_BETWEEN_JOGS)


def _newest_status(socket: zmq.Socket) -> Fields | None:
    newest = None
    while (frames := receive(socket)) is not None:
        newest = frames
    try:
        status = None if newest is None else protocol.unpack_published(newest)[1]
    except protocol.ProtocolError as error:
        log.warning("dropped a status: %s", error)
        return None
    if status is not None and "outcomes" not in status:
        log.warning("the controller is too old to take a panel's commands")
        return None
    return status
