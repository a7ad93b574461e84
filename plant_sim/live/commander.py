"""Sends scripted commands to the controller without ever blocking the plant."""

import logging
from collections import deque
from dataclasses import dataclass

import zmq

from fslp_rt.config.kinds import in_words
from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.protocol import Command, ProtocolError, command_fields, decode_reply, pack
from fslp_rt.wire.sockets import connect

_RETRY_AFTER = 1.0
# Only a repeating script with no controller gets this far, and its old targets are stale.
_MOST_WAITING = 1024

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Order:
    command: Command
    issued: float


class Commander:
    """Delivers orders in sequence, repeating each until it is answered: any can be repeated."""

    def __init__(self, context: zmq.Context, network: NetworkConfig) -> None:
        self._context = context
        self._network = network
        self._socket: zmq.Socket | None = None
        self._waiting: deque[Order] = deque(maxlen=_MOST_WAITING)
        self.outstanding: Order | None = None
        self._sent_at = 0.0

    def order(self, command: Command, now: float) -> None:
        self._waiting.append(Order(command, now))

    def exchange(self, now: float) -> Order | None:
        """Send or receive what is possible at once. Returns an order that was just accepted."""
        accepted = None
        if self.outstanding is not None and self._socket is not None:
            if self._socket.poll(0):
                accepted = self._read_reply(self._socket.recv_multipart()[0], self.outstanding)
                self.outstanding = None
            elif now - self._sent_at >= _RETRY_AFTER:
                # A REQ socket whose peer died waits for ever, so start afresh.
                self.close()
                self._send(self.outstanding, now)
        if self.outstanding is None and self._waiting:
            self._send(self._waiting.popleft(), now)
        return accepted

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _send(self, order: Order, now: float) -> None:
        if self._socket is None:
            self._socket = connect(self._context, zmq.REQ, self._network.command, self._network)
        self.outstanding, self._sent_at = order, now
        # A send that cannot be queued is as good as lost, and is repeated like one.
        if self._socket.poll(0, zmq.POLLOUT):
            self._socket.send(pack(command_fields(order.command)), zmq.NOBLOCK)

    @staticmethod
    def _read_reply(payload: bytes, order: Order) -> Order | None:
        try:
            reply = decode_reply(payload)
        except ProtocolError as error:
            reply = {"ok": False, "error": f"a bad reply: {error}"}
        if reply["ok"]:
            return order
        target = order.command.target
        what = f"target {in_words(target)}" if target else order.command.op
        log.warning("%s refused: %s", what, reply["error"])
        return None
