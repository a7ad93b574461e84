"""A sweep as text."""

import textwrap
from collections.abc import Sequence

from plant_sim.tuning.recommend import RULE, Recommendation
from plant_sim.tuning.sweep import Row

_HEADINGS = (
    "deadline",
    "arrived",
    "arrival",
    "worst",
    "cut short",
    "overruns",
    "answer p99",
    "clearance",
    "faults",
)


def table(rows: Sequence[Row], recommendation: Recommendation) -> str:
    cells = [_HEADINGS, *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in cells]
    deadline = recommendation.deadline_ms
    advice = "none" if deadline is None else f"controller.deadline_ms = {deadline:g}"
    notes = [f"Recommended: {advice}", f"Rule: {RULE}"]
    notes += [f"Note: {caveat}" for caveat in recommendation.caveats]
    return "\n".join([*lines, "", *(textwrap.fill(note, 88) for note in notes)])


def _cells(row: Row) -> tuple[str, ...]:
    faults = {"collided": row.collided, "over a limit": row.violated}
    return (
        f"{row.deadline_ms:g} ms",
        f"{row.arrived}/{row.trials}",
        _optional("{:.3f} s", row.arrival_time),
        _optional("{:.3f} s", row.worst_arrival_time),
        f"{row.cut_short_share:.1%}",
        f"{row.overrun_share:.1%}",
        _optional("{:.2f} ms", row.answer_p99_ms),
        _optional("{:.4f} m", row.min_clearance),
        ", ".join(f"{count} {name}" for name, count in faults.items() if count) or "none",
    )


def _optional(template: str, value: float | None) -> str:
    return "-" if value is None else template.format(value)
