"""Who may reach the controller: loopback by default, or the holders of listed CURVE keys."""

import logging
from dataclasses import dataclass

import zmq
from zmq.utils import z85

from fslp_rt.config import ConfigError
from fslp_rt.config.endpoint import is_local
from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.keys import read_key_file

log = logging.getLogger(__name__)

ZAP_ENDPOINT = "inproc://zeromq.zap.01"


@dataclass(frozen=True, repr=False)
class Access:
    secret_key: bytes
    allowed_clients: frozenset[bytes]

    def protect(self, socket: zmq.Socket) -> None:
        """Call before binding."""
        socket.curve_secretkey = self.secret_key
        socket.curve_server = True
        socket.zap_domain = b"fslp-rt"

    def judge(self, request: list[bytes]) -> tuple[bool, list[bytes]]:
        """The verdict on a ZAP request (ZeroMQ RFC 27), and the reply that gives it."""
        version, request_id, _domain, address, _identity, mechanism, *credentials = request
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        allowed = key in self.allowed_clients
        if not allowed:
            log.warning(
                "refused a client at %s: its key %s is not in network.allowed_clients",
                address.decode(errors="replace"),
                key.decode(),
            )
        return allowed, [version, request_id, b"200" if allowed else b"400", b"", b"", b""]


def check_access(network: NetworkConfig) -> Access | None:
    """The keys to serve with, None for none, or a ConfigError if the settings are unsafe."""
    if network.controller_key_file:
        return _keyed(network)
    if network.allowed_clients or network.controller_public_key:
        raise ConfigError(
            "network lists public keys but no controller_key_file, so nobody would be checked"
        )
    for name in ("state", "command"):
        endpoint = getattr(network, name)
        if is_local(endpoint):
            continue
        if not network.allow_insecure:
            raise ConfigError(
                f"network.{name} = {endpoint!r} would let anyone on the network drive the crane: "
                "set up keys with `fslp-rt keygen`, or set network.allow_insecure = true"
            )
        log.warning("network.%s is open to the network without keys", name)
    return None


def _keyed(network: NetworkConfig) -> Access:
    public, secret = read_key_file(network.controller_key_file, "network.controller_key_file")
    if not network.allowed_clients:
        raise ConfigError("network.allowed_clients is empty, so no plant could connect")
    if network.controller_public_key not in ("", public.decode()):
        raise ConfigError(
            "network.controller_public_key does not belong to network.controller_key_file, "
            f"whose public key is {public.decode()}"
        )
    return Access(secret, frozenset(key.encode() for key in network.allowed_clients))
