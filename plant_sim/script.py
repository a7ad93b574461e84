"""Timed events, optionally repeating."""

import math
from collections.abc import Iterable
from typing import Generic, TypeVar

from fslp_rt.config import ConfigError
from fslp_rt.config.plant import CommandConfig, GustConfig, SceneConfig, TargetConfig

Event = TypeVar("Event", CommandConfig, GustConfig, SceneConfig, TargetConfig)


class Script(Generic[Event]):
    """Hands out each event when its time has come. Nothing is due before `start`."""

    def __init__(self, events: Iterable[Event], repeat_every: float | None) -> None:
        self._events: list[Event] = sorted(events, key=lambda event: event.time)
        if repeat_every and self._events and self._events[-1].time >= repeat_every:
            raise ConfigError(
                "plant.repeat_every must be above the time of every gust and target "
                f"({self._events[-1].time:g}), not {repeat_every:g}"
            )
        self._repeat_every = repeat_every
        self._origin = math.inf
        self._played = 0

    def start(self, origin: float) -> None:
        self._origin = origin

    @property
    def finished(self) -> bool:
        return not self._events or (not self._repeat_every and self._played == len(self._events))

    @property
    def next_time(self) -> float:
        if self.finished:
            return math.inf
        cycle, index = divmod(self._played, len(self._events))
        return self._origin + cycle * (self._repeat_every or 0.0) + self._events[index].time

    def due(self, now: float) -> list[Event]:
        events = []
        # The allowance keeps an event on a period's boundary from slipping a period by round-off.
        while self.next_time <= now + 1e-9:
            events.append(self._events[self._played % len(self._events)])
            self._played += 1
        return events
