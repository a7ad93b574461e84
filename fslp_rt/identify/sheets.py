"""Opens a text file, a workbook or a MATLAB file as tables of delimited lines."""

import codecs
import csv
import datetime
import io
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fslp_rt.config.text import encoding_of
from fslp_rt.extras import MATLAB, WORKBOOK, require
from fslp_rt.identify.log import LogError
from fslp_rt.values import Array

_HEAD_BYTES, _LONGEST_LINE = 64 * 1024, 256 * 1024
_ZIP, _OLE, _MATLAB, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB ", b"\x1f\x8b"


class Sheet(NamedTuple):
    title: str
    """As in "the sheet 'Run 2'"."""
    lines: Iterator[str]


def sheets_of(path: Path) -> list[Sheet]:
    """The longest first. What a file is shows in its first bytes, whatever its name."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith((_ZIP, _OLE)):
        return _workbook(path)
    if head.startswith(_MATLAB) and head[126:128] in (b"IM", b"MI"):
        return _matlab(path)
    return [Sheet("", _text(path, _encoding(head)))]


def _encoding(head: bytes) -> str:
    if head.startswith(_GZIP):
        raise LogError("it is compressed with gzip; unpack it")
    if (encoding := encoding_of(head)) != "utf-8":
        return encoding
    if b"\0" in head.rstrip(b"\0"):
        raise LogError("it is neither text, a workbook, a MATLAB file nor a recording")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _text(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise LogError(f"line {number} has no end within {_LONGEST_LINE:,} characters")
            yield line


def _workbook(path: Path) -> list[Sheet]:
    require("a workbook", WORKBOOK)
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            tables = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError as error:
        raise LogError(f"it is a zip file, or a workbook that cannot be read: {error}") from None
    longest_first = sorted(tables, key=lambda name: -len(tables[name]))
    return [Sheet(f"the sheet {name!r}", _lines(tables[name])) for name in longest_first]


def _matlab(path: Path) -> list[Sheet]:
    """Vectors of one length make one table."""
    require("a MATLAB file", MATLAB)
    from pymatreader import read_mat

    try:
        with warnings.catch_warnings(action="ignore"):
            variables = read_mat(path)
    except Exception as error:  # SciPy and h5py raise many kinds for a damaged file.
        raise LogError(f"it is a MATLAB file that cannot be read: {error}") from None
    tables: dict[int, dict[str, Array]] = defaultdict(dict)
    for name, vector in _vectors("", variables):
        tables[len(vector)][name] = vector
    if not tables:
        raise LogError("it holds no vectors; save a table or a timeseries as plain arrays")
    return [
        Sheet(
            f"the vectors of {length:,} samples", _lines([table], zip(*table.values(), strict=True))
        )
        for length, table in sorted(tables.items(), reverse=True)
    ]


def _vectors(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Named as in `out.signals.2`, where 2 counts a matrix's signals or a list's entries."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.size > 1:
        if value.ndim == 1:
            yield name, value.astype(float)
        elif value.ndim == 2:
            yield from _vectors(name, list(value.T if len(value) > value.shape[1] else value))
    elif isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value, 1):
            if not str(key).startswith("_"):
                yield from _vectors(f"{name}.{key}" if name else str(key), part)


def _lines(*parts: Iterable[Iterable[Any]]) -> Iterator[str]:
    """One for each row, so that a message's line is the sheet's row."""
    writer = csv.writer(buffer := io.StringIO(), delimiter="\t")
    for rows in parts:
        for row in rows:
            writer.writerow(map(_spelt, row))
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()


def _spelt(cell: Any) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        cell = datetime.datetime.min + abs(cell)
    elif type(cell) is datetime.date:  # Midnight loses its time of day.
        cell = datetime.datetime.combine(cell, datetime.time())
    return " ".join(str(cell).split())
