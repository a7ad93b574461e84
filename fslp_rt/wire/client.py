"""Commands a running controller, and listens to it."""

from typing import Any

import zmq

from fslp_rt.config.endpoint import connect_address
from fslp_rt.config.service import NetworkConfig
from fslp_rt.wire.protocol import decode_reply, pack
from fslp_rt.wire.sockets import connect


def request(network: NetworkConfig, message: dict[str, Any], timeout: float) -> dict[str, Any]:
    """The reply to `message`, such as `{"op": "stop"}`. Its `ok` tells whether it was obeyed.

    Raises TimeoutError after `timeout` seconds. The socket lives for this one request, so a
    command that timed out cannot reach a controller that starts later.
    """
    with zmq.Context() as context, connect(context, zmq.REQ, network.command, network) as socket:
        socket.send(pack(message))
        if not socket.poll(round(timeout * 1e3)):
            address = connect_address(network.command, network.host)
            raise TimeoutError(
                f"no reply from {address} within {timeout:g} s: "
                "is the controller running there, and does it allow this client's key?"
            )
        return decode_reply(socket.recv())


def subscribe(context: zmq.Context, network: NetworkConfig, *topics: bytes) -> zmq.Socket:
    """A SUB socket on the controller's output, for the given topics or else for all."""
    socket = connect(context, zmq.SUB, network.trajectory, network)
    for topic in topics or (b"",):
        socket.subscribe(topic)
    return socket
