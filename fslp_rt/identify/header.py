"""Finds a CSV file's encoding, its delimiter and the row that names its columns."""

import codecs
import csv
import difflib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from fslp_rt.config.text import encoding_of
from fslp_rt.identify.log import LogError

_DELIMITERS = ",;\t| "
_PACKED = {
    b"PK\x03\x04": "a spreadsheet or a zip file; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}
_MOST_LISTED = 30


class Header(NamedTuple):
    line: int
    """Counted from 1."""
    delimiter: str
    names: list[str]


def text_encoding(head: bytes) -> str:
    for magic, kind in _PACKED.items():
        if head.startswith(magic):
            raise LogError(f"it is {kind}")
    if (encoding := encoding_of(head)) != "utf-8":
        return encoding
    if b"\0" in head.rstrip(b"\0"):
        raise LogError("it is neither text nor a recording")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_header(lines: list[str], wanted: Iterable[str]) -> Header:
    """Of the first lines, the one with most of the `wanted` names, or else with most cells."""
    keys, candidates = set(map(_key, wanted)), []
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                names = next(rows([line.lstrip("#\N{ZERO WIDTH NO-BREAK SPACE}")], delimiter), [])
                words = sum(any(map(str.isalpha, name)) for name in names)
                merit = len(keys & set(map(_key, names))), words * (delimiter != " ")
                candidates.append((merit, Header(number, delimiter, names)))
    merit, header = max(candidates, key=lambda each: each[0], default=((0, 0), Header(0, "", [])))
    if not any(merit):
        raise LogError("it has no row that names its columns" if lines else "it is empty")
    return header


def places(header: Header, wanted: Mapping[str, str]) -> dict[str, int]:
    """For each signal, the index of the column that `wanted` names for it."""
    found: dict[str, int] = {}
    for signal, name in wanted.items():
        flag = f"--{signal.replace('_', '-')}"
        indices = [index for index, each in enumerate(header.names) if each == name]
        indices = indices or [i for i, each in enumerate(header.names) if _key(each) == _key(name)]
        if len(indices) > 1:
            raise LogError(f"{len(indices)} columns are named {name!r}; rename one for {flag}")
        if not indices:
            close = difflib.get_close_matches(name, header.names, n=1)
            guess = f"did you mean {close[0]!r}? " if close else ""
            raise LogError(f"it has no column {name!r} for {flag}; {guess}{listing(header)}")
        if indices[0] in found.values():
            raise LogError(f"the column {name!r} is given twice, the second time for {flag}")
        found[signal] = indices[0]
    return found


def listing(header: Header) -> str:
    names = ", ".join(repr(name[:60]) for name in header.names[:_MOST_LISTED])
    return f"line {header.line} has {names}{' and more' * (len(header.names) > _MOST_LISTED)}"


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
