"""A run as CSV."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from fslp_rt.tools.report.run import NUMBERS, TEXTS, Run

_MOVE_COLUMNS = (
    "move", "time", "start_x", "start_y", "target_x", "target_y", "outcome", "duration",
    "min_clearance", "peak_angle", "slowest_answer_ms", "late_answers", "infeasible_answers",
)  # fmt: skip
_FORMULA_STARTS = ("=", "+", "-", "@")
_SEPARATORS = re.compile(r"[;\x00-\x1f]")


def write_answers(run: Run, path: Path) -> None:
    numbers = zip(*(map(float, run.columns[name]) for name in NUMBERS), strict=True)
    rows = (row + texts for row, texts in zip(numbers, run.texts, strict=True))
    _write(path, NUMBERS + TEXTS, rows)


def write_moves(run: Run, path: Path) -> None:
    rows = (
        (
            *(number, move.began, *move.start, *move.target, move.outcome, move.duration),
            *(move.min_clearance, move.peak_angle, move.slowest_answer_ms),
            *(move.late_answers, move.infeasible_answers),
        )
        for number, move in enumerate(run.moves, 1)
    )
    _write(path, _MOVE_COLUMNS, rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[float | str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(header)
        table.writerows(map(_cell, row) for row in rows)


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula. Some also split cells at ";" or a tab.
        text = _SEPARATORS.sub(" ", value)
        return f"'{text}" if text.lstrip(' "').startswith(_FORMULA_STARTS) else text
    return "" if math.isnan(value) else f"{value:.15g}"
