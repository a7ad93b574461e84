"""Turns the deadline and the period into budgets. It reads the clock for the control logic."""

import math
import time
from collections import deque
from collections.abc import Callable

from fslp_rt.budget import Budget, Clock
from fslp_rt.config.control import ControllerConfig

_FIRST_WRAP_UP = 1.5e-3
_REMEMBERED_WRAP_UPS = 32
_WORTH_TRYING = 0.5
# Preparation ends this far into the period, so that the next measurement finds the loop waiting.
_PREPARE_SHARE = 0.75
# A loop with no time to spare would never improve its first guess. So if the solver has sat out
# the answers of this many seconds, and they are late anyway, the next measurement waits for it.
_LONGEST_WITHOUT_SOLVE = 0.02
# A turn too short for one iteration is wasted, so its length follows the machine's speed.
_ANSWERS_IN_A_TURN, _LONGEST_TURN = 2.0, 0.01


class Pacer:
    """Ends each solve early enough for the work that must follow it.

    That wrap-up (the step under way, the check, encoding, sending) depends on the machine and
    the scene, so it is measured on the solves that were cut short.
    """

    def __init__(self, settings: ControllerConfig, clock: Clock = time.perf_counter) -> None:
        self.settings = settings
        self._clock = clock
        self._wrap_ups = deque([_FIRST_WRAP_UP] * _REMEMBERED_WRAP_UPS, _REMEMBERED_WRAP_UPS)
        self._wrap_up = _FIRST_WRAP_UP
        self._arrival = self._end = 0.0
        self.answer_time = 0.0
        """Of the last answer, in seconds."""
        self._budget = Budget()
        self._starved_since = math.inf

    def answer_budget(self, arrival: float) -> Budget:
        """The budget for answering a measurement that arrived at `arrival`."""
        self._arrival = arrival
        self._end = arrival + self.settings.deadline_ms / 1e3 - self._wrap_up
        self._budget = Budget(self._end, self._clock)
        return self._budget

    def sent(self) -> float:
        """Note that the answer has gone out, and return the answer time in seconds."""
        now = self._clock()
        cut_at, spare = self._budget.cut_at, self._end + self._wrap_up - now
        if cut_at:
            self._wrap_ups.append(min(now - self._end, self.settings.deadline_ms / 1e3))
        elif cut_at == 0 and spare > _WORTH_TRYING * self._wrap_up:
            # No solve began although time was left, so what was measured no longer holds.
            self._wrap_ups.extend([0.9 * wrap_up for wrap_up in self._wrap_ups])
        if cut_at is not None:
            # The second longest: one stall of the whole process is not ours to plan for.
            self._wrap_up = sorted(self._wrap_ups)[-2]
        self._starved_since = min(self._starved_since, self._arrival) if cut_at == 0 else math.inf
        self.answer_time = now - self._arrival
        return self.answer_time

    def idle_budget(self, interrupted: Callable[[], bool] | None = None) -> Budget:
        """The budget for preparing the next answer; `interrupted` reports waiting input."""
        end = self._arrival + _PREPARE_SHARE * self.settings.period_ms / 1e3
        now, turn = self._clock(), min(_ANSWERS_IN_A_TURN * self.answer_time, _LONGEST_TURN)
        is_late = self.answer_time > self.settings.deadline_ms / 1e3
        if is_late and end - now < turn and now - self._starved_since > _LONGEST_WITHOUT_SOLVE:
            self._starved_since = math.inf
            return Budget(now + turn, self._clock)
        return Budget(end, self._clock, interrupted)
