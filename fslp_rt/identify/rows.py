"""A table's rows of samples, in batches, without the lines that a logger puts between them."""

import csv
import re
from collections.abc import Iterable, Iterator

from fslp_rt.identify import header as headers
from fslp_rt.identify.log import LogError

_BATCH = 10_000
# A number, however it is dressed, or a date and a time of day.
_SAMPLE = re.compile(r"\W*\d[\W\deE]*$|.*\d:\d\d")

Batch = tuple[list[int], list[list[str]]]
"""Line numbers, and rows that are as wide as the header."""


def batches(
    below: Iterable[str], header: headers.Header, time: int, notes: list[str]
) -> Iterator[Batch]:
    """Of the lines `below` the header. `time` is the index of a column of times."""
    line, width = header.line, len(header.names)

    def counted() -> Iterator[str]:
        nonlocal line
        for text in below:
            line += 1
            yield text

    lines: list[int] = []
    batch: list[list[str]] = []
    is_cut, cells, remarks, first_remark = False, 0, 0, ""
    try:
        for row in headers.rows(counted(), header.delimiter):
            if not any(row) or row == header.names:
                continue
            is_plain = lines and len(row) == width and row[time][:1].isdigit()
            if not is_plain and _is_remark(row, time, lines):
                first_remark = first_remark or f"line {line}: {' '.join(row).strip()[:40]!r}"
                remarks += 1
                continue
            if len(row) > width and any(map(str.strip, row[width:])):
                commas = header.delimiter == ","
                cause = "; with decimal commas, save it with semicolons" if commas else ""
                raise LogError(f"line {line} has {len(row)} cells for {width} columns{cause}")
            if len(batch) == _BATCH:
                yield lines, batch
                lines, batch = [], []
            is_cut, cells = len(row) < min(cells, width), len(row)
            lines.append(line)
            batch.append(row + [""] * (width - cells) if cells < width else row)
    except csv.Error as error:
        raise LogError(f"line {line} is not CSV: {error}; is a quote left open?") from None
    if remarks and not lines:
        raise LogError(f"it has no line with a time and numbers, only such as {first_remark}")
    if remarks:
        notes.append(f"lines with no sample ({remarks:,}) are passed over, such as {first_remark}")
    # A logger that was stopped may have left half a number.
    yield lines[: len(lines) - is_cut], batch[: len(batch) - is_cut]


def _is_remark(row: list[str], time: int, so_far: list[int]) -> bool:
    """A comment, a status line, or one of the rows that describe the columns."""
    if row[0].startswith(("//", "# ", "% ")) or not any(map(_SAMPLE.match, row)):
        return True
    if len(row) == 1 and row[0][-1:].isalpha():
        return True
    return not so_far and not any(map(_SAMPLE.match, row[time : time + 1]))
