"""Picks a deadline from a sweep's rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from plant_sim.trial import OVERRUN_ALLOWANCE_MS
from plant_sim.tuning.sweep import Row

MOST_OVERRUNS = 0.01
ARRIVAL_ALLOWANCE = 0.02

RULE = (
    "Of the deadlines at which every trial arrived with no collision and no limit exceeded, and "
    f"at most {MOST_OVERRUNS:.0%} of the answers overran by more than {OVERRUN_ALLOWANCE_MS:g} ms, "
    f"take the shortest whose median arrival time is within {ARRIVAL_ALLOWANCE:.0%} of the best."
)


@dataclass(frozen=True)
class Recommendation:
    deadline_ms: float | None
    caveats: tuple[str, ...]
    """Each part of the rule that no deadline met."""


def recommend(rows: Sequence[Row]) -> Recommendation:
    safe = [row for row in rows if row.arrived == row.trials and not row.collided]
    if not safe:
        reason = (
            "At no deadline did every trial arrive without a collision. "
            "Try longer deadlines, larger reserves, or estimator settings that match the sensors."
        )
        return Recommendation(None, (reason,))

    caveats = []
    within_limits = [row for row in safe if not row.violated]
    if not within_limits:
        caveats.append("Limits were exceeded at every deadline: raise controller.limit_reserve.")
    candidates = within_limits or safe

    fewest = min(row.overrun_share for row in candidates)
    if fewest > MOST_OVERRUNS:
        caveats.append(
            "Every candidate overran too often, so this is the one that did so least. "
            "Try longer deadlines, or a machine that is less busy."
        )
    punctual = [row for row in candidates if row.overrun_share <= max(fewest, MOST_OVERRUNS)]

    good_enough = min(map(_arrival, punctual)) * (1 + ARRIVAL_ALLOWANCE)
    deadline = min(row.deadline_ms for row in punctual if _arrival(row) <= good_enough)
    return Recommendation(deadline, tuple(caveats))


def _arrival(row: Row) -> float:
    return math.inf if row.arrival_time is None else row.arrival_time
