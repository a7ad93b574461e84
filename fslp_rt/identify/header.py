"""Finds a table's delimiter, the row that names its columns, and those that were asked for."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from fslp_rt.identify.log import LogError

_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?(\d+([.,]\d+)?|\.\d+)([eE][-+]?\d+)?\s*")
_MOST_LISTED = 30


class Header(NamedTuple):
    line: int
    """Counted from 1. The rows follow it."""
    delimiter: str
    names: list[str]
    """Empty ones, if no row names the columns."""
    table: str = ""
    """Which, in a file with several."""

    @property
    def pairs_times(self) -> bool:
        """As TwinCAT Scope exports: each signal follows a column of its own times."""
        return len(self.names) > 1 and set(map(_key, self.names[:-1:2])) == {"name"}

    def label(self, place: int) -> str:
        return self.names[place] or f"column {place + 1}"

    def matches(self, wanted: Iterable[str]) -> int:
        return len(set(map(_key, wanted)) & set(map(_key, self.names)))

    @property
    def words(self) -> int:
        return sum(any(map(str.isalpha, n)) and not _NUMBER.fullmatch(n) for n in self.names)

    @property
    def numbers(self) -> int:
        """None in a row that is mostly words."""
        count = sum(map(bool, map(_NUMBER.fullmatch, self.names)))
        return count if count > max(self.words, 1) else 0


def rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_header(lines: list[str], wanted: Iterable[str]) -> Header | None:
    """Of the first lines, the one with most of the `wanted` names, or else with most words."""
    names = set(map(_key, wanted))
    words = {name for name in names if not name.isdecimal()}
    split = {delimiter: list(_split(lines, delimiter)) for delimiter in _DELIMITERS}
    every = sorted((row for each in split.values() for row in each), key=lambda row: row.line)
    if named := [row for row in every if row.matches(words)]:
        return max(named, key=lambda row: (row.matches(words), row.words * (row.delimiter != " ")))
    table = max(split.values(), key=lambda each: sum(row.numbers for row in each))
    if not (samples := [row for row in table if row.numbers]):
        worded = [row for row in every if row.words and row.delimiter != " "]
        return max(worded, key=lambda row: row.words, default=None)
    first, width = samples[0], max(len(row.names) for row in samples)
    if names and first.matches(names) == len(names):  # Its columns are named by numbers.
        return first
    above = [row for row in table if row.line < first.line and len(row.names) >= width]
    nameless = Header(first.line - 1, first.delimiter, [""] * width)
    return max([nameless, *above], key=lambda row: row.words * (row.words > 1))


def _split(lines: list[str], delimiter: str) -> Iterator[Header]:
    for number, line in enumerate(lines, 1):
        with suppress(csv.Error):
            bare = line.lstrip("#%\N{ZERO WIDTH NO-BREAK SPACE}").removeprefix("//")
            yield Header(number, delimiter, next(rows([bare], delimiter), []))


def places(header: Header, wanted: Mapping[str, str]) -> dict[str, int]:
    """For each signal, the index of the column that `wanted` names or numbers for it."""
    found: dict[str, int] = {}
    # Numbers are names only where that makes sense of them all.
    by_name = (
        header.matches(wanted.values()) == len(wanted) or not "".join(wanted.values()).isdecimal()
    )
    for signal, name in wanted.items():
        flag = flag_of(signal)
        indices = [index for index, each in enumerate(header.names) if each == name]
        indices = indices or [i for i, each in enumerate(header.names) if _key(each) == _key(name)]
        if not (indices and by_name):
            indices = [index for index in range(len(header.names)) if str(index + 1) == name]
        if len(indices) > 1:
            numbers = " or ".join(str(index + 1) for index in indices[:_MOST_LISTED])
            raise LogError(f"{len(indices)} columns are named {name!r}; give {flag} {numbers}")
        if not indices:
            close = difflib.get_close_matches(name, header.names, n=1)
            guess = f"did you mean {close[0]!r}? " if close else ""
            raise LogError(f"it has no column {name!r} for {flag}; {guess}{listing(header)}")
        if indices[0] in found.values():
            raise LogError(f"the column {name!r} is given twice, the second time for {flag}")
        if header.pairs_times and indices[0] % 2 == 0:
            raise LogError(f"column {name} holds times; {flag} takes the one after it")
        found[signal] = indices[0]
    return found


def flag_of(signal: str) -> str:
    return f"--{signal.replace('_', '-')}"


def listing(header: Header) -> str:
    if not any(header.names):
        return f"no row names its columns, so give their numbers, from 1 to {len(header.names)}"
    names = ", ".join(repr(name[:60]) for name in header.names[:_MOST_LISTED])
    line = f"line {header.line}" + f" of {header.table}" * bool(header.table)
    return f"{line} has {names}{' and more' * (len(header.names) > _MOST_LISTED)}"


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
