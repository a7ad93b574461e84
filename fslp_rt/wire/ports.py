"""Endpoints for a private controller on this machine, which leaves any other undisturbed."""

import random
import socket
from contextlib import suppress

from fslp_rt.config.service import NO_STATE_FILE

# Below the range from which the kernel numbers outgoing connections, so that none of those takes
# a port between its being found free and the controller binding it.
_PORTS = range(15_000, 32_000)


def free_ports(count: int) -> list[int]:
    ports = []
    for port in random.SystemRandom().sample(_PORTS, 200):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            ports.append(port)
        if len(ports) == count:
            return ports
    raise OSError("found no free port on the loopback interface")


def private_network() -> list[str]:
    """Config overrides for free loopback ports, without keys."""
    ports = zip(("trajectory", "state", "command"), free_ports(3), strict=True)
    cleared = (
        "host",
        "controller_key_file",
        "allowed_clients",
        "controller_public_key",
        "client_key_file",
    )
    return [
        *(f"network.{name}=tcp://127.0.0.1:{port}" for name, port in ports),
        *(f"network.{name}=" for name in cleared),
    ]


def throwaway_service() -> list[str]:
    """The same, for a controller that leaves no state file behind."""
    return [*private_network(), f"service.state_file={NO_STATE_FILE}"]
