"""Sockets as every client needs them. Loads no solver, so a plant can use it."""

import errno
import os
import socket as plain
import stat
from contextlib import suppress

import zmq

from fslp_rt.config import ConfigError
from fslp_rt.config.endpoint import connect_address
from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.keys import read_key_file

_RECONNECT_MS = 50
_KEEPALIVE_S = 2
_UNACKNOWLEDGED_MS = 8000
# Plain integers: arithmetic on pyzmq's enums costs microseconds at every solver checkpoint.
_POLLIN, _NOBLOCK = int(zmq.POLLIN), int(zmq.NOBLOCK)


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
    keys = client_keys(network)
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


def receive(socket: zmq.Socket) -> list[bytes] | None:
    """The next message, if one waits."""
    if not is_readable(socket):
        return None
    try:
        return socket.recv_multipart(_NOBLOCK)
    except zmq.Again:  # REP counts a request with no envelope as readable, and then discards it.
        return None


def is_readable(socket: zmq.Socket) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & _POLLIN)


def check_unclaimed(endpoint: str) -> None:
    """Raise OSError if binding would take over something: ZeroMQ deletes what is at an ipc path."""
    path = endpoint.removeprefix("ipc://")
    if path == endpoint or path.startswith("@") or not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise OSError(errno.EEXIST, "that path holds a file, which is not a socket")
    # A socket that refuses is one that a dead process has left behind.
    with plain.socket(plain.AF_UNIX) as probe, suppress(ConnectionRefusedError):
        probe.setblocking(False)
        with suppress(BlockingIOError):
            probe.connect(path)
        raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))


def client_keys(network: NetworkConfig) -> tuple[bytes, bytes] | None:
    if bool(network.client_key_file) != bool(network.controller_public_key):
        raise ConfigError(
            "a client needs both network.client_key_file and network.controller_public_key, "
            "or neither"
        )
    if not network.client_key_file:
        return None
    return read_key_file(network.client_key_file, "network.client_key_file")
