"""Reads a log from the columns of a table."""

import itertools
import math
from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fslp_rt.config.kinds import PLANAR, Kind
from fslp_rt.identify import header as headers
from fslp_rt.identify.cells import Column, settle_marks
from fslp_rt.identify.log import Log, LogError, kind_with
from fslp_rt.identify.rows import Batch, batches
from fslp_rt.identify.sheets import sheets_of
from fslp_rt.identify.timeline import on_one_timeline
from fslp_rt.values import Array

_HEAD_LINES = 200
# A footer or a logger's odd complaint is passed over. More is a wrong column.
_FEW, _FEW_SHARE = 5, 0.01
_TWINCAT_SECONDS = 1e-3


def read_table(
    path: Path,
    columns: Mapping[str, str],
    seconds: float | None = None,
    metres: float = 1.0,
    rope_length: float | None = None,
) -> Log:
    """`columns` names or numbers the column of each signal. `seconds` and `metres` are the file's
    units, and `rope_length` stands for a column that it lacks."""
    kind, notes = kind_with(columns), list[str]()
    header, below = _best_sheet(path, columns, notes)
    _check_named(kind, columns, header, has_rope=rope_length is not None)
    if header.pairs_times:
        places = headers.places(header, {k: name for k, name in columns.items() if k != "time"})
        clocks = {signal: place - 1 for signal, place in places.items()}
    else:
        places = headers.places(header, columns)
        time = places.pop("time")
        clocks = dict.fromkeys(places, time)
    times = set(clocks.values())
    readers = {place: Column(header.label(place)) for place in (*times, *places.values())}
    values = _read(batches(below, header, clocks["cart"], notes), readers, times)
    settle_marks({reader: values[place] for place, reader in readers.items()}, notes)
    notes += [note for at, each in readers.items() for note in _complaints(each, values[at])]
    is_clock = readers[clocks["cart"]].is_clock
    for place in () if is_clock else times:
        values[place] *= seconds or (_TWINCAT_SECONDS if header.pairs_times else 1.0)
    for signal in places.keys() - set(kind.sway):
        values[places[signal]] *= metres
    signals = on_one_timeline(*_on_shared_rows(values, places, clocks), is_clock, notes)
    log = Log(signals, notes=notes, kind=kind)
    if rope_length is not None:
        log.fix_rope(rope_length)
    return log


def _best_sheet(
    path: Path, columns: Mapping[str, str], notes: list[str]
) -> tuple[headers.Header, Iterator[str]]:
    """The header that has most of the names, and the lines below it."""
    found, is_empty = [], True
    for title, lines in sheets_of(path):
        head = list(itertools.islice(lines, _HEAD_LINES))
        is_empty = is_empty and not head
        if header := headers.find_header(head, columns.values()):
            found.append((title, header, itertools.chain(head[header.line :], lines)))
    if not found:
        raise LogError("it is empty" if is_empty else "it has no row of names or of numbers")
    title, header, below = max(found, key=lambda each: each[1].matches(columns.values()))
    if len(found) > 1:
        notes.append(f"of its {len(found)} tables, this is from {title}")
        header = header._replace(table=title)
    return header, below


def _check_named(
    kind: Kind, columns: Mapping[str, str], header: headers.Header, has_rope: bool
) -> None:
    """Without angles there are the drives to fit, each of which needs its own axis only."""
    driven = [axis for axis in kind.axes if f"{axis}_setpoint" in columns]
    swings = not driven or not columns.keys().isdisjoint(kind.sway)
    needed = [*["time"] * (not header.pairs_times), *kind.axes[:-1]]
    needed += ["rope"] * ("rope" in driven or (swings and not has_rope))
    needed += kind.sway if swings else ()
    if missing := [name for name in needed if name not in columns]:
        whose = "its" if kind == PLANAR else f"a {kind.name} crane's other"
        flags = ", ".join(map(headers.flag_of, missing))
        hints = [headers.listing(header)]
        hints += ["a rope that is not logged takes --rope-length"] * ("rope" in missing)
        hints += ["with no angle, give --cart-setpoint"] * ("angle" in missing and not driven)
        raise LogError(f"name {whose} columns with {flags}; {'; '.join(hints)}")


def _read(
    batches: Iterator[Batch], readers: Mapping[int, Column], times: set[int]
) -> dict[int, Array]:
    columns = {place: array("d") for place in readers}
    for lines, batch in batches:
        for place, reader in readers.items() if batch else ():
            numbers = reader.numbers([row[place] for row in batch], lines, place in times)
            columns[place].frombytes(numbers.tobytes())
    return {place: np.frombuffer(column) for place, column in columns.items()}


def _on_shared_rows(
    values: dict[int, Array], places: Mapping[str, int], clocks: Mapping[str, int]
) -> tuple[Array, dict[str, Array]]:
    """Empties `values`. Signals whose times differ are listed one after the other."""
    times = [values.pop(place) for place in dict.fromkeys(clocks.values())]
    columns = {signal: values.pop(place) for signal, place in places.items()}
    if all(np.array_equal(each, times[0], equal_nan=True) for each in times[1:]):
        return times[0], columns
    gap = np.full(len(times[0]), np.nan)
    return np.concatenate(times), {
        signal: np.concatenate([column if other == signal else gap for other in columns])
        for signal, column in columns.items()
    }


def _complaints(column: Column, values: Array) -> Iterator[str]:
    good, (line, cell) = int(np.isfinite(values).sum()), column.first_unreadable
    if column.unreadable:
        problem = f"line {line} has {cell[:40]!r} under {column.name!r}, which is not a number"
        if column.unreadable > max(_FEW if good else 0, math.ceil(_FEW_SHARE * good)):
            raise LogError(f"{problem}; so do {column.unreadable - 1:,} more lines")
        yield f"{problem}; such cells ({column.unreadable:,}) count as empty"
    if not good:
        raise LogError(f"it has no numbers under {column.name!r}")
