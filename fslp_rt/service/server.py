"""The controller's bound sockets. Only `wait` blocks."""

from collections.abc import Iterator
from contextlib import contextmanager

import zmq

from fslp_rt.config import ConfigError
from fslp_rt.config.endpoint import bind_address
from fslp_rt.config.kinds import PLANAR, Kind
from fslp_rt.config.service import NetworkConfig
from fslp_rt.service.access import ZAP_ENDPOINT, Access
from fslp_rt.wire import protocol
from fslp_rt.wire.sockets import check_unclaimed, is_readable, new_socket, receive

# Past this ZeroMQ hangs up on the peer unread. Smaller excesses get a reason from the decoder.
_MAX_FRAME_BYTES = 8 * protocol.MAX_INPUT_BYTES
_QUEUED_INPUTS = 100
_QUEUED_OUTPUTS = 1000
_SUBSCRIPTIONS_PER_PASS = 32
_MORE = int(zmq.SNDMORE)

Envelope = tuple[bytes, ...]
"""The frames that lead a reply back to its client."""


class Server:
    def __init__(
        self, context: zmq.Context, network: NetworkConfig, access: Access | None, crane: Kind
    ) -> None:
        for name, endpoint in network.endpoints().items():
            try:
                check_unclaimed(endpoint)
            except OSError as error:
                raise _cannot_bind(name, endpoint, error.errno, error.strerror) from None
        self._context = context
        self._access = access
        self._poller = zmq.Poller()
        # First of all: ZeroMQ admits every key while no ZAP handler is bound.
        self._handshakes = new_socket(context, zmq.REP, ZAP_ENDPOINT)
        self._handshakes.bind(ZAP_ENDPOINT)
        self._poller.register(self._handshakes, zmq.POLLIN)
        self._output = self._bind(zmq.XPUB, "trajectory", network.trajectory)
        self._states = self._bind(zmq.SUB, "state", network.state)
        largest = max(_MAX_FRAME_BYTES, protocol.max_scene_bytes(crane) * 3 // 2)
        self._commands = self._bind(zmq.ROUTER, "command", network.command, largest)

    def wait(self, seconds: float) -> None:
        """Until any input waits."""
        self._poller.poll(round(seconds * 1e3))

    def state_waiting(self) -> bool:
        return is_readable(self._states)

    def receive_state(self) -> list[bytes] | None:
        return receive(self._states)

    def receive_command(self) -> tuple[Envelope, list[bytes]] | None:
        """The next request. As on a REP socket, one without an envelope is dropped."""
        frames = receive(self._commands)
        if frames is None or b"" not in frames:
            return None
        body = frames.index(b"") + 1
        return tuple(frames[:body]), frames[body:]

    def reply(self, envelope: Envelope, payload: bytes) -> None:
        self._commands.send_multipart([*envelope, payload])

    def publish(self, topic: bytes, payload: bytes) -> None:
        """A subscriber whose queue is full loses the message; the others still get it."""
        self._output.send(topic, _MORE)
        self._output.send(payload)

    def new_subscriptions(self) -> set[bytes]:
        """The topics that someone has just subscribed to."""
        topics: set[bytes] = set()
        for _ in range(_SUBSCRIPTIONS_PER_PASS):
            if (frames := receive(self._output)) is None:
                break
            if frames[0].startswith(b"\x01"):
                topics.update(topic for topic in protocol.TOPICS if topic.startswith(frames[0][1:]))
        return topics

    def judge_handshake(self) -> bool | None:
        """Whether the next client that shows a key is let in; None if none waits."""
        if self._access is None or (request := receive(self._handshakes)) is None:
            return None
        allowed, reply = self._access.judge(request)
        self._handshakes.send_multipart(reply)
        return allowed

    def _bind(
        self, kind: int, name: str, endpoint: str, largest: int = _MAX_FRAME_BYTES
    ) -> zmq.Socket:
        socket = new_socket(self._context, kind, endpoint)
        socket.maxmsgsize = largest
        socket.rcvhwm = _QUEUED_INPUTS
        socket.sndhwm = _QUEUED_OUTPUTS if kind == zmq.XPUB else _QUEUED_INPUTS
        if kind == zmq.XPUB:
            socket.xpub_verbose = True  # report the second subscriber to a topic too
        if kind == zmq.SUB:
            socket.subscribe(protocol.STATE)
        if self._access is not None:
            self._access.protect(socket)
        try:
            socket.bind(bind_address(endpoint))
        except zmq.ZMQError as error:
            socket.close()
            reason = zmq.strerror(error.errno or 0)
            raise _cannot_bind(name, endpoint, error.errno, reason) from None
        self._poller.register(socket, zmq.POLLIN)
        return socket


def _cannot_bind(name: str, endpoint: str, number: int | None, reason: str | None) -> ConfigError:
    hint = "; is another controller running?" if number == zmq.EADDRINUSE else ""
    return ConfigError(f"network.{name}: cannot bind {endpoint}: {reason}{hint}")


@contextmanager
def open_server(
    network: NetworkConfig, access: Access | None, crane: Kind = PLANAR
) -> Iterator[Server]:
    context = zmq.Context()
    try:
        yield Server(context, network, access, crane)
    finally:
        context.destroy(linger=0)
