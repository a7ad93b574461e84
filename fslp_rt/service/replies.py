"""Holds a reply back until what it acknowledges is on disk. No other client waits for it."""

from collections import deque
from typing import Any

from fslp_rt.service.restart.keeper import Keeper
from fslp_rt.service.server import Envelope, Server
from fslp_rt.wire import protocol

Reply = dict[str, Any]

# Behind a disk that hangs, the oldest are dropped: their senders have long timed out.
_MOST_HELD = 1000


def with_warning(reply: Reply, warning: str) -> Reply:
    if not warning:
        return reply
    return reply | {"warning": "; ".join(filter(None, [warning, reply.get("warning")]))}


class Replies:
    def __init__(self, server: Server, keeper: Keeper) -> None:
        self._server, self._keeper = server, keeper
        self._held: deque[tuple[Envelope, Reply, int]] = deque(maxlen=_MOST_HELD)

    @property
    def are_held(self) -> bool:
        return bool(self._held)

    def send(self, envelope: Envelope, reply: Reply, after_save: int = 0) -> None:
        self._held.append((envelope, reply, after_save))
        self.release()

    def release(self) -> None:
        """A client that sends without waiting gets its replies in the order of its requests."""
        waiting: set[Envelope] = set()
        for _ in range(len(self._held)):
            envelope, reply, save = held = self._held.popleft()
            if envelope in waiting or not self._keeper.has_tried(save):
                waiting.add(envelope)
                self._held.append(held)
                continue
            if save and (error := self._keeper.write_error):
                reply = with_warning(reply, f"a restart would forget this: {error}")
            self._server.reply(envelope, protocol.pack(reply))
