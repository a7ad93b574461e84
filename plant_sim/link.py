"""One direction of a network that loses, delays and reorders messages."""

import heapq
import itertools
import math
import random
from typing import Generic, TypeVar

from fslp_rt.config.plant import PlantConfig

Message = TypeVar("Message")


class Link(Generic[Message]):
    def __init__(self, settings: PlantConfig, direction: str) -> None:
        self._settings = settings
        self._random = random.Random(f"{settings.seed} {direction}")
        self._in_flight: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    @property
    def next_arrival(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def send(self, message: Message, now: float) -> None:
        settings = self._settings
        lost = self._random.random() < settings.message_loss
        delay = (settings.delay_ms + self._random.random() * settings.jitter_ms) / 1e3
        if not lost:
            heapq.heappush(self._in_flight, (now + delay, next(self._order), message))

    def receive(self, now: float) -> list[Message]:
        """Everything that has arrived by `now`, in order of arrival."""
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now:
            arrived.append(heapq.heappop(self._in_flight)[2])
        return arrived
