"""The two kinds of ZeroMQ address that the config allows."""

import ipaddress
import re

_TCP = re.compile(r"tcp://(?P<host>\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+|\*):(?P<port>[0-9]{1,5})")
_WILDCARDS = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


def is_endpoint(text: str) -> bool:
    if tcp := _TCP.fullmatch(text):
        return 1 <= int(tcp["port"]) <= 65_535
    return text.startswith("ipc://") and len(text) > len("ipc://")


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach a socket that is bound there."""
    tcp = _TCP.fullmatch(endpoint)
    if tcp is None or tcp["host"] == "localhost":
        return True
    try:
        return ipaddress.ip_address(tcp["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def bind_address(endpoint: str) -> str:
    """ZeroMQ binds addresses and interfaces, but not host names."""
    return endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:")


def connect_address(endpoint: str, host: str = "") -> str:
    """Where a client reaches a socket bound at `endpoint`; `host` replaces its address."""
    tcp = _TCP.fullmatch(endpoint)
    if tcp is None:
        return endpoint
    return f"tcp://{host or _WILDCARDS.get(tcp['host'], tcp['host'])}:{tcp['port']}"
