"""Walks an MCAP file's records, and leaves them unparsed.

The library's reader builds an object for every record and index, field by field, which alone takes
a third of a minute for an hour's recording.
"""

import os
import struct
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Chunk
from mcap.stream_reader import get_chunk_data_stream, read_magic

_HEAD = struct.Struct("<BQ")
_FOOTER = struct.Struct("<B8xQ20x")  # the opcode and the start of the index, to the end of the file
_LARGEST_RECORD = 64 * 2**20


def records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The opcode and body of each record of the data section, with chunks checked and unpacked."""
    read_magic(ReadDataStream(file))
    while True:
        opcode, length = _HEAD.unpack(file.read(_HEAD.size))
        if not opcode or length > _LARGEST_RECORD or len(body := file.read(length)) < length:
            raise ValueError("not a whole record")
        if opcode == Opcode.DATA_END:
            return
        if opcode == Opcode.CHUNK:
            yield from _unpacked(Chunk.read(stream(body)))
        else:
            yield opcode, body


def has_index(file: BinaryIO) -> bool:
    """Only a recorder that ends in good order writes the index, and notes it in the footer."""
    file.seek(-min(_FOOTER.size, file.seek(0, os.SEEK_END)), os.SEEK_END)
    ending = file.read()
    if len(ending) < _FOOTER.size:
        return False
    opcode, index_at = _FOOTER.unpack(ending)
    return bool(opcode == Opcode.FOOTER and index_at)


def stream(body: bytes) -> ReadDataStream:
    """A body as the library's record classes read it."""
    return ReadDataStream(BytesIO(body))


def _unpacked(chunk: Chunk) -> Iterator[tuple[int, bytes]]:
    content, size = get_chunk_data_stream(chunk, validate_crc=True)
    data, end = content.read(size), 0
    while end < size:
        opcode, length = _HEAD.unpack_from(data, end)
        end += _HEAD.size + length
        yield opcode, data[end - length : end]
