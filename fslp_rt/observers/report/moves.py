"""Divides a run into moves: each lasts from a new target until the load rests there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fslp_rt.config.kinds import Kind
from fslp_rt.config.schema import Point
from fslp_rt.observers.recording.format import Fields
from fslp_rt.observers.report.columns import point_names
from fslp_rt.values import Array


@dataclass(frozen=True, slots=True)
class Move:
    began: float
    start: Point
    target: Point
    outcome: str
    duration: float
    min_clearance: float
    peak_angle: float
    slowest_answer_ms: float
    late_answers: int
    infeasible_answers: int


@dataclass(slots=True)
class _Span:
    first: int
    last: int
    outcome: str = "unfinished"


class MoveTracker:
    def __init__(self) -> None:
        self._spans: list[_Span] = []
        self._under_way: _Span | None = None
        self._target: list[float] | None = None

    def note(self, row: int, status: Fields) -> None:
        if self._under_way is not None:
            self._under_way.last = row
        if (target := status.get("target")) != self._target:
            self._target, refusal = target, status.get("refusal")
            ended = "tripped" if status.get("trip") else f"given up: {refusal}" if refusal else ""
            self._end("replaced" if target else ended or "stopped")
            if target and not status["arrived"]:
                self._under_way = _Span(row, row)
                self._spans.append(self._under_way)
        if status["arrived"]:
            self._end("arrived")

    def interrupt(self, outcome: str) -> None:
        """A restart ends the move. If the target outlives it, a new move begins."""
        self._end(outcome)
        self._target = None

    def moves(self, kind: Kind, columns: Mapping[str, Array]) -> list[Move]:
        return [_measured(span, kind, columns) for span in self._spans]

    def _end(self, outcome: str) -> None:
        if self._under_way is not None:
            self._under_way.outcome, self._under_way = outcome, None


def _measured(span: _Span, kind: Kind, columns: Mapping[str, Array]) -> Move:
    part = {name: column[span.first : span.last + 1] for name, column in columns.items()}
    first = {name: float(column[0]) for name, column in part.items()}
    return Move(
        began=first["time"],
        start=tuple(first[name] for name in point_names(kind, "load")),
        target=tuple(first[name] for name in point_names(kind, "target")),
        outcome=span.outcome,
        duration=float(part["time"][-1]) - first["time"],
        min_clearance=float(np.fmin.reduce(part["clearance"])),
        peak_angle=float(np.abs(part.get("whole_angle", part["angle"])).max()),
        slowest_answer_ms=float(part["answer_ms"].max()),
        late_answers=int((part["answer_ms"] > part["deadline_ms"]).sum()),
        infeasible_answers=int((part["feasible"] == 0).sum()),
    )
