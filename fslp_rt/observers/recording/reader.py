"""Reads a recording from front to back, a chunk at a time, as far as it is sound."""

import os
import struct
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import orjson
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata
from zstandard import ZstdError

from fslp_rt.config import ConfigError
from fslp_rt.observers.recording.format import FORMAT_VERSION, METADATA, SCHEMAS, Fields
from fslp_rt.observers.recording.records import has_index, records, stream

_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_REQUIRED = {topic: frozenset(schema["required"]) for topic, schema in SCHEMAS.items()}
_TEXTS = {
    topic: [name for name, kind in schema["properties"].items() if kind["type"] == "string"]
    for topic, schema in SCHEMAS.items()
}
# What the library raises for bytes that are cut off or altered. It trusts the sizes that it reads.
_DAMAGE = (McapError, ZstdError, ValueError, struct.error, OverflowError, MemoryError)
_ENDS_EARLY = "ends early: its recorder was killed, ran out of disk space, or is still running"

MISSHAPEN = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)
"""What using a message raises if its parts are not what they should be."""


class RecordingError(ConfigError):
    """A file that cannot be used as a recording; the text says why."""


class Recorded(NamedTuple):
    topic: str
    fields: Fields
    time_ns: int
    """When the recorder received it, in Unix time."""


class Recording:
    def __init__(self, path: Path, on_progress: Callable[[int], None] | None = None) -> None:
        """`on_progress` is told now and then how many bytes have been read."""
        self.path = path
        self.damage = ""
        """After reading: why the rest of the file was unreadable, if it was."""
        self._on_progress = on_progress
        with self._open() as file:
            self.version = self._read_about(file).get("version", "unknown")
            """The version of fslp-rt that recorded it."""
            self.size = os.fstat(file.fileno()).st_size
            self.early_end = "" if has_index(file) else f"{path.name} {_ENDS_EARLY}"

    @property
    def is_whole(self) -> bool:
        return not (self.damage or self.early_end)

    def messages(
        self, topics: Collection[str] = SCHEMAS.keys(), planned_states: bool = True
    ) -> Iterator[Recorded]:
        """In the order received. Each has the keys that its schema requires.

        Without `planned_states`, each trajectory's `x` is empty: that is most of the file.
        """
        wanted: dict[int, str] = {}
        with self._open() as file:
            try:
                for count, (opcode, body) in enumerate(records(file)):
                    if opcode == Opcode.MESSAGE:
                        channel, _, time_ns, _ = _MESSAGE.unpack_from(body)
                        if topic := wanted.get(channel):
                            text = body[_MESSAGE.size :]
                            yield Recorded(topic, _decoded(topic, text, planned_states), time_ns)
                    elif opcode == Opcode.CHANNEL:
                        named = Channel.read(stream(body))
                        if named.topic[1:] in topics:
                            wanted[named.id] = named.topic[1:]
                    if self._on_progress and count % 256 == 0:
                        self._on_progress(file.tell())
            except _DAMAGE:
                self.damage = (
                    f"{self.path.name} is cut off or damaged near byte {file.tell():,} of "
                    f"{self.size:,}; only what comes before was read"
                )

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise RecordingError(f"cannot read {self.path}: {error.strerror}") from None

    def _read_about(self, file: BinaryIO) -> dict[str, str]:
        try:
            opcode, body = next((r for r in records(file) if r[0] != Opcode.HEADER), (0, b""))
            first = Metadata.read(stream(body)) if opcode == Opcode.METADATA else None
        except _DAMAGE:
            raise RecordingError(f"{self.path} is not an MCAP file") from None
        if first is None or first.name != METADATA:
            raise RecordingError(f"{self.path} is MCAP, but `fslp-rt record` did not write it")
        if (found := first.metadata.get("format")) != str(FORMAT_VERSION):
            raise RecordingError(
                f"{self.path} has format {found!r}; this fslp-rt reads format {FORMAT_VERSION}"
            )
        return first.metadata


def _decoded(topic: str, text: bytes, planned_states: bool) -> Fields:
    if topic == "trajectory" and not planned_states and (start := text.find(b'"x":[')) >= 0:
        text = text[: start + 5] + text[text.index(b"]", start) :]
    fields = orjson.loads(text)
    if not isinstance(fields, dict) or not fields.keys() >= _REQUIRED[topic]:
        raise ValueError(f"not a {topic} message")
    if any(type(fields.get(name, "")) is not str for name in _TEXTS[topic]):
        raise ValueError(f"a {topic} message lacks its text")
    return fields
