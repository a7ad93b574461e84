"""Counts the messages that a subscriber missed, from the numbers in those that it got."""

from collections import Counter

from fslp_rt.observers.recording.format import Fields
from fslp_rt.wire.protocol import OPENING_ENTRIES


class Losses:
    """Feed it every message, in order. What came before a session's first message is no loss."""

    def __init__(self) -> None:
        self.received: Counter[str] = Counter()
        self.lost: Counter[str] = Counter()
        self._begin(None)

    @property
    def missed_start(self) -> bool:
        """Whether this session's first journal entries are gone for good."""
        return self._highest >= OPENING_ENTRIES and 0 not in self._opening

    def is_repeat(self, topic: str, fields: Fields) -> bool:
        """The controller sends its config and its journal's opening again to greet others."""
        if fields.get("session") != self._session:
            return False
        if topic == "journal":
            return fields["seq"] in self._opening
        return topic == "config" and fields == self._config

    def note(self, topic: str, fields: Fields) -> None:
        if fields.get("session", self._session) != self._session:
            self._begin(fields["session"])
        if topic == "status":
            self._note_status(fields["counters"])
        elif topic == "journal":
            self._note_entry(fields["seq"])
        elif topic == "config":
            self._config = fields
        self.received[topic] += 1

    def describe(self, is_whole: bool = True) -> str:
        lost = +self.lost
        by_topic = ", ".join(f"{count:,} {topic}" for topic, count in sorted(lost.items()))
        losses = f"{lost.total():,} lost ({by_topic})" if lost else "none lost"
        end = "" if is_whole else " up to where the file ends early"
        return f"{self.received.total():,} messages, {losses}{end}"

    def _begin(self, session: str | None) -> None:
        self._session = session
        self._config = {}
        self._opening: set[int] = set()
        self._first = self._highest = -1
        self._shortfall: dict[str, int] = {}
        self._answers: int | None = None

    def _note_status(self, counters: dict[str, int]) -> None:
        """A status says how many of each message were sent before it, and follows each answer."""
        answers, commands = counters["answers"], counters["commands"] + counters["commands_refused"]
        for topic, sent in (("trajectory", answers), ("state", answers), ("command", commands)):
            shortfall = sent - self.received[topic]
            self.lost[topic] += max(0, shortfall - self._shortfall.get(topic, shortfall))
            self._shortfall[topic] = shortfall
        if self._answers is not None:
            self.lost["status"] += max(0, answers - self._answers - 1)
        self._answers = answers

    def _note_entry(self, seq: int) -> None:
        if self._first < 0:
            self._first = seq
        elif seq > self._highest:
            self.lost["journal"] += seq - self._highest - 1
        elif seq > self._first:
            self.lost["journal"] -= 1  # a greeting has filled a gap
        self._highest = max(self._highest, seq)
        if seq < OPENING_ENTRIES:
            self._opening.add(seq)
