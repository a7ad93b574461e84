"""What the controller publishes for observers, besides trajectories and status."""

import math
from typing import Any

from fslp_rt.budget import Clock
from fslp_rt.config import Config, config_to_dict
from fslp_rt.config.loader import without_secrets
from fslp_rt.machine.kinds import layout_of
from fslp_rt.service.server import Server
from fslp_rt.wire import protocol
from fslp_rt.wire.protocol import Entry

_SECONDS_BETWEEN_GREETINGS = 0.05


class Feed:
    """Publishes the config and the journal, and repeats what a new subscriber has missed."""

    def __init__(self, server: Server, session: str, clock: Clock) -> None:
        self.config_fields: dict[str, Any] = {}
        self._server = server
        self._session = session
        self._clock = clock
        self._opening: list[bytes] = []
        self._wanted: set[bytes] = set()
        self._greeted_at = -math.inf

    def publish_config(self, config: Config, scene_seq: int) -> None:
        shared = config_to_dict(without_secrets(config))
        self.config_fields = {"session": self._session, "config": shared, "scene_seq": scene_seq}
        self.config_fields["state_names"] = layout_of(config.crane.geometry).names
        self._server.publish(protocol.CONFIG, protocol.pack(self.config_fields))

    def publish_journal(self, entries: list[Entry]) -> None:
        for entry in entries:
            payload = protocol.pack(entry)
            self._server.publish(protocol.JOURNAL, payload)
            if entry["seq"] < protocol.OPENING_ENTRIES:
                self._opening.append(payload)
            else:
                self._opening.clear()

    def greet_new_subscribers(self) -> None:
        self._wanted |= self._server.new_subscriptions()
        if not self._wanted or self._clock() - self._greeted_at < _SECONDS_BETWEEN_GREETINGS:
            return
        if protocol.CONFIG in self._wanted:
            self._server.publish(protocol.CONFIG, protocol.pack(self.config_fields))
        # A recorder that starts with the controller subscribes a moment after the first entries.
        if protocol.JOURNAL in self._wanted:
            for payload in self._opening:
                self._server.publish(protocol.JOURNAL, payload)
        self._wanted.clear()
        self._greeted_at = self._clock()
