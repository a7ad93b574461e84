"""Reads a log from a CSV file, a batch of rows at a time."""

import csv
import itertools
import math
from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TextIO

import numpy as np

from fslp_rt.config.kinds import PLANAR, Kind
from fslp_rt.identify import header as headers
from fslp_rt.identify.cells import Column, check_marks
from fslp_rt.identify.log import Log, LogError, kind_with
from fslp_rt.identify.timeline import on_one_timeline
from fslp_rt.values import Array

_HEAD_BYTES, _HEAD_LINES, _BATCH = 64 * 1024, 200, 10_000
# A row of units, a footer or a logger's odd complaint is passed over. More is a wrong column.
_FEW, _FEW_SHARE = 5, 0.01


def read_table(path: Path, columns: Mapping[str, str], seconds: float, metres: float) -> Log:
    """`columns` names the column of each signal. The last two are the file's units."""
    kind = kind_with(columns)
    with path.open("rb") as raw:
        encoding = headers.text_encoding(raw.read(_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        head = list(itertools.islice(file, _HEAD_LINES))
        header = headers.find_header(head, columns.values())
        _check_named(kind, columns, header)
        places = headers.places(header, columns)
        readers = {signal: Column(header.names[place]) for signal, place in places.items()}
        values = _read(_batches(head, file, header), places, readers)
    check_marks(list(readers.values()))
    notes = [note for name, each in readers.items() for note in _complaints(each, values[name])]
    times, is_clock = values.pop("time"), readers["time"].is_clock
    times *= 1.0 if is_clock else seconds
    for signal in values.keys() - set(kind.sway):
        values[signal] *= metres
    return Log(on_one_timeline(times, values, is_clock, notes), notes=notes, kind=kind)


def _check_named(kind: Kind, columns: Mapping[str, str], header: headers.Header) -> None:
    needed = ("time", *kind.axes, *kind.sway)
    if missing := [f"--{name.replace('_', '-')}" for name in needed if name not in columns]:
        whose = "its" if kind == PLANAR else f"a {kind.name} crane's other"
        raise LogError(f"name {whose} columns with {', '.join(missing)}; {headers.listing(header)}")


def _batches(
    head: list[str], file: TextIO, header: headers.Header
) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Line numbers, and rows that are as wide as the header."""
    line, width = header.line, len(header.names)

    def counted() -> Iterator[str]:
        nonlocal line
        for text in itertools.chain(head[header.line :], file):
            line += 1
            yield text

    lines: list[int] = []
    batch: list[list[str]] = []
    is_cut = False
    try:
        for row in headers.rows(counted(), header.delimiter):
            if len(row) > width and any(map(str.strip, row[width:])):
                commas = header.delimiter == ","
                cause = "; with decimal commas, save it with semicolons" if commas else ""
                raise LogError(f"line {line} has {len(row)} cells for {width} columns{cause}")
            if not row or row == header.names:
                continue
            if len(batch) == _BATCH:
                yield lines, batch
                lines, batch = [], []
            is_cut = len(row) < width
            lines.append(line)
            batch.append(row + [""] * (width - len(row)) if is_cut else row)
    except csv.Error as error:
        raise LogError(f"line {line} is not CSV: {error}; is a quote left open?") from None
    # A logger that was stopped may have left half a number.
    yield lines[: len(lines) - is_cut], batch[: len(batch) - is_cut]


def _read(
    batches: Iterator[tuple[list[int], list[list[str]]]],
    places: Mapping[str, int],
    readers: Mapping[str, Column],
) -> dict[str, Array]:
    columns = {signal: array("d") for signal in places}
    for lines, batch in batches:
        for signal, place in places.items() if batch else ():
            numbers = readers[signal].numbers(
                [row[place] for row in batch], lines, signal == "time"
            )
            columns[signal].frombytes(numbers.tobytes())
    return {signal: np.frombuffer(column) for signal, column in columns.items()}


def _complaints(column: Column, values: Array) -> Iterator[str]:
    good, (line, cell) = int(np.isfinite(values).sum()), column.first_unreadable
    if column.unreadable:
        problem = f"line {line} has {cell[:40]!r} under {column.name!r}, which is not a number"
        if column.unreadable > max(_FEW if good else 0, math.ceil(_FEW_SHARE * good)):
            raise LogError(f"{problem}; so do {column.unreadable - 1:,} more lines")
        yield f"{problem}; such cells ({column.unreadable:,}) count as empty"
    if not good:
        raise LogError(f"it has no numbers under {column.name!r}")
