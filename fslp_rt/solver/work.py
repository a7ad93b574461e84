"""Work that can be put down at any checkpoint, and taken up again."""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from fslp_rt.budget import Budget
from fslp_rt.solver.solution import Iteration, OutOfTimeError

T = TypeVar("T")

Work: TypeAlias = Generator[None, None, T]
"""It yields at each checkpoint, and returns its result."""

Iterations: TypeAlias = Generator[Iteration | None, None, T]
"""It also yields each iteration that it completes."""


def finish(work: Work[T], budget: Budget) -> T:
    """Raises `OutOfTimeError` at the first checkpoint past the budget."""
    try:
        while True:
            next(work)
            if budget.expired():
                raise OutOfTimeError
    except StopIteration as end:
        result: T = end.value
        return result


def watched(
    iterations: Iterations[T], watch: Callable[[Iteration], Iterations[T | None]]
) -> Iterations[T]:
    """Hands each iteration to `watch`, which passes it on, and may return a result to end with."""
    while True:
        try:
            iteration = next(iterations)
        except StopIteration as end:
            result: T = end.value
            return result
        if iteration is None:
            yield None
        elif (early := (yield from watch(iteration))) is not None:
            return early
