"""A read-only socket on which the plant's loop says how it is, for health checks."""

from collections.abc import Callable
from typing import Any

import zmq

from fslp_rt.config import ConfigError
from fslp_rt.config.endpoint import bind_address, connect_address, is_endpoint, is_local
from fslp_rt.wire.protocol import MAX_INPUT_BYTES, decode_reply, pack
from fslp_rt.wire.sockets import check_unclaimed, new_socket, receive


class Probe:
    def __init__(self, context: zmq.Context, endpoint: str) -> None:
        _check(endpoint)
        self._socket = new_socket(context, zmq.REP, endpoint)
        self._socket.maxmsgsize = MAX_INPUT_BYTES
        try:
            check_unclaimed(endpoint)
            self._socket.bind(bind_address(endpoint))
        except (zmq.ZMQError, OSError) as error:
            self._socket.close()
            raise ConfigError(f"cannot bind the status endpoint {endpoint}: {error}") from None

    def serve(self, describe: Callable[[], dict[str, Any]]) -> None:
        """Answer one waiting request, whatever it says."""
        if receive(self._socket) is not None:
            self._socket.send(pack({"ok": True, **describe()}))

    def close(self) -> None:
        self._socket.close()


def ask(endpoint: str, timeout: float) -> dict[str, Any]:
    """What the plant at `endpoint` says of itself; raises TimeoutError if it says nothing."""
    _check(endpoint)
    with zmq.Context() as context, new_socket(context, zmq.REQ, endpoint) as socket:
        try:
            socket.connect(connect_address(endpoint))
        except zmq.ZMQError as error:
            raise ConfigError(f"cannot connect to {endpoint}: {error}") from None
        socket.send(pack({"op": "status"}))
        if not socket.poll(round(timeout * 1e3)):
            raise TimeoutError(
                f"no reply from {endpoint} within {timeout:g} s: "
                "is a plant running with this --status-endpoint?"
            )
        return decode_reply(socket.recv())


def _check(endpoint: str) -> None:
    if not (is_endpoint(endpoint) and is_local(endpoint)):
        raise ConfigError(
            f"the status endpoint must be ipc://PATH or tcp://127.0.0.1:PORT, not {endpoint!r}"
        )
