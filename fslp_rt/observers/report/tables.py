"""A run as CSV."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import orjson

from fslp_rt.observers.report.columns import TEXTS, point_names
from fslp_rt.observers.report.moves import Move
from fslp_rt.observers.report.run import Run

_MOVE_FIGURES = (
    "outcome", "duration", "min_clearance", "peak_angle", "slowest_answer_ms", "late_answers",
    "infeasible_answers",
)  # fmt: skip
_FORMULA_STARTS = ("=", "+", "-", "@")
_SEPARATORS = re.compile(r"[;\x00-\x1f]")

_ROWS_AT_ONCE = 4096


def write_answers(run: Run, path: Path) -> None:
    ending = lru_cache(1024)(_line)
    rows = zip(_number_lines(run), run.texts, strict=True)
    _write(path, (*run.columns, *TEXTS), (f"{numbers},{ending(texts)}" for numbers, texts in rows))


def write_moves(run: Run, path: Path) -> None:
    rows = (_move_cells(number, move) for number, move in enumerate(run.moves, 1))
    places = *point_names(run.kind, "start"), *point_names(run.kind, "target")
    _write(path, ("move", "time", *places, *_MOVE_FIGURES), map(_line, rows))


def _move_cells(number: int, move: Move) -> list[float | str]:
    figures = [getattr(move, name) for name in _MOVE_FIGURES]
    return [number, move.began, *move.start, *move.target, *figures]


def _number_lines(run: Run) -> Iterator[str]:
    """By way of JSON, whose encoder prints floats far faster than Python does."""
    for start in range(0, len(run.texts), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        block = np.column_stack([column[rows] for column in run.columns.values()])
        text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode()
        yield from text[2:-2].replace("null", "").replace(".0,", ",").split("],[")


def _write(path: Path, header: Sequence[str], lines: Iterable[str]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(header) + "\r\n")
        file.writelines(lines)


def _line(cells: Sequence[float | str]) -> str:
    return ",".join(map(_cell, cells)) + "\r\n"


def _cell(value: float | str) -> str:
    if not isinstance(value, str):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    # A spreadsheet would run some texts as formulas, and may split cells at ";" or a tab.
    text = _SEPARATORS.sub(" ", value)
    guard = "'" if text.lstrip(' "').startswith(_FORMULA_STARTS) else ""
    return '"' + guard + text.replace('"', '""') + '"'
