"""The time that a piece of work may take, in a form that can be replayed."""

import math
import time
from collections.abc import Callable

Clock = Callable[[], float]


class Budget:
    """Answers "must I stop?" at each checkpoint, and remembers where it first said yes.

    Work that learns the time only from its budget is a pure function of `cut_at`, so
    `Budget.replaying(cut_at)` repeats it exactly.
    """

    def __init__(
        self,
        end: float = math.inf,
        clock: Clock = time.perf_counter,
        interrupted: Callable[[], bool] | None = None,
    ) -> None:
        self._end = end
        self._clock = clock
        self._interrupted = interrupted
        self.checkpoints = 0
        self.cut_at: int | None = None
        """How many checkpoints passed before the budget ran out; None while it lasts."""

    @classmethod
    def replaying(cls, cut_at: int | None) -> "Budget":
        """A budget that lets exactly `cut_at` checkpoints pass, or all of them for None."""
        budget: Budget = cls(math.inf if cut_at is None else cut_at, lambda: budget.checkpoints)
        return budget

    def expired(self) -> bool:
        if self.cut_at is not None:
            return True
        if self._clock() >= self._end or (self._interrupted is not None and self._interrupted()):
            self.cut_at = self.checkpoints
            return True
        self.checkpoints += 1
        return False
