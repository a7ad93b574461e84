"""Runs seeded trials at several deadlines, and sums them up in one row a deadline."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace

from fslp_rt.budget import Clock
from fslp_rt.config import Config, ConfigError
from fslp_rt.values import RefusedError
from plant_sim.trial import TrialResult, run_trial
from plant_sim.tuning.cores import exclusive_core

DEFAULT_PERIOD_SHARES = (0.05, 0.1, 0.25, 0.5, 0.75)
DEFAULT_TRIALS = 5
DEFAULT_SECONDS = 45.0


@dataclass(frozen=True)
class Row:
    deadline_ms: float
    trials: int
    arrived: int
    collided: int
    violated: int
    """Trials that exceeded a limit."""
    arrival_time: float | None
    """The median over the trials that arrived; with several targets, of their moves' sum."""
    worst_arrival_time: float | None
    cut_short_share: float
    """Of the solves."""
    overruns: int
    overrun_share: float
    """Of the answers."""
    answer_p99_ms: float | None
    """The largest of the trials' 99th percentiles."""
    min_clearance: float | None


class SweepError(Exception):
    """The workers have failed. `rows` sums up the trials that were done by then."""

    def __init__(self, cause: Exception, rows: list[Row]) -> None:
        super().__init__(f"{type(cause).__name__}: {cause}".removesuffix(": ").partition("\n")[0])
        self.rows = rows


def pinned_trial(config: Config) -> TrialResult:
    with exclusive_core():
        return run_trial(config)


def sweep(
    config: Config,
    deadlines: Sequence[float],
    executor: Executor,
    *,
    trials: int | None = None,
    on_trial: Callable[[], object] = lambda: None,
    run: Callable[[Config], TrialResult] = pinned_trial,
    clock: Clock = time.monotonic,
) -> list[Row]:
    """Every deadline meets the same seeds, counted up from `plant.seed`.

    Without `trials`, seeds are added one at a time, up to `DEFAULT_TRIALS`, while another
    would end within `DEFAULT_SECONDS`.
    """
    results: dict[float, list[TrialResult]] = {deadline: [] for deadline in sorted(deadlines)}
    batches = [range(trials)] if trials else [range(n, n + 1) for n in range(DEFAULT_TRIALS)]
    start = clock()

    def rows() -> list[Row]:
        return [_row(deadline, found) for deadline, found in results.items() if found]

    for done, offsets in enumerate(batches, start=1):
        try:
            futures = {
                executor.submit(run, _variant(config, deadline, offset)): deadline
                for offset in offsets
                for deadline in results
            }
            for future in as_completed(futures):
                results[futures[future]].append(future.result())
                on_trial()
        except (ConfigError, RefusedError):
            raise
        except Exception as error:  # A cluster has many kinds of its own.
            raise SweepError(error, rows()) from error
        if (clock() - start) * (done + 1) / done > DEFAULT_SECONDS:
            break
    return rows()


def _variant(config: Config, deadline: float, seed_offset: int) -> Config:
    return replace(
        config,
        controller=replace(config.controller, deadline_ms=deadline),
        plant=replace(config.plant, seed=config.plant.seed + seed_offset),
    )


def _row(deadline: float, results: Sequence[TrialResult]) -> Row:
    times = [_time_in_moves(result) for result in results if result.arrived]
    overruns = sum(result.overruns for result in results)
    clearance = min(result.min_clearance for result in results)
    return Row(
        deadline_ms=deadline,
        trials=len(results),
        arrived=len(times),
        collided=sum(result.collided for result in results),
        violated=sum(bool(result.violations) for result in results),
        arrival_time=statistics.median(times) if times else None,
        worst_arrival_time=max(times, default=None),
        cut_short_share=sum(r.cut_short for r in results) / max(1, sum(r.solves for r in results)),
        overruns=overruns,
        overrun_share=overruns / max(1, sum(result.answers for result in results)),
        answer_p99_ms=max((r.answer_ms["p99"] for r in results if r.answers), default=None),
        min_clearance=None if math.isinf(clearance) else clearance,
    )


def _time_in_moves(result: TrialResult) -> float:
    """A move that the next target cut off counts for as long as it lasted."""
    ends = [move.started for move in result.moves[1:]] + [result.duration]
    return sum(
        end - move.started if move.arrival_time is None else move.arrival_time
        for move, end in zip(result.moves, ends, strict=True)
    )
