"""Writes a recording that is a whole MCAP file after every flush."""

import os
from contextlib import suppress
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import orjson
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from fslp_rt.config.kinds import PLANAR, Kind
from fslp_rt.observers.recording.format import FORMAT_VERSION, METADATA, Fields, kind_shown
from fslp_rt.observers.recording.schemas import schemas_of


class RecordingWriter:
    """The schemas depend on the kind of crane, so messages wait for one that shows it.

    They wait until the next flush at most, and then count as a planar crane's.
    """

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self._file = _SealedFile(path, overwrite)
        self._writer = Writer(self._file)
        self._writer.start()
        about = {"format": str(FORMAT_VERSION), "version": version("fslp-rt")}
        self._writer.add_metadata(METADATA, about)
        self._kind: Kind | None = None
        self._channels: dict[Kind, dict[str, int]] = {}
        self._waiting: list[tuple[str, bytes, int]] = []

    def add(self, topic: str, fields: Fields, time_ns: int) -> None:
        """`fields` are in the stored shape. Raises TypeError for what JSON cannot hold."""
        self._waiting.append((topic, orjson.dumps(fields), time_ns))
        self._kind = kind_shown(topic, fields) or self._kind
        if self._kind is not None:
            self._write_waiting()

    def flush(self) -> None:
        self._write_waiting()
        self._writer.flush()

    def close(self) -> None:
        """Add the index, with which a player can seek."""
        try:
            self._write_waiting()
            self._writer.finish()
            self._file.finish()
        finally:
            self._file.release()

    def _write_waiting(self) -> None:
        waiting, self._waiting, kind = self._waiting, [], self._kind or PLANAR
        if waiting and kind not in self._channels:
            self._channels[kind] = self._register(kind)
        for topic, text, time_ns in waiting:
            self._writer.add_message(self._channels[kind][topic], time_ns, text, time_ns)

    def _register(self, kind: Kind) -> dict[str, int]:
        package, channels = (
            "fslp_rt" if kind is PLANAR else f"fslp_rt.{kind.name.replace('-', '_')}",
            {},
        )
        for topic, schema in schemas_of(kind).items():
            name, text = f"{package}.{topic.title()}", orjson.dumps(schema)
            number = self._writer.register_schema(name, "jsonschema", text)
            channels[topic] = self._writer.register_channel(f"/{topic}", "json", number)
        return channels


class _SealedFile(BytesIO):
    """Ends each flush with MCAP's closing records, and starts the next one on top of them.

    Most readers look for the footer first, so without it they refuse a killed recorder's file.
    """

    def __init__(self, path: Path, overwrite: bool) -> None:
        super().__init__()
        flags = os.O_WRONLY | os.O_CREAT | (os.O_TRUNC if overwrite else os.O_EXCL)
        self._descriptor = os.open(path, flags, 0o666)
        self._written = 0
        seal = RecordBuilder()
        DataEnd(0).write(seal)
        Footer(0, 0, 0).write(seal)
        self._seal = seal.end() + MCAP0_MAGIC

    def tell(self) -> int:
        return self._written + super().tell()

    def flush(self) -> None:
        if super().tell():
            self._append(self._seal)

    def finish(self) -> None:
        self._append(b"")
        os.fsync(self._descriptor)

    def release(self) -> None:
        os.close(self._descriptor)

    def _append(self, ending: bytes) -> None:
        data, done = self.getvalue() + ending, 0
        try:
            while done < len(data):
                done += os.pwrite(self._descriptor, data[done:], self._written + done)
        except OSError:
            # The disk is full, say. Go back to the last whole file, which needs no new room.
            with suppress(OSError):
                os.pwrite(self._descriptor, self._seal, self._written)
                os.ftruncate(self._descriptor, self._written + len(self._seal))
            raise
        self._written += len(data) - len(ending)
        self.seek(0)
        self.truncate()
