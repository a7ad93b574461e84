"""Reads a recording from front to back, a chunk at a time, as far as it is sound."""

import os
import struct
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import orjson
from mcap.exceptions import McapError
from mcap.records import Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader
from zstandard import ZstdError

from fslp_rt.config import ConfigError
from fslp_rt.tools.recording.format import FORMAT_VERSION, METADATA, SCHEMAS, Fields

_LARGEST_RECORD = 64 * 2**20
# What the library raises for bytes that are cut off or altered. It trusts the sizes that it reads.
_DAMAGE = (McapError, ZstdError, ValueError, struct.error, OverflowError, MemoryError)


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

    def messages(self, topics: Collection[str] = SCHEMAS.keys()) -> Iterator[Recorded]:
        """In the order received. Each has the keys that its schema requires."""
        wanted: dict[int, str] = {}
        with self._open() as file:
            try:
                for count, record in enumerate(_records(file)):
                    if isinstance(record, Channel) and record.topic[1:] in topics:
                        wanted[record.id] = record.topic[1:]
                    elif isinstance(record, Message) and record.channel_id in wanted:
                        yield _decoded(wanted[record.channel_id], record)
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
            first = next(r for r in _records(file) if isinstance(r, Metadata | Message))
        except StopIteration:
            first = None
        except _DAMAGE:
            raise RecordingError(f"{self.path} is not an MCAP file") from None
        if not isinstance(first, Metadata) or first.name != METADATA:
            raise RecordingError(f"{self.path} is MCAP, but `fslp-rt record` did not write it")
        if (found := first.metadata.get("format")) != str(FORMAT_VERSION):
            raise RecordingError(
                f"{self.path} has format {found!r}; this fslp-rt reads format {FORMAT_VERSION}"
            )
        return first.metadata


def _records(file: BinaryIO) -> Iterator[McapRecord]:
    return StreamReader(file, validate_crcs=True, record_size_limit=_LARGEST_RECORD).records


def _decoded(topic: str, message: Message) -> Recorded:
    fields = orjson.loads(message.data)
    if not isinstance(fields, dict) or not all(key in fields for key in SCHEMAS[topic]["required"]):
        raise ValueError(f"not a {topic} message")
    return Recorded(topic, fields, message.log_time)
