"""Numbers and times as people's files spell them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from fslp_rt.identify.log import LogError
from fslp_rt.values import Array

DAY = 86_400.0
_THOUSAND = 1000
_EMPTY = {"", "-", "--", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "\\n", "\x1a"}
_PLAIN = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"} | dict.fromkeys(" '\N{RIGHT SINGLE QUOTATION MARK}")
)
_CLOCK = re.compile(
    r"(?<![\d:])(?:(?P<hours>\d+):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?)(?![\d:])"
    r"\s*(?P<half>[AaPp](?=\.?[Mm]))?"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}|[^.,]*")
# As a ledger writes it.
_NEGATIVE = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
_MARKS = {",": "comma", ".": "point"}


class Column:
    """Reads a column's cells a batch at a time, and remembers what was odd about them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_clock = False
        """It has held times of day."""
        self.unreadable, self.first_unreadable = 0, (0, "")
        self.marks: dict[str, tuple[int, str]] = {}
        """The first line and cell for each decimal mark that it has used."""
        self.may_be_grouped = True
        """Each of its marks could also stand between thousands, as in 1,234."""
        self.marked: list[bool] = []
        """Which cells have a mark, for as long as that matters."""

    def numbers(self, cells: Sequence[str], lines: Sequence[int], is_time: bool = False) -> Array:
        """NaN for a cell that is empty or unreadable."""
        joined = "\n".join(cells)
        marks = [mark for mark in _MARKS if mark in joined]
        try:
            if len(marks) > 1 or "_" in joined:
                raise ValueError
            plain = joined.replace(",", ".").split("\n")
            values = np.array([cell or "nan" for cell in plain], float).reshape(len(cells))
        except ValueError:
            pairs = zip(cells, lines, strict=True)
            values = np.array([self._number(cell, line, is_time) for cell, line in pairs])
        else:
            for mark in marks:
                first = next(index for index, cell in enumerate(cells) if mark in cell)
                self.marks.setdefault(mark, (lines[first], cells[first]))
                self.may_be_grouped = self.may_be_grouped and all(map(_GROUPED.fullmatch, cells))
        if self.may_be_grouped:
            self.marked += ["," in cell or "." in cell for cell in cells]
        values[np.isinf(values)] = math.nan
        return values

    def _number(self, cell: str, line: int, is_time: bool) -> float:
        text = unicodedata.normalize("NFKC", cell).strip()
        if text.casefold() in _EMPTY:
            return math.nan
        if is_time and (clock := _CLOCK.search(text)):
            self.is_clock = True
            return _time_of_day(clock)
        text = text.removeprefix("=").strip('"').translate(_PLAIN)
        text = _NEGATIVE.sub(r"-\1\2", text)
        # Of two marks the last is the decimal one, and one that repeats stands between thousands.
        marks = [letter for letter in text if letter in _MARKS]
        decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
        whole, _, fraction = text.rpartition(decimal) if decimal else (text, "", "")
        try:
            if "_" in text or not re.fullmatch(r"[^.,]*([.,]\d{3})*", whole):
                raise ValueError
            value = float(re.sub("[.,]", "", whole) + ("." if decimal else "") + fraction)
        except ValueError:
            self.first_unreadable = self.first_unreadable if self.unreadable else (line, cell)
            self.unreadable += 1
            return math.nan
        if decimal:
            self.marks.setdefault(decimal, (line, cell))
            self.may_be_grouped &= bool(_GROUPED.fullmatch(text))
        return value


def settle_marks(columns: Mapping[Column, Array], notes: list[str]) -> None:
    """Where a file has both marks, 1,234 can be read in two ways. It is a thousand and more in a
    column that also has whole numbers below that, if the others surely have the other mark."""
    if len({mark for column in columns for mark in column.marks}) < 2:
        return
    sure = {mark for column in columns if not column.may_be_grouped for mark in column.marks}
    for column in sorted(columns, key=lambda each: -len(each.marks)):
        values, marked = columns[column], np.array(column.marked, bool)
        is_other = len(sure) == len(column.marks) == 1 and sure.isdisjoint(column.marks)
        if is_other and np.isfinite(values[~marked]).any():
            values[marked & (np.abs(values) < _THOUSAND)] *= _THOUSAND
            notes.append(f"the marks under {column.name!r} are taken to stand between thousands")
        elif len(column.marks) > 1 or (column.may_be_grouped and column.marks.keys() - sure):
            mark, (line, cell) = max(column.marks.items(), key=lambda each: each[1])
            raise LogError(
                f"line {line} has {cell!r} under {column.name!r}, but other numbers have no "
                f"decimal {_MARKS[mark]}; save the file with one decimal mark, and with no "
                "separators between thousands"
            )


def _time_of_day(clock: re.Match[str]) -> float:
    """The date is of no use here, so the order of its day and month does not matter."""
    hours = int(clock["hours"] or 0)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    return 3600 * hours + 60 * int(clock["minutes"]) + float(clock["seconds"].replace(",", "."))
