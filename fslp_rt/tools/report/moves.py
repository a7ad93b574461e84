"""Divides a run into moves: each lasts from a new target until the load rests there."""

import math
from dataclasses import dataclass

from fslp_rt.config.schema import Pair
from fslp_rt.tools.recording.format import Fields


@dataclass(slots=True)
class Move:
    began: float
    start: Pair
    target: Pair
    outcome: str = "unfinished"
    duration: float = 0.0
    min_clearance: float = math.nan
    peak_angle: float = 0.0
    slowest_answer_ms: float = 0.0
    late_answers: int = 0
    infeasible_answers: int = 0


class MoveTracker:
    def __init__(self) -> None:
        self.moves: list[Move] = []
        self._under_way: Move | None = None
        self._target: list[float] | None = None

    def interrupt(self, outcome: str) -> None:
        """A restart ends the move. If the target outlives it, a new move begins."""
        self._end(outcome)
        self._target = None

    def note(self, time: float, status: Fields, load: Pair, clearance: float) -> None:
        if (target := status.get("target")) != self._target:
            self._target = target
            if self._under_way is not None:
                self._under_way.duration = time - self._under_way.began
            refusal = status.get("refusal")
            self._end("replaced" if target else f"given up: {refusal}" if refusal else "stopped")
            if target and not status["arrived"]:
                self._under_way = Move(time, load, (target[0], target[1]))
                self.moves.append(self._under_way)
        if (move := self._under_way) is None:
            return
        move.duration = time - move.began
        if not clearance >= move.min_clearance:  # which starts as NaN
            move.min_clearance = clearance
        move.peak_angle = max(move.peak_angle, abs(status["estimate"]["angle"]))
        move.slowest_answer_ms = max(move.slowest_answer_ms, status["answer_ms"])
        move.late_answers += status["answer_ms"] > status["deadline_ms"]
        move.infeasible_answers += not status["feasible"]
        if status["arrived"]:
            self._end("arrived")

    def _end(self, outcome: str) -> None:
        if self._under_way is not None:
            self._under_way.outcome, self._under_way = outcome, None
