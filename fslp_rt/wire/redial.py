"""Connects again where ZeroMQ would not: after a refused key, or when a peer has vanished."""

import logging
from collections.abc import Sequence
from contextlib import suppress

import zmq

from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.sockets import client_keys

log = logging.getLogger(__name__)

_SILENCE = 2.0


class Redialler:
    """Renews the connections of `sockets` whenever the controller has said nothing for a while."""

    def __init__(
        self, sockets: Sequence[zmq.Socket], network: NetworkConfig, period: float = 0.0
    ) -> None:
        keys = client_keys(network)
        self._cause = f", or has refused this client's key {keys[0].decode()}" if keys else ""
        self._sockets = [(socket, socket.get_string(zmq.LAST_ENDPOINT)) for socket in sockets]
        self._silence = max(_SILENCE, 5 * period)
        self._heard_at: float | None = None
        self._told = False

    def heard(self, now: float) -> None:
        self._heard_at, self._told = now, False

    def check(self, now: float) -> None:
        if self._heard_at is None:
            self._heard_at = now
        if now - self._heard_at < self._silence:
            return
        if not self._told:
            address = self._sockets[0][1]
            log.warning("the controller at %s is not up%s; trying again", address, self._cause)
        self._heard_at, self._told = now, True
        for socket, address in self._sockets:
            with suppress(zmq.ZMQError):  # After a refusal the connection may be gone already.
                socket.disconnect(address)
            socket.connect(address)
