"""Sockets as every client needs them. Loads no solver, so a plant can use it."""

import zmq

from fslp_rt.config import ConfigError
from fslp_rt.config.endpoint import connect_address
from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.keys import read_key_file

_RECONNECT_MS = 50
_KEEPALIVE_S = 2
_UNACKNOWLEDGED_MS = 8000


def new_socket(context: zmq.Context, kind: int, endpoint: str) -> zmq.Socket:
    """A socket that never delays exit, and that notices a peer which vanished without a word."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.ipv6 = "[" in endpoint
    # The kernel's probes, not ZeroMQ's heartbeats: those also drop a peer that is merely slow.
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _KEEPALIVE_S
    socket.tcp_keepalive_cnt = 3
    return socket


def connect(context: zmq.Context, kind: int, endpoint: str, network: NetworkConfig) -> zmq.Socket:
    """A socket of `kind` (zmq.PUB, SUB or REQ) that connects, and reconnects, to `endpoint`."""
    keys = _client_keys(network)
    address = connect_address(endpoint, network.host)
    socket = new_socket(context, kind, address)
    socket.reconnect_ivl = _RECONNECT_MS
    # No maxmsgsize here: ZeroMQ never reconnects a socket that has refused a message.
    # Keepalive probes pause while data is unacknowledged, so a sender needs its own time-out.
    socket.tcp_maxrt = _UNACKNOWLEDGED_MS
    if keys is not None:
        socket.curve_publickey, socket.curve_secretkey = keys
        socket.curve_serverkey = network.controller_public_key.encode()
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise ConfigError(f"cannot connect to {address}: {error}") from None
    return socket


def _client_keys(network: NetworkConfig) -> tuple[bytes, bytes] | None:
    if bool(network.client_key_file) != bool(network.controller_public_key):
        raise ConfigError(
            "a client needs both network.client_key_file and network.controller_public_key, "
            "or neither"
        )
    if not network.client_key_file:
        return None
    return read_key_file(network.client_key_file, "network.client_key_file")
